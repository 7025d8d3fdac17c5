import json
from datetime import timedelta

import pytest

from tests.gse.formats.examples import CLOCK, EARTH_FIXED, STATES, oem, oem_segment, tdm
from tests.support import command, refusal


@pytest.fixture
def orbit_file(tmp_path):
    path = tmp_path / "orbit"
    path.write_text(oem(oem_segment(EARTH_FIXED, REF_FRAME="ITRF-93")))
    return path


@pytest.mark.parametrize(("options", "row"), [((), 0), (("--at", "2024-02-16T12:01:00"), 2)])
def test_an_orbits_state_is_given_in_gcrf(orbit_file, options, row):
    facts = json.loads(command("gse", "inspect", orbit_file, "--json", *options).stdout)
    assert facts["state"] == pytest.approx(STATES[row], abs=1e-3)
    assert [facts[key] for key in ("kind", "format", "frame", "time_scale")] == [
        "orbit",
        "OEM",
        "ITRF",
        "UTC",
    ]
    assert (facts["start_utc"], facts["stop_utc"]) == ("2024-02-16T12:00:00.000Z", "2024-02-16T12:11:30.000Z")


def test_the_start_as_shown_can_be_asked_for(tmp_path):
    path = tmp_path / "orbit"
    path.write_text(oem(oem_segment(clock=[time + timedelta(microseconds=400) for time in CLOCK])))
    facts = json.loads(command("gse", "inspect", path, "--json", "--at", "2024-02-16T12:00:00.000Z").stdout)
    assert facts["state"][:3] == pytest.approx(STATES[0, :3] - 400e-6 * STATES[0, 3:], abs=1e-3)


def test_the_first_bearing_is_given_at_mid_exposure(tmp_path):
    path = tmp_path / "bearings"
    pending = {"CORRECTION_ANGLE_1": -10, "CORRECTION_ANGLE_2": 5, "CORRECTIONS_APPLIED": "NO"}
    path.write_text(tdm(INTEGRATION_INTERVAL=1, INTEGRATION_REF="START", **pending))
    facts = json.loads(command("gse", "inspect", path, "--json").stdout)
    assert (facts["kind"], facts["format"], facts["count"]) == ("bearings", "TDM", 3)
    assert facts["first"] == pytest.approx({"utc": "2024-02-16T12:00:00.500Z", "ra_deg": 350, "dec_deg": 5})
    assert "RA 350.000000°, Dec 5.000000°" in command("gse", "inspect", path).stdout


def test_the_plain_output_says_what_was_understood(orbit_file):
    lines = [" ".join(line.split()) for line in command("gse", "inspect", orbit_file).stdout.splitlines()]
    assert {"holds orbit, as OEM", "name SAT", "frame ITRF", "time scale UTC"} <= set(lines)


@pytest.mark.parametrize(("time", "cause"), [("2024-02-17", "the orbit runs from"), ("noon", "--at: 'noon'")])
def test_a_bad_time_is_refused(orbit_file, time, cause):
    assert cause in refusal("gse", "inspect", orbit_file, "--at", time)
