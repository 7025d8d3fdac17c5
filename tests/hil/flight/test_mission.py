"""Missions in flight: each kind of step, the ground's decisions, restarts, and the loss of thrust."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.packets import Event, Mode, Stage
from hil.flight.in_memory import fly_in_memory
from tests.acceptance.ellipses import MOST_RATIO, ellipse, low_inspection
from tests.acceptance.missions import START, among_three_targets, drawn_mission, outcome, times_of, weak_start
from tests.acceptance.runs import DAY, HOUR, SLOW_CYCLE
from tests.hil.flights import events_of, flight, modes_of, ranges

CLOSE = SLOW_CYCLE | {
    "truth.gravity_degree": 8,
    "target.state": [0, 500, 0, 150, 0, 150],
    "commands": START,
    "duration_s": 2 * DAY,
    "stop_after_mission_s": 60,
}
INSPECT = {"do": "inspect", "radius_m": 100, "duration_s": 2 * HOUR}
WAIT = {"do": "wait-for-go", "timeout_s": HOUR}
DEPART = {"do": "depart", "range_m": 1200}


def fly(*steps, **changes):
    return flight("rendezvous", CLOSE, steps=list(steps), **changes)


def hold(*position_m):
    return {"do": "hold", "position_m": list(position_m), "duration_s": 600}


def stage_of(flown):
    return Stage(flown.records[packets.MISSION_STATUS]["stage"][-1])


@pytest.fixture(scope="module")
def inspection():
    return fly(INSPECT, DEPART)


def test_an_inspection_circles_the_target_at_its_radius(inspection):
    reached_s = times_of(Event.STEP_REACHED, inspection)[0]
    circling = (reached_s < inspection.time_s) & (inspection.time_s < reached_s + INSPECT["duration_s"])
    radial, along, cross = inspection.relative[circling, :3].T
    assert ranges(inspection)[circling].min() == pytest.approx(100, abs=10)
    assert np.hypot(radial, cross) == pytest.approx(100, abs=15)
    assert (along.min(), along.max()) == pytest.approx((-200, 200), abs=50)


def test_a_departure_keeps_drifting_away():
    flown = fly(DEPART, stop_after_mission_s=DAY)
    after = flown.time_s > times_of(Event.MISSION_COMPLETED, flown)[0]
    assert ranges(flown)[after].min() > 0.95 * DEPART["range_m"]
    assert ranges(flown)[-1] > 3 * DEPART["range_m"]


@pytest.mark.parametrize("position_m", [(0, -100, 0), (0, 120, 0), (-90, 0, 0), (0, -70, 70)])
def test_a_hold_is_kept_at_its_position_and_then_left(position_m):
    flown = fly(hold(*position_m), DEPART)
    ended_s = times_of(Event.STEP_REACHED, flown)[0] + 590
    assert -flown.relative[flown.time_s < ended_s][-1, :3] == pytest.approx(position_m, abs=2)
    assert (stage_of(flown), flown.least_range_m > 60) == (Stage.COMPLETED, True)


def test_a_hold_leads_to_another_and_back_to_an_ellipse():
    flown = fly(hold(0, -150, 0), hold(0, -90, 0), INSPECT)
    assert modes_of(flown).count("hold: leg-ended") == 2
    assert (stage_of(flown), modes_of(flown)[-1]) == (Stage.COMPLETED, "inspect: arrived")


def test_an_approach_arrives_within_its_time():
    flown = fly({"do": "approach", "range_m": 1500, "within_s": 7 * HOUR})
    assert times_of(Event.MISSION_COMPLETED, flown)[0] < 7 * HOUR
    assert abs(flown.relative[-1, 1] - 1500) < 500


@pytest.mark.parametrize(
    ("orders", "cause"), [([{"name": "no-go", "at_s": 1800}], "no-go"), ([], "timed-out")]
)
def test_no_go_and_the_timeout_both_depart(orders, cause):
    flown = fly(WAIT, INSPECT, DEPART, commands=START + orders)
    assert (modes_of(flown)[-1], stage_of(flown)) == (f"depart: {cause}", Stage.DEPARTED)
    assert (ranges(flown)[-1] > 1150, "mission-completed" in events_of(flown)) == (True, False)


def test_a_go_before_the_wait_does_not_pass_it():
    early = [{"name": "go", "at_s": 900}]
    flown = fly(INSPECT | {"duration_s": 0}, WAIT, DEPART, commands=START + early)
    assert modes_of(flown)[-1] == "depart: timed-out"


@pytest.mark.parametrize(("step", "start_s"), [(1, 4000), (2, 300), (3, 3000), (4, 100), (4, 9000)])
def test_a_restart_in_any_step_carries_on(step, start_s):
    kill = {"kind": "kill", "step": step, "start_s": start_s, "duration_s": 120}
    go = [{"name": "go", "step": 2, "at_s": 900}]
    flown = fly({"do": "approach", "range_m": 300}, WAIT, INSPECT, DEPART, faults=[kill], commands=START + go)
    assert (flown.fault_starts_s[0] is not None, stage_of(flown)) == (True, Stage.COMPLETED)


@pytest.mark.parametrize("start_s", [3000, 12_000, 20_000])
def test_a_day_with_no_thrust_stays_outside_the_sphere(start_s):
    dead = {"kind": "thrust", "size": 0, "start_s": start_s}
    flown = fly(INSPECT | {"duration_s": DAY}, faults=[dead], stop_after_fault_s=DAY)
    assert flown.least_range_m > 50


def test_an_ellipse_that_drag_makes_unsafe_is_enlarged():
    low = {"chaser.semi_major_axis_m": 6_778_137, "target.drag_m2pkg": 0.033}
    flown = fly(INSPECT | {"radius_m": 60}, **low)
    kept_m = flown.records[packets.MISSION_STATUS]["radius_m"][-1]
    assert ("ellipse-enlarged" in events_of(flown), stage_of(flown)) == (True, Stage.COMPLETED)
    assert 80 < kept_m < 400


def test_an_abort_abandons_the_mission():
    flown = fly(INSPECT, commands=[*START, {"name": "retreat", "at_s": 3000}], duration_s=4000)
    assert (stage_of(flown), flown.records[packets.GUIDANCE]["mode"][-1]) == (Stage.ABANDONED, Mode.RETREAT)


def test_a_lidar_that_goes_out_of_reach_in_a_burn_causes_no_abort():
    assert not outcome(drawn_mission(264, duration_s=12 * HOUR)).aborted


def test_a_leg_between_holds_that_the_monitor_would_refuse_goes_by_an_ellipse():
    flown = fly(hold(-90, 0, 0), hold(-60, 0, 0))
    assert (stage_of(flown), "approach: next-step" in modes_of(flown)) == (Stage.COMPLETED, True)


def test_a_wide_ellipse_shrinks_to_the_narrowest_that_is_safe():
    assert outcome(low_inspection(13).model_copy(update={"duration_s": DAY})).completed


def test_an_enlarged_ellipse_is_little_larger_than_the_smallest_safe_one():
    found = ellipse(low_inspection(8))
    assert found.smallest_m < found.kept_m < MOST_RATIO * found.smallest_m


def test_a_mission_glances_at_the_other_targets():
    scenario = among_three_targets(33)
    along_m = np.copysign(1500, scenario.target.state[1])
    near = scenario.target.model_copy(update={"state": [0, along_m, 0, 200, 0, 200]})
    flown = fly_in_memory(scenario.model_copy(update={"target": near, "duration_s": 9.0 * HOUR}))
    sights = (
        np.concatenate([flown.target[:, None], flown.further], axis=1)[..., :3] - flown.chaser[:, None, :3]
    )
    boresights = Rotation.from_quat(flown.attitude[:, :4]).apply([0, 1, 0])
    cosines = np.einsum("tki,ti->tk", sights, boresights) / np.linalg.norm(sights, axis=2)
    planned = cosines[flown.time_s > 5 * HOUR] > np.cos(np.radians(1.5))
    on_near_only, on_others_only = planned[:, 0] & ~planned[:, 1], planned[:, 1] & ~planned[:, 0]
    assert min(on_near_only.mean(), on_others_only.mean()) > 0.03


def test_a_plan_that_leaves_an_unsafe_orbit_is_flown():
    assert outcome(low_inspection(20_019).model_copy(update={"duration_s": DAY})).completed


def test_a_weak_rendezvous_moves_in_until_its_spiral_stays_in_reach():
    assert weak_start(20_004).holds
