import re

import numpy as np
import pytest
from astropy.units import second
from astropy.utils import iers
from brahe import rotation_gcrf_to_eme2000
from brahe.ccsds import OEM
from numpy.testing import assert_allclose
from oem import OrbitEphemerisMessage

from fsw.errors import InputError
from gse.astro.time import NS, parse_time
from gse.formats import read_orbit, write_oem
from tests.gse.astro import kepler
from tests.gse.formats.examples import CLOCK, EARTH_FIXED, STATES, TIMES_NS, oem, oem_segment, oem_xml

iers.conf.auto_download = False  # The oem package keeps time with astropy, which would fetch leap seconds.

COVARIANCES = np.tile(np.outer(range(1, 7), range(1, 7)) + np.eye(6), (len(STATES), 1, 1))


@pytest.mark.parametrize(
    "text",
    [oem(), oem_xml(), oem(oem_segment(EARTH_FIXED, REF_FRAME="ITRF2020"))],
    ids=["kvn", "xml", "earth-fixed"],
)
def test_states_come_back_in_metres_in_gcrf(save, text):
    orbit = read_orbit(save(text))
    assert (orbit.name, orbit.start_ns, orbit.stop_ns, orbit.bounded) == ("SAT", *TIMES_NS[[0, -1]], True)
    assert_allclose(orbit.states(TIMES_NS), STATES, rtol=0, atol=1e-3)


def test_the_files_own_time_scale_holds_over_the_option(save):
    orbit = read_orbit(save(oem(oem_segment(TIME_SYSTEM="TAI"))), time_scale="GPS")
    assert orbit.start_ns == TIMES_NS[0] - 37 * NS


def test_a_manoeuvre_between_segments_stays_sharp(save):
    burned = STATES.copy()
    burned[:, 0] += 2.0 * (TIMES_NS - TIMES_NS[12]) / NS
    burned[:, 3] += 2.0
    orbit = read_orbit(save(oem(oem_segment(STATES[:13]), oem_segment(burned[12:], CLOCK[12:]))))
    assert_allclose(
        orbit.states(TIMES_NS[12] + np.array([-1, 0])), [STATES[12], burned[12]], rtol=0, atol=1e-3
    )


def test_the_useable_span_is_honoured(save):
    orbit = read_orbit(save(oem(oem_segment(USEABLE_START_TIME=CLOCK[2].isoformat()))))
    assert orbit.covers(TIMES_NS[1:3]).tolist() == [False, True]


def test_one_of_several_objects_must_be_chosen(save):
    path = save(oem(oem_segment(), oem_segment(-STATES, OBJECT_NAME="OTHER")))
    assert_allclose(read_orbit(path, satellite="other").states(TIMES_NS), -STATES, rtol=0, atol=1e-3)
    with pytest.raises(InputError, match=r"2 satellites.*--satellite"):
        read_orbit(path)


def test_objects_of_one_name_are_told_apart_by_their_identifiers(save):
    path = save(oem(oem_segment(OBJECT_ID="2099-001B"), oem_segment(-STATES, OBJECT_ID="2099-001C")))
    orbit = read_orbit(path, satellite="2099-001b")
    assert orbit.identifier == "2099-001B"
    assert_allclose(orbit.states(TIMES_NS), STATES, rtol=0, atol=1e-3)
    for satellite in (None, "SAT"):
        with pytest.raises(InputError, match=r"OBJECT_ID.* differ .*2099-001B.*2099-001C"):
            read_orbit(path, satellite=satellite)


@pytest.mark.parametrize(
    "changes", [{"OBJECT_NAME": "RENAMED", "OBJECT_ID": "99001B"}, {"OBJECT_ID": "UNKNOWN"}]
)
def test_an_object_may_be_renamed_or_lack_its_identifier_in_a_segment(save, changes):
    first, second = (
        oem_segment(STATES[:13], OBJECT_ID="1999-001B"),
        oem_segment(STATES[12:], CLOCK[12:], **changes),
    )
    orbit = read_orbit(save(oem(first, second)))
    assert orbit.covers(TIMES_NS).all()
    assert orbit.breaks_ns().tolist() == [TIMES_NS[12]]


def test_two_names_at_one_time_are_two_objects_though_the_identifier_was_copied(save):
    path = save(oem(oem_segment(OBJECT_ID="1"), oem_segment(-STATES, OBJECT_NAME="OTHER", OBJECT_ID="1")))
    assert_allclose(read_orbit(path, satellite="SAT").states(TIMES_NS), STATES, rtol=0, atol=1e-3)


def test_a_segment_inside_another_breaks_the_orbit_at_both_ends(save):
    orbit = read_orbit(save(oem(oem_segment(), oem_segment(STATES[5:18], CLOCK[5:18]))))
    assert orbit.breaks_ns().tolist() == [TIMES_NS[5], TIMES_NS[17] + 1]


def test_noisy_states_come_with_a_note(save):
    clock = [CLOCK[0] + (CLOCK[1] - CLOCK[0]) * index for index in range(200)]
    states = kepler.states(kepler.times(30, 200))
    states[:, :3] += np.random.default_rng(1).normal(0, 3, (200, 3))
    assert "were smoothed" in read_orbit(save(oem(oem_segment(states, clock)))).notes[0]


REFUSED = {
    "line 4: the orbit is centred on 'MOON'": oem(oem_segment(CENTER_NAME="MOON")),
    "line 5: the frame 'RTN'": oem(oem_segment(REF_FRAME="RTN")),
    "line 6: the time scale 'MET'": oem(oem_segment(TIME_SYSTEM="MET")),
    "line 6: the segment has no TIME_SYSTEM": oem(oem_segment(TIME_SYSTEM="")),
    "line 8: .* not an Earth orbit": oem(oem_segment(STATES * 1e3)),
    "lines 8-31: .* check REF_FRAME": oem(oem_segment(EARTH_FIXED)),
    "line 31: expected an epoch and 6 or 9 numbers": oem()[:-30],
    "line 3: X is in 'm'": oem_xml().replace("<X>", '<X units="m">'),
    "line 2: a DOCTYPE is not allowed": oem_xml().replace("<ndm>", '<!DOCTYPE n [<!ENTITY a "b">]><ndm>'),
    "line 27: bad XML": oem_xml()[:-10],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_message_is_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=f"input: {cause}"):
        read_orbit(save(REFUSED[cause]))


def test_a_written_file_is_read_back_here_and_by_brahe(tmp_path):
    path, times_ns = tmp_path / "target.oem", TIMES_NS + 123
    parts = slice(0), slice(10), slice(0), slice(10, None)
    write_oem(path, "TARGET", ((times_ns[part], STATES[part], COVARIANCES[part]) for part in parts))
    orbit = read_orbit(path)
    assert (orbit.start_ns, orbit.stop_ns) == (times_ns[0], times_ns[-1])
    assert_allclose(orbit.states(times_ns), STATES, rtol=0, atol=1e-5)
    message = OEM.from_file(str(path))
    segment = message.to_dict()["segments"][0]
    assert_allclose(segment["states"][-1]["position"], STATES[-1, :3])
    assert segment["num_covariances"] == len(STATES)
    terms_km2 = re.findall(r"<C[XYZ]_\w+>(.*?)<", message.to_string("XML"))[:21]
    assert_allclose(1e6 * np.array(terms_km2, dtype=float), COVARIANCES[0][np.tril_indices(6)])


@pytest.mark.parametrize("start", ["2024-02-16T12:00:00.000000123", "2016-12-31T23:55:00"])
def test_the_oem_package_interpolates_a_written_file_even_over_a_leap_second(tmp_path, start):
    path, times_ns = tmp_path / "target.oem", TIMES_NS - TIMES_NS[0] + parse_time(start)
    write_oem(path, "TARGET", [(times_ns, STATES, COVARIANCES)], comments=["Smoothed,\nat 40″."])
    message = OrbitEphemerisMessage.open(path)
    first = message.states[0].epoch
    assert (first.scale, first.isot[:19]) == ("utc", start[:19])
    for elapsed_s in (7, 312, 683):
        expected = kepler.states(TIMES_NS[:1] + elapsed_s * NS)[0, :3]
        assert_allclose(1e3 * message(first + elapsed_s * second).position, expected, rtol=0, atol=0.01)
    assert "\nCOMMENT Smoothed, at 40?.\n" in path.read_text()


def test_a_name_cannot_add_lines(tmp_path):
    write_oem(tmp_path / "target.oem", "Ø\nREF_FRAME = ITRF", [(TIMES_NS, STATES, COVARIANCES)])
    assert read_orbit(tmp_path / "target.oem").name == "_ REF_FRAME _ ITRF"


def test_no_states_leave_no_file(tmp_path):
    with pytest.raises(InputError, match="no states"):
        write_oem(tmp_path / "target.oem", "TARGET", [])
    assert not list(tmp_path.iterdir())


def test_version_1_obeys_the_rules_of_gmats_reader(tmp_path):
    """The rules are in GMAT's CCSDSOEMReader, CCSDSOEMSegment, CCSDSEMSegment and CCSDSEphemerisFile."""
    path = tmp_path / "target.oem"
    write_oem(path, "TARGET", [(TIMES_NS + 123, STATES, COVARIANCES)], comments=["Smoothed."], version="1.0")
    header, metadata, data = (part.strip().split("\n") for part in re.split("META_ST.+", path.read_text()))
    assert header[0] == "CCSDS_OEM_VERS = 1.0"
    assert [line.split()[0] for line in header[1:]] == ["COMMENT", "CREATION_DATE", "ORIGINATOR"]
    values = dict(line.split(" = ") for line in metadata)  # It needs the spaces, and no comment here.
    start, stop, degree = map(values.pop, ("START_TIME", "STOP_TIME", "INTERPOLATION_DEGREE"))
    assert values == {
        "OBJECT_NAME": "TARGET",
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME": "EME2000",
        "TIME_SYSTEM": "UTC",
        "INTERPOLATION": "LAGRANGE",
    }
    assert 0 < int(degree) <= 9
    assert [len(line.split()) for line in data] == [7] * len(STATES)  # There is no covariance.
    epochs = [start, *(line.split()[0] for line in data), stop]
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:[\d.]+", epoch) for epoch in epochs)
    assert np.all(np.diff([parse_time(epoch) for epoch in epochs]) > 0)


def test_version_1_is_rotated_by_the_frame_bias_and_is_read_back(tmp_path):
    path = tmp_path / "target.oem"
    write_oem(path, "TARGET", [(TIMES_NS, STATES, COVARIANCES)], version="1.0")
    assert_allclose(read_orbit(path).states(TIMES_NS), STATES, rtol=0, atol=1e-5)
    written = OEM.from_file(str(path)).to_dict()["segments"][0]["states"][-1]["position"]
    assert_allclose(written, rotation_gcrf_to_eme2000() @ STATES[-1, :3], rtol=0, atol=1e-3)
