from pathlib import Path

import pytest

from fsw.errors import InputError
from gse.astro.time import NS
from gse.formats import check_pair, read_bearings, read_orbit
from tests.gse.astro import kepler
from tests.gse.formats.examples import CLOCK, TIMES_NS, TLE, oem, oem_segment, tdm


def seen(**changes):
    return tdm(**{"PARTICIPANT_1": "CHASER", "PARTICIPANT_2": "TARGET", "PATH": "2,1"} | changes)


@pytest.mark.parametrize(
    ("changes", "shift_s"),
    [
        ({"INTEGRATION_INTERVAL": 2, "INTEGRATION_REF": "START"}, 1),
        ({"INTEGRATION_INTERVAL": "3 [s]", "INTEGRATION_REF": "end"}, -1.5),
        ({"INTEGRATION_INTERVAL": 2, "INTEGRATION_REF": "MIDDLE", "TIMETAG_REF": "RECEIVE"}, 0),
        ({"RECEIVE_DELAY_1": 0.25, "RECEIVE_DELAY_2": 4, "TRANSMIT_DELAY_2": 8}, -0.25),
        ({"RECEIVE_DELAY_1": 0.25, "RECEIVE_DELAY_2": 4, "PATH": "2,1,2"}, -4),
    ],
)
def test_tags_are_moved_to_mid_exposure_at_the_aperture(save, changes, shift_s):
    assert read_bearings(save(seen(**changes))).times_ns[0] == TIMES_NS[0] + round(shift_s * NS)


def test_an_interval_with_no_reference_gets_a_note(save):
    assert "no INTEGRATION_REF" in read_bearings(save(seen(INTEGRATION_INTERVAL=2))).notes[0]


@pytest.mark.parametrize(
    ("path", "ends"),
    [
        ("2,1", ("CHASER", "TARGET")),
        ("1,2,1", ("CHASER", "TARGET")),
        ("1, 2", ("TARGET", "CHASER")),
        ("", (None, None)),
    ],
)
def test_the_last_leg_of_the_path_says_who_sees_whom(save, path, ends):
    bearings = read_bearings(save(seen(PATH=path)))
    assert (bearings.observer, bearings.target) == ends


@pytest.mark.parametrize("path", ["2,1", ""])
def test_one_of_several_targets_must_be_chosen(save, path):
    file = save(seen(PATH=path, PARTICIPANT_2="A") + seen(PATH=path, PARTICIPANT_2="B", TIME_SYSTEM="GPS"))
    bearings = read_bearings(file, target="b")
    assert (bearings.target, bearings.times_ns.tolist()) == ("B", (TIMES_NS[:3] - 18 * NS).tolist())
    with pytest.raises(InputError, match=r"2 targets \('A', 'B'\).*--target"):
        read_bearings(file)
    with pytest.raises(InputError, match="no target 'C'"):
        read_bearings(file, target="C")


def test_segments_may_number_the_participants_differently(save):
    swapped = seen(PARTICIPANT_1="TARGET", PARTICIPANT_2="CHASER", PATH="1,2", TIME_SYSTEM="GPS")
    assert len(read_bearings(save(seen() + swapped)).times_ns) == 6


REFUSED = {
    "line 9: TIMETAG_REF = TRANSMIT cannot be honoured": seen(TIMETAG_REF="TRANSMIT"),
    "line 9: INTEGRATION_REF = START needs an INTEGRATION_INTERVAL": seen(INTEGRATION_REF="START"),
    "line 9: the unit is 'ms'": seen(RECEIVE_DELAY_1="5 [ms]"),
    "line 9: '-1' is outside 0": seen(RECEIVE_DELAY_1=-1),
    "line 2: there is a RECEIVE_DELAY, but no PATH": seen(PATH="", RECEIVE_DELAY_1=1),
    "line 9: expected SEQUENTIAL": seen(MODE="SINGLE_DIFF"),
    "line 8: expected a PATH": seen(PATH="1"),
    "line 8: .* no PARTICIPANT_3": seen(PATH="3,1"),
    "line 19: the participants differ": seen() + seen(PARTICIPANT_1="OTHER"),
    "line 17: a CLOCK_BIAS of 0.5 s": seen().replace("DATA_STOP", "CLOCK_BIAS = 2024-047T12:00:00 0.5"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_honoured_is_refused(save, cause):
    with pytest.raises(InputError, match=f"input: {cause}"):
        read_bearings(save(REFUSED[cause]))


def check(save, orbit_text, bearings_text):
    check_pair(read_orbit(save(orbit_text)), read_bearings(save(bearings_text)), Path("angles.tdm"))


@pytest.mark.parametrize("name", ["Chaser", "99001A"])
def test_the_orbit_of_what_is_seen_is_refused(save, name):
    orbit = oem(oem_segment(OBJECT_NAME="CHASER", OBJECT_ID="1999-001A"))
    check(save, orbit, seen(PARTICIPANT_1=name))
    with pytest.raises(InputError, match=r"angles.tdm: 'TARGET' receives by the PATH.* orbit of 'CHASER'"):
        check(save, orbit, seen(PARTICIPANT_1=name, PATH="1,2"))


@pytest.mark.parametrize("name", ["SAT", "UNKNOWN"])
def test_an_orbit_that_the_tdm_does_not_name_is_taken_as_the_observers(save, name):
    check(save, oem(oem_segment(OBJECT_NAME=name)), seen(PARTICIPANT_2="UNKNOWN"))


COARSE_CLOCK = [CLOCK[0] + 20 * (time - CLOCK[0]) for time in CLOCK]
UNCOVERED = {
    "step of 600 s is too coarse": oem(
        oem_segment(kepler.states(kepler.times(600, 24)), COARSE_CLOCK, TIME_SYSTEM="GPS")
    ),
    "they run from 2024-02-16T12:00:00.* from 2024-02-17T12:00": oem().replace("02-16", "02-17"),
    "over 14 days from the nearest elements' epoch": TLE,
}


@pytest.mark.parametrize("cause", UNCOVERED)
def test_an_orbit_that_covers_no_bearing_is_refused_with_the_cause(save, cause):
    with pytest.raises(InputError, match=f"angles.tdm: .*{cause}"):
        check(save, UNCOVERED[cause], seen())
