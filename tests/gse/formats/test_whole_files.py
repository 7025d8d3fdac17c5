"""Files that are wrapped, that expand, that come in parts or that outrun the Earth orientation data."""

import gzip
import io
import json
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse import formats
from gse.astro.data import earth_orientation
from gse.astro.time import NS
from gse.formats import read_bearings, read_orbit
from tests.gse.astro import kepler
from tests.gse.formats.examples import CLOCK, EARTH_FIXED, STATES, TIMES_NS, TLE, bearings_csv, rows, tle

HEADER = "time,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps\n"


@pytest.mark.parametrize(
    ("filler", "count"), [("\n", 5_000_000), (",", 2_000_000), (99 * "," + "\n", 200_000)]
)
def test_a_table_that_expands_beyond_any_real_one_is_refused(save, filler, count):
    with pytest.raises(InputError, match="more than"):
        read_bearings(save(gzip.compress((bearings_csv() + filler * count).encode(), 1)))


def test_a_workbook_that_expands_beyond_any_real_one_is_refused(save):
    data = io.BytesIO()
    openpyxl.Workbook().save(data)
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", "<row/>" * 4_000_000)
    with pytest.raises(InputError, match="too large to unpack"):
        read_bearings(save(data.getvalue()))


def test_a_conjunction_message_in_xml_is_refused_by_its_name(save):
    segment = "<metadata><OBJECT>OBJECT1</OBJECT></metadata><data><stateVector><X>1</X></stateVector></data>"
    with pytest.raises(InputError, match="is a CCSDS CDM"):
        read_orbit(save(f"<cdm><body><segment>{segment}</segment></body></cdm>"))


def test_the_answer_of_the_horizons_api_is_unwrapped(save):
    table = "".join(
        f"{2460357 + (30 * index + 69.185) / 86_400:.9f},{','.join(map(str, state / 1e3))},\n"
        for index, state in enumerate(STATES)
    )
    head = (
        "Center body name: Earth (399)\nOutput units: KM-S\nReference frame : ICRF\nJDTDB,X,Y,Z,VX,VY,VZ,\n"
    )
    signature = {"signature": {"source": "NASA/JPL Horizons API"}}
    orbit = read_orbit(save(json.dumps({"result": f"{head}$$SOE\n{table}$$EOE\n"} | signature)))
    assert_allclose(orbit.states(TIMES_NS[5:6])[0, :3], STATES[5, :3], atol=10)
    with pytest.raises(InputError, match=r"Horizons.*No such object"):
        read_orbit(save(json.dumps(signature | {"error": "No such object"})))


def test_earth_fixed_states_past_the_orientation_data_are_noted(save):
    text = HEADER + rows(EARTH_FIXED, ",", [utc + timedelta(days=20_000) for utc in CLOCK])
    assert "RELNAV_EOP_FILE" in read_orbit(save(text), frame="ITRF").notes[0]
    assert read_orbit(save(HEADER + rows(EARTH_FIXED, ",")), frame="ITRF").notes == ()


def test_a_newer_iers_file_is_used(monkeypatch, tmp_path):
    values = "I  0.100000 0.000010  0.300000 0.000010  I 0.2500000 0.0000100  0.1000 0.0100  I"
    lines = [
        f"78 1{day:2} {80_033 + day}.00 {values}     0.100    0.100     0.100    0.100" for day in (1, 2)
    ]
    (tmp_path / "finals.all").write_text("".join(f"{line:187}\n" for line in lines))
    monkeypatch.setenv("RELNAV_EOP_FILE", str(tmp_path / "finals.all"))
    assert earth_orientation.__wrapped__().get_ut1_utc(80_034.5) == pytest.approx(0.25)
    (tmp_path / "finals.all").write_text("not a table\n")
    with pytest.raises(InputError, match="RELNAV_EOP_FILE"):
        earth_orientation.__wrapped__()


def parts(folder, *texts):
    paths = [folder / f"part{number}" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return paths


def test_an_orbit_may_come_in_several_files(tmp_path):
    late, early = HEADER + rows(STATES[12:], ",", CLOCK[12:]), HEADER + rows(STATES[:12], ",")
    between_ns = TIMES_NS[:-1] + 15 * NS
    joined = formats.read_orbits(parts(tmp_path, late, early))
    assert_allclose(joined.states(between_ns), kepler.states(between_ns), atol=1e-3)
    sets = formats.read_orbits(parts(tmp_path, TLE, tle(("00179.", "00189."))))
    assert sets.stop_ns - sets.start_ns == pytest.approx(38 * 86_400 * NS)
    with pytest.raises(InputError, match="element sets"):
        formats.read_orbits(parts(tmp_path, early, TLE))


@pytest.mark.parametrize("first_row", [6, 12])
def test_files_of_two_spacecraft_are_not_joined(tmp_path, first_row):
    other = HEADER + rows(-STATES[first_row:], ",", CLOCK[first_row:])
    with pytest.raises(InputError, match="not of one spacecraft"):
        formats.read_orbits(parts(tmp_path, HEADER + rows(STATES[:12], ","), other))


@pytest.mark.parametrize(
    ("time", "option", "ahead_s", "noted"),
    [("12:00:18", None, 0, True), ("12:00:18Z", None, 18, True), ("12:00:18", "UTC", 18, False)],
)
def test_burns_that_name_no_scale_take_that_of_the_orbit(save, time, option, ahead_s, noted):
    path = save(f"time,dv_r_mps,dv_t_mps,dv_n_mps\n2024-02-16T{time},0,1,0\n")
    (burn,), notes = formats.read_burn_list(path, time_scale=option, orbit_scale="GPS")
    assert burn.time_ns == TIMES_NS[0] + np.int64(ahead_s * NS)
    assert any("GPS" in note and "UTC" in note for note in notes) == noted
