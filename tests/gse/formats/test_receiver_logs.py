"""NMEA and NovAtel logs, against the orbit that they were written from."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.errors import InputError
from gse.astro.frames import to_gcrf
from gse.astro.time import NS, parse_time
from gse.formats import read_bearings, read_orbit
from gse.formats.receivers import nmea, novatel
from gse.formats.receivers.fix import Tally
from tests.gse.formats import examples, logs
from tests.gse.formats.examples import EARTH_FIXED, STATES, TIMES_NS

FIXES = list(zip(TIMES_NS, EARTH_FIXED, strict=True))
SEEDED = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def log(*writers, fixes=FIXES):
    return "".join(f"{write(*fix)}\n" for fix in fixes for write in writers)


def changed(line, old, new):
    """A sentence with its checksum made good."""
    return logs.sentence(line[1:-3].replace(old, new))


def check(orbit, times_ns=TIMES_NS, states=STATES):
    assert (orbit.start_ns, orbit.stop_ns) == (times_ns[0], times_ns[-1])
    assert np.abs(orbit.states(times_ns) - states)[:, :3].max() < 0.5
    return " / ".join(orbit.notes)


def moved(start):
    """The same Earth-fixed path from another time."""
    times_ns = TIMES_NS - TIMES_NS[0] + parse_time(start)
    return list(zip(times_ns, EARTH_FIXED, strict=True)), times_ns, to_gcrf("ITRF", times_ns, EARTH_FIXED)


def gns(time_ns, state):
    heights = f"{logs.geodetic(state)[2] - 30:.2f},30.0"
    return logs.sentence(f"GNGNS,{logs.time_of_day(time_ns)},{logs.place(state)},NAN,12,0.8,{heights},,,V")


def pubx(time_ns, state):
    rest = f"{logs.geodetic(state)[2]:.3f},G3,2.1,2.0,0.0,77.5,0.0,,0.9,1.2,0.8,9,0,0"
    return logs.sentence(f"PUBX,00,{logs.time_of_day(time_ns)},{logs.place(state)},{rest}")


def zda(time_ns, _):
    return logs.zda(time_ns)


def abbreviated(time_ns, state):
    header, body = logs.bestxyz(time_ns, state)[1:-9].replace("BESTXYZA", "BESTXYZ").split(";")
    return f"<{header}\n<     {body}".replace(",", " ")


LOGS = {
    "GGA and RMC": log(logs.gga, logs.rmc),
    "another talker, and the date first": log(
        lambda *fix: logs.rmc(*fix, "GN"), lambda *fix: logs.gga(*fix, "BD")
    ),
    "GNS and ZDA": log(gns, zda),
    "PUBX": log(pubx, zda),
    "one date": logs.zda(TIMES_NS[5]) + "\n" + log(logs.gga),
    "a date in a comment": "# date: 2024-02-16\n" + log(logs.gga),
    "a logger's stamps": "".join(
        f"{at}: {logs.gga(*fix)}\n" for at, fix in zip(examples.CLOCK, FIXES, strict=True)
    ),
    "no line ends": log(logs.gga, logs.rmc).replace("\n", ""),
    "binary messages between": log(logs.gga, logs.rmc)
    .replace("\n", "\n\xb5b\x01\x07\x00\x1b")
    .encode("latin-1"),
    "downlinked twice, and out of order": log(logs.gga, logs.rmc, fixes=FIXES[10:] + FIXES[:14]),
    "no checksums": re.sub(r"\*..", "", log(logs.gga, logs.rmc)),
    "BESTXYZ": log(logs.bestxyz),
    "BESTPOS": log(logs.bestpos),
    "abbreviated": log(abbreviated),
    "BESTXYZ and then NMEA": log(logs.bestxyz, fixes=FIXES[:9]) + log(logs.gga, logs.rmc, fixes=FIXES[7:]),
}


@pytest.mark.parametrize("habit", LOGS)
def test_a_log_gives_its_orbit(save, habit):
    check(read_orbit(save(LOGS[habit]), time_scale="TAI", frame="TEME"))


@pytest.mark.parametrize("start", ["2023-12-31T23:55:00", "2016-12-31T23:55:00", "2024-02-17T23:55:00"])
@pytest.mark.parametrize("first", [logs.rmc, logs.bestxyz])
def test_a_log_runs_through_a_new_year_a_leap_second_and_the_end_of_a_week(save, start, first):
    fixes, *truth = moved(start)
    text = log(first, fixes=fixes[:1]) + log(logs.gga if first is logs.rmc else first, fixes=fixes)
    check(read_orbit(save(text)), *truth)


def test_a_missed_rollover_of_the_week_is_named_and_can_be_undone(save):
    def early(*fix):
        return logs.rmc(*fix, weeks_early=1024)

    assert "add the line '# date: 2024-02-16'" in read_orbit(save(log(logs.gga, early))).notes[0]
    midway = log(logs.gga, logs.rmc, fixes=FIXES[:9]) + log(logs.gga, early, fixes=FIXES[9:])
    for text in midway, "# date: 2024-02-16\n" + log(logs.gga, early):
        assert "its 2004-07-02 is taken as 2024-02-16" in check(read_orbit(save(text)))


def test_the_default_date_of_a_receiver_with_no_lock_is_not_used(save):
    cold = [
        logs.sentence(each) for each in ("GPZDA,000012.00,01,01,1970,00,00", "GPGGA,000012.00,,,,,0,00,,,,,,")
    ]
    check(read_orbit(save("\n".join([*cold, log(logs.gga, zda)]))))


ELSEWHERE = TIMES_NS[3], EARTH_FIXED[3] + 3  # So near that only its mark can keep it out.
GGA = logs.gga(*ELSEWHERE)
DROPPED = [
    ("wrong or missing checksum", GGA.replace(",12,", ",11,")),
    ("wrong or missing checksum", GGA[:-12]),
    ("wrong or missing checksum", logs.bestxyz(*ELSEWHERE).replace("70.0", "70.1")),
    ("impossible field", changed(GGA, ",M,-", ",F,-")),
    ("impossible field", changed(GGA, "120130", "126130")),
    *(("marks as no valid fix", logs.gga(*ELSEWHERE, quality=quality)) for quality in (0, 6)),
    ("marks as no valid fix", logs.gga(*ELSEWHERE, satellites=3)),
    ("marks as no valid fix", GGA + "\n" + logs.rmc(*ELSEWHERE, status="V")),
    ("marks as no valid fix", logs.bestxyz(*ELSEWHERE, "INSUFFICIENT_OBS,NONE")),
    ("marks as no valid fix", logs.bestxyz(*ELSEWHERE, "SOL_COMPUTED,PROPAGATED")),
    ("clock was finely set", logs.bestxyz(*ELSEWHERE, clock="COARSE")),
    ("another datum than WGS 84", logs.bestpos(*ELSEWHERE, datum="USER")),
]


@pytest.mark.parametrize(("cause", "message"), DROPPED)
def test_a_damaged_or_invalid_message_is_left_out_and_counted(save, cause, message):
    text = (
        log(logs.gga, logs.rmc, fixes=FIXES[:3]) + message + "\n" + log(logs.gga, logs.rmc, fixes=FIXES[4:])
    )
    notes = check(read_orbit(save(text)))
    assert re.match(f"1 message .*{cause} left out, from line 7 / the positions scatter", notes)
    assert "stray" not in notes


def test_what_is_not_used_is_counted(save):
    text = "boot\n" + log(logs.gga, logs.rmc, lambda *_: logs.sentence("GPGSV,1,1,00"))
    assert read_orbit(save(text)).notes[:2] == (
        "messages of other kinds are not used: 24 GSV",
        "lines that hold no message: 1, from line 1",
    )


def test_an_altitude_with_no_separation_gets_a_note(save):
    text = log(lambda *fix: changed(logs.gga(*fix), "-21.4", ""), logs.rmc)
    assert read_orbit(save(text)).notes[0].startswith("fixes with no geoid separation: 24, from line 1")


def test_sentences_with_the_wrong_leap_seconds_do_not_fill_in_for_better_logs(save):
    def late(time_ns, state):
        return f"{logs.gga(time_ns + 30 * NS, state)}\n{logs.rmc(time_ns + 30 * NS, state)}"

    notes = check(read_orbit(save(log(logs.bestxyz, late))))
    assert "1 message of a kind that disagrees with a better one" in notes


def test_one_fix_gives_a_state_unless_its_velocity_is_of_an_earlier_time(save):
    assert read_orbit(save(logs.bestxyz(*FIXES[0]))).states(TIMES_NS[:1]) == pytest.approx(
        STATES[:1], abs=0.1
    )
    assert not read_orbit(save(logs.bestxyz(*FIXES[0], latency_s=0.15))).covers(TIMES_NS[:1])[0]


@pytest.mark.parametrize(
    ("cause", "text"),
    [
        ("no RMC or ZDA sentence gives a date", log(logs.gga)),
        ("which give the height", log(logs.rmc)),
        ("no usable fix: 24 messages that the receiver marks", log(lambda *fix: logs.gga(*fix, quality=0))),
        (
            "line 1: the datum is '999'",
            logs.sentence("GPDTM,999,,0.08,N,0.07,E,-47.7,W84") + log(logs.gga, zda),
        ),
        (
            "line 1: 6378.* is not an Earth orbit",
            log(logs.gga, zda, fixes=[(TIMES_NS[0], np.array([6378.2e3, 0, 0]))]),
        ),
    ],
)
def test_a_log_that_gives_no_orbit_is_refused_with_the_cause(save, cause, text):
    with pytest.raises(InputError, match=cause):
        read_orbit(save(text))


def test_a_log_is_not_bearings_and_a_table_that_quotes_one_is_no_log(save):
    with pytest.raises(InputError, match="is a receiver's log, and not bearings"):
        read_bearings(save(LOGS["GGA and RMC"]))
    head, *rows = examples.orbit_csv().splitlines()
    in_column = "\n".join([f"{head},raw", *(f'{row},"{GGA}"' for row in rows)])
    for text in in_column, f"# Made from {GGA}\n{examples.orbit_csv()}":
        assert read_orbit(save(text)).format == "CSV"


def fixes_in(text):
    tally = Tally()
    return novatel.read_fixes(text, tally) + nmea.read_fixes(text, tally, needs_date=False)


@SEEDED
@given(
    centiseconds=st.integers(
        parse_time("1999-09-01T00:00:00") // 10**7, parse_time("2068-01-01T00:00:00") // 10**7
    ),
    position=st.tuples(*3 * [st.floats(-3e7, 3e7)]).filter(lambda position: np.linalg.norm(position) > 6.5e6),
)
def test_any_time_and_place_is_read_as_it_was_written(centiseconds, position):
    fix = centiseconds * 10**7, np.array([*position, 0, 0, 0])
    fixes = fixes_in(log(logs.bestxyz, logs.bestpos, logs.gga, logs.rmc, gns, pubx, fixes=[fix]))
    assert [each.time_ns for each in fixes] == 5 * [fix[0]]
    assert fixes[0].place == pytest.approx(position, abs=1e-4)
    for each in fixes[1:]:
        assert np.all(np.abs(np.subtract(each.place, logs.geodetic(fix[1]))) < [1e-7, 1e-7, 0.01])


SHORT_LOG = log(logs.bestxyz, logs.bestpos, logs.gga, logs.rmc, fixes=FIXES[:2])


@settings(SEEDED, max_examples=200)
@given(place=st.integers(0, len(SHORT_LOG) - 1), character=st.sampled_from([*"0159.,-*$#;NSA \n\0٣", ""]))
def test_no_change_of_one_character_gives_a_wrong_fix(place, character):
    damaged = fixes_in(SHORT_LOG[:place] + character + SHORT_LOG[place + 1 :])
    assert {fix[1:] for fix in damaged} <= {fix[1:] for fix in fixes_in(SHORT_LOG)}
    assert len(damaged) >= 4


@settings(SEEDED, max_examples=120)
@given(
    line=st.sampled_from(
        [*SHORT_LOG.splitlines()[:4], gns(*FIXES[0]), pubx(*FIXES[0]), logs.zda(TIMES_NS[0])]
    ),
    index=st.integers(1, 30),
    fields=st.lists(
        st.sampled_from(["", "0", "-1", "9" * 30, "1e9", "nan", "x", "9999", "٣", "010170"]), max_size=2
    ),
)
def test_nonsense_under_a_good_checksum_raises_nothing(line, index, fields):
    cells = line[1:].partition("*")[0].split(",")
    cells[index : index + 1] = fields
    sealed = logs.sentence(",".join(cells)) if line[0] == "$" else logs.with_crc(",".join(cells))
    assert all(
        np.isfinite(fix.place).all() and 0 <= fix.time_ns < 2**63 for fix in fixes_in(f"{SHORT_LOG}{sealed}")
    )
