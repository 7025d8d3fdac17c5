import json

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import DAY_NS, epoch, parse_time
from gse.formats import read_orbit
from tests.gse.formats.examples import OMM, TLE, TLE_STATE_AT_6_H, omm_csv, omm_json, omm_kvn, omm_xml, tle
from tests.support import fly

EPOCH_NS = parse_time(OMM["EPOCH"])
ENCODINGS = [omm_kvn, omm_xml, omm_json, omm_csv]
OTHER = tle(("00005", "00006"), ("58002B", "58002C"), (" 19.3264", "119.3264"))
NEXT_DAY = tle(("00179.", "00180."))
DECAYING = tle(("1859667", "0010000"), ("10.82419157", "15.92000000"), ("28098-4", "45000-1"))


def assert_is_the_published_case(orbit):
    time_ns = EPOCH_NS + DAY_NS // 4
    teme_km = brahe.state_gcrf_to_teme(epoch(time_ns), orbit.states(np.array([time_ns]))[0]) / 1e3
    assert_allclose(teme_km, TLE_STATE_AT_6_H, rtol=0, atol=2e-6)


ALIKE = {
    "two lines": TLE,
    "three lines": "0 VANGUARD 1\n# a remark\n" + TLE,
    "padded with spaces": tle(("00005", "    5")),
    "no classification": tle(("5U", "5 ")),
    "no checksums": "".join(line[:68] + "\n" for line in TLE.splitlines()),
    "remarks at the end": TLE.replace("667\n", "667   0.0  4320.0\n"),
    "repeated": TLE + TLE,
    "kvn": omm_kvn(),
    "kvn with units": omm_kvn({"MEAN_MOTION": "10.82419157 [rev/day]", "MEAN_ELEMENT_THEORY": "SGP/SGP4"}),
    "kvn in TAI": omm_kvn({"TIME_SYSTEM": "TAI", "EPOCH": "2000-179T18:50:51.733568"}),
    "xml": omm_xml(),
    "json": omm_json(),
    "json of strings": json.dumps({key: str(value) for key, value in OMM.items()} | {"DECAY_DATE": None}),
    "json with a remark": "// saved today\n" + omm_json(),
    "csv with units and a total": omm_csv().replace("\n", "\n,,UTC,rev/day\n", 1) + "Total,,,10.8\n",
    "json lines": 2 * (json.dumps(OMM) + "\n"),
    "json in blocks": json.dumps({"a": dict(list(OMM.items())[:9]), "b": dict(list(OMM.items())[9:])}),
    "csv": omm_csv(),
    "csv from a spreadsheet": "Elements\n" + omm_csv().replace(",", ";").replace(".", ",") + ";;;\n",
}


@pytest.mark.parametrize("variant", ALIKE)
def test_the_state_matches_the_published_verification_case(save, variant):
    orbit = read_orbit(save(ALIKE[variant]))
    assert_is_the_published_case(orbit)
    assert (orbit.frame, orbit.bounded, orbit.notes) == ("TEME", False, ())


@pytest.mark.parametrize("satellite", ["vanguard 1", "5", "00005", "58002B", "1958-002B"])
@pytest.mark.parametrize("encode", [None, *ENCODINGS])
def test_an_object_is_chosen_by_name_number_or_designator_though_another_is_bad(save, encode, satellite):
    bad = {"OBJECT_NAME": "B", "OBJECT_ID": "1958-002C", "NORAD_CAT_ID": 6, "ECCENTRICITY": "?"}
    path = save(encode(bad, {}) if encode else f"B\n{OTHER[:70]}VANGUARD 1\n{TLE}")
    assert_is_the_published_case(read_orbit(path, satellite=satellite))
    with pytest.raises(InputError, match=r"2 satellites.*'VANGUARD 1'.*--satellite"):
        read_orbit(path)


@pytest.mark.parametrize("satellite", ["J0005", "180005"])
def test_an_alpha_5_number_skips_the_letter_i(save, satellite):
    assert_is_the_published_case(read_orbit(save(OTHER + tle(("00005", "J0005"))), satellite=satellite))


def test_sets_that_share_a_stand_in_number_go_by_their_names(save):
    unknown = ("00005", "99999"), ("58002B", "      ")
    path = save(f"A\n{tle(*unknown)}B\n{tle(*unknown, ('00179.7', '00179.9'))}")
    assert_is_the_published_case(read_orbit(path, satellite="A"))


def test_a_name_takes_only_its_own_sets_where_a_number_is_shared(save):
    path = save(f"A\n{TLE}B\n{tle(('00179.7', '00179.9'))}")
    assert_is_the_published_case(read_orbit(path, satellite="A"))
    assert "'A', 'B' share a number" in read_orbit(path).notes[0]
    with pytest.raises(InputError, match="2 satellites"):
        read_orbit(save(f"A\n{TLE}B\n{tle((' 19.3264', '119.3264'))}"))


def test_each_time_takes_the_set_nearest_in_epoch(save):
    times_ns = EPOCH_NS + DAY_NS // 2 + np.array([-1, 0])
    expected = [read_orbit(save(text)).states(times_ns)[i] for i, text in enumerate([TLE, NEXT_DAY])]
    orbit = read_orbit(save(f"VANGUARD 1\n{NEXT_DAY}OBJECT B\n{TLE}"))
    assert_allclose(orbit.states(times_ns), expected, rtol=0, atol=1e-6)
    assert orbit.breaks_ns().tolist() == [times_ns[1]]


def test_a_bad_set_in_a_history_is_left_out_with_a_note(save):
    orbit = read_orbit(save(TLE + NEXT_DAY.replace("34.2682", "34.2683")))
    assert_is_the_published_case(orbit)
    assert "line 4: the checksum is wrong" in orbit.notes[0]


def test_a_time_far_from_every_set_is_refused(save):
    orbit = read_orbit(save(TLE + tle(("00179.", "00279."))))
    with pytest.raises(
        InputError, match="over 14 days from the nearest elements' epoch, 2000-06-27T18:50:19"
    ):
        orbit.states(np.array([EPOCH_NS + 15 * DAY_NS]))


def test_a_decayed_object_stays_down_where_sgp4_would_raise_it_again(save):
    orbit = read_orbit(save(DECAYING))
    assert orbit.covers(np.array([EPOCH_NS])).all()
    assert not orbit.covers(EPOCH_NS + DAY_NS * np.arange(2, 15)).any()
    with pytest.raises(InputError, match=r"by 2000-06-2[78].*the object has decayed"):
        orbit.states(np.array([EPOCH_NS + 13 * DAY_NS]))


def test_a_catalogues_date_of_decay_holds(save):
    with pytest.raises(InputError, match=r"by 2000-06-30T00.*decayed"):
        read_orbit(save(omm_json({"DECAY_DATE": "2000-06-29"}))).states(np.array([EPOCH_NS + 3 * DAY_NS]))


REFUSED = {
    "line 2: the checksum is wrong": TLE.replace("34.2682", "34.2683"),
    "line 1: .* spacing intact": TLE.replace("  ", " "),
    "line 2: expected line 2": TLE[:70],
    "line 1: expected line 1": TLE[70:],
    "line 2: is of satellite 00006": TLE[:70] + OTHER[70:],
    "line 1: '4' in column 63 means SGP4-XP": tle(("-4 0 ", "-4 4 ")),
    "line 2: at the elements' own epoch, the object has decayed": tle(("10.82419157", "16.82419157")),
    "line 11: '4' in EPHEMERIS_TYPE means SGP4-XP": omm_kvn({"EPHEMERIS_TYPE": 4}),
    "line 14: the MEAN_ELEMENT_THEORY is 'DSST'": omm_kvn({"MEAN_ELEMENT_THEORY": "DSST"}),
    "line 2: the MEAN_ELEMENT_THEORY is 'SGP4-XP'": omm_csv({"MEAN_ELEMENT_THEORY": "SGP4-XP"}),
    "line 3: BTERM means SGP4-XP": omm_xml({"BTERM": 0.02}),
    "line 14: SGP4's elements are in TEME": omm_kvn({"REF_FRAME": "EME2000"}),
    "line 7: the unit is 'rad'": omm_kvn({"INCLINATION": "0.6 [rad]"}),
    "line 6: the eccentricity 1.2": omm_json({"ECCENTRICITY": 1.2}),
    "line 15: bad JSON": omm_json()[:-3],
    "is JSON, but holds no OMM": '{"error": "no such object"}',
    "is a web page": "<!DOCTYPE html><html></html>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_elements_are_refused_with_line_and_cause(save, cause):
    with pytest.raises(InputError, match=f"input: {cause}"):
        read_orbit(save(REFUSED[cause]))


def test_hil_flies_on_two_element_sets_in_a_fresh_process(tmp_path):
    low = ("1859667", "0010000"), ("10.82419157", "15.20000000")
    chaser, target = tmp_path / "chaser.tle", tmp_path / "target.tle"
    chaser.write_text(tle(*low))
    target.write_text(tle(*low, ("19.3264", "19.4264")))
    fly(tmp_path / "run", "orbits", "--orbits", chaser, target, duration_s=120)
