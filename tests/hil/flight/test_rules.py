"""Each rule of the safety monitor in flight, with the budgets and with thrusters that fail."""

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError
from fsw.packets import Event, Mode, Rule
from gse.formats.vehicle import read_vehicle
from hil.flight.in_memory import fly_in_memory
from tests.acceptance import worst_faults
from tests.acceptance.drawn_vehicles import drawn_vehicle
from tests.acceptance.faulted_flights import COARSE, faulted_flight
from tests.acceptance.safety import commanded_again, drawn
from tests.hil.flight.test_safety import CLOSE, HOLDING_S, HOUR, burns_of, commanded, spent_since
from tests.hil.flights import NEAR, START, events_of, flight, modes_of, ranges

FAR = {"minor_period_s": 5, "major_cycles": 2, "truth.gravity_degree": 8, "duration_s": 8 * HOUR}
PUSH = {"kind": "push", "axis": "y"}
CUBESAT = CLOSE | {"vehicle": "cubesat-12u", "minor_period_s": 2, "major_cycles": 5}


def fault(kind, **more):
    return {"faults": [{"kind": kind, "start_s": HOLDING_S, **more}]}


def setting(at_s=HOLDING_S, **values):
    return {"commands": [*START, {"at_s": at_s, "set": values}]}


# The changes to a rendezvous that break each rule before any other.
BREAKING = {
    Rule.UNSAFE_THRUST: setting(0, outage_s=5000),
    Rule.THRUST_ERROR: fault("push", axis="y", size=0.8, duration_s=10),
    Rule.KEEP_OUT: fault("unplug", direction="both", duration_s=320),
    Rule.POSSIBLE_KEEP_OUT: {
        "commands": [
            *commanded(("idle", HOLDING_S), ("disable-thrust", HOLDING_S), ("enable-thrust", 6 * HOUR)),
            {"at_s": HOLDING_S, "set": {"in_plane_noise": 1e-3}},
        ],
        "faults": [
            {"kind": "off", "sensor": name, "start_s": HOLDING_S + 60} for name in ("lidar", "camera")
        ],
        "duration_s": 7 * HOUR,
    },
    Rule.NO_ABORT: setting(abort_budget_mps=0.01),
    Rule.RANGE_BIASED: fault("range-ramp", sensor="lidar", size=0.01),
    Rule.RANGE_UNCHECKED: setting(thrust_scale_error=0.4),
    Rule.OWN_STATE: fault("bias", sensor="star_tracker", size=0.05),
    Rule.SENSOR_STEP: FAR
    | {"faults": [{"kind": "bias", "sensor": "camera", "size": 0.02, "start_s": 20_000}]},
    Rule.CORRIDOR: setting(0, corridor_m=0.1, corridor_slope=0, hold_deadband_m=0),
    Rule.CLOSING_SPEED: setting(0, closing_slope=0),
    Rule.MODE_BUDGET: setting(0, final_approach_budget_mps=0.5),
    Rule.FLIGHT_BUDGET: setting(0, delta_v_budget_mps=2),
    Rule.LIDAR_LOST: fault("off", sensor="lidar"),
    Rule.STALE: FAR
    | {"faults": [{"kind": "off", "sensor": "camera", "start_s": 20_000}], "camera_stale_s": 4000},
}


def close(*tables, **changes):
    return flight("rendezvous", CLOSE, {"duration_s": 4 * HOUR}, *tables, **changes)


def aborts_of(flown):
    alarms = flown.records[packets.ALARM]
    return alarms[alarms["aborts"] == 1]


@pytest.mark.parametrize("rule", Rule, ids=lambda rule: rule.label)
def test_the_rule_causes_an_abort(rule):
    changes = BREAKING[rule]
    flown = flight("rendezvous", changes) if "truth.gravity_degree" in changes else close(changes)
    first = aborts_of(flown)[0]
    assert (Rule(first["rule"]), modes_of(flown)[-1].startswith("retreat")) == (rule, True)
    assert first["value"] != first["threshold"] or rule == Rule.LIDAR_LOST


@pytest.mark.parametrize(
    "changes",
    [
        fault("push", axis="y", size=1, duration_s=10),
        fault("range-ramp", sensor="lidar", size=0.002) | {"duration_s": 10 * HOUR},
        fault("range-ramp", sensor="lidar", size=0.1),
        fault("range-ramp", sensor="lidar", size=0.003, start_s=8000) | {"hold_range_m": 70},
        fault("range-bias", sensor="lidar", size=55, start_s=0)
        | {"thrusters.scale_error": 0.05, "thrusters.misalignment_arcsec": 3600},
        *(
            fault("thrust", axis=axis) | {"commands": commanded(("retreat", HOLDING_S + 100))}
            for axis in "xyz"
        ),
    ],
    ids=["push", "slow-ramp", "fast-ramp", "near-hold", "first-echo", "dead-x", "dead-y", "dead-z"],
)
def test_the_chaser_stays_out_and_leaves(changes):
    flown = close({"duration_s": 8 * HOUR}, changes)
    assert flown.least_range_m > 52
    assert ranges(flown)[-1] > 1000
    assert spent_since(flown, HOLDING_S) < 4


@pytest.mark.parametrize("kind", ["stuck-on", "thrust"])
def test_a_failed_thruster_is_isolated_and_the_abort_does_without_it(kind):
    failing = [{"kind": kind, "thruster": 1, "within_m": 105}]
    orders = commanded(("retreat", 6 * HOUR))
    flown = flight("rendezvous", CUBESAT, faults=failing, commands=orders, duration_s=9 * HOUR)
    events = flown.records[packets.EVENT]
    assert flown.fault_starts_s[0] < 6 * HOUR
    assert 1 in events["value"][events["event"] == Event.THRUSTER_ISOLATED]
    assert (flown.least_range_m > 80, ranges(flown)[-1] > 1000) == (True, True)


def test_the_spin_that_a_stuck_thruster_leaves_is_not_blamed_on_sound_ones():
    """In its one cycle of 5 s it has spun the body up to 0.7 rad/s. Its twin has the same torque."""
    flown = fly_in_memory(faulted_flight(15_999).model_copy(update={"stop_after_fault_s": 3.0 * HOUR}))
    events = flown.records[packets.EVENT]
    assert list(events["value"][events["event"] == Event.THRUSTER_ISOLATED]) == [2, 7]
    assert (flown.least_range_m > 80, ranges(flown)[-1] > 1000) == (True, True)


def test_a_couple_that_the_abort_needs_is_told_apart_by_trial():
    """Eight thrusters at the corners cannot do without both of a couple."""
    stuck = {"kind": "stuck-on", "thruster": 2, "within_m": 105, "start_s": 200}
    start = {"target.state": [0, 500, 0, 60, 0, 60], "range_guess_m": 600, "stop_after_fault_s": 2 * HOUR}
    flown = flight("gauntlet", start, COARSE, seed=182, vehicle=drawn_vehicle(182), faults=[stuck])
    events = flown.records[packets.EVENT]
    assert list(events["value"][events["event"] == Event.THRUSTER_ISOLATED]) == [2, 7]
    assert flown.records[packets.RESOURCES]["closed_valves"][-1] == 0b10
    assert (flown.least_range_m > 70, ranges(flown)[-1] > 500) == (True, True)


def test_a_hold_does_not_follow_a_range_that_shrinks_for_good():
    flown = close(fault("range-ramp", sensor="lidar", size=-0.012), duration_s=10 * HOUR)
    first = aborts_of(flown)[0]
    assert (Rule(first["rule"]), first["value"] < 0.5) == (Rule.RANGE_BIASED, True)
    assert (flown.least_range_m > 90, spent_since(flown, HOLDING_S) < 3) == (True, True)


def test_a_final_approach_that_would_overrun_its_budget_waits_for_a_better_place():
    """The second one is commanded 1.2 km off the V-bar, at 2 m/s."""
    flown = fly_in_memory(commanded_again(drawn(13_096)).model_copy(update={"duration_s": 17.0 * HOUR}))
    assert (modes_of(flown)[-1], "budget-spent" in events_of(flown)) == ("hold: leg-ended", False)


def test_the_flights_budget_keeps_its_reserve_for_the_abort():
    flown = close(setting(0, delta_v_budget_mps=2))
    assert "budget-spent" in events_of(flown)
    assert burns_of(flown)[-1] > 0.1
    assert flown.records[packets.GUIDANCE]["delta_v_mps"][-1] <= 2


def test_a_budget_that_runs_out_on_a_safe_trajectory_only_stops_the_thrust():
    flown = flight("rendezvous", FAR, setting(0, approach_budget_mps=0.05))
    assert (modes_of(flown)[-1], "budget-spent" in events_of(flown)) == ("free-drift: budget-spent", True)
    assert len(aborts_of(flown)) == 0


def test_a_star_tracker_that_spikes_for_good_costs_one_abort():
    spikes = [{"kind": "spikes", "sensor": "star_tracker", "size": 0.08, "start_s": 20_000}]
    flown = flight("rendezvous", FAR, faults=spikes, duration_s=30 * HOUR)
    assert (len(aborts_of(flown)), spent_since(flown, 20_000) < 2) == (1, True)


def test_a_commanded_retreat_raises_no_alarm():
    flown = close(commands=commanded(("retreat", HOLDING_S)))
    assert (len(flown.records[packets.ALARM]), "keep-out-alarm" in events_of(flown)) == (0, False)


def test_the_hold_checks_its_range_by_excursions_within_a_metre():
    flown = close(duration_s=30 * HOUR, stop_after_hold_s=30 * HOUR, cross_noise=5e-5, in_plane_noise=5e-5)
    held = flown.relative[flown.time_s > HOLDING_S + 1000]
    assert modes_of(flown)[-1] == "hold: leg-ended"
    assert np.abs(held[:, 5]).max() > 0.004  # Feedback alone never moves it so fast across the track.
    assert np.linalg.norm(held[:, :3] - [0, 100, 0], axis=1).max() < 1.2


def test_a_rendezvous_on_too_eccentric_an_orbit_is_not_flown():
    eccentric = {"chaser.semi_major_axis_m": 2.8e7, "chaser.ex": 0.745, "duration_s": 600}
    assert modes_of(flight("rendezvous", eccentric))[-1] == "idle: orbit-unsuitable"
    refused = flight("rendezvous", eccentric, commands=[{"name": "rendezvous", "at_s": 60}])
    assert (modes_of(refused), "thrust-inhibited" in events_of(refused)) == ([], True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (fault("stuck-on"), "needs a thruster"),
        (fault("stuck-on", thruster=1), "has no vehicle"),
        (fault("thrust", thruster=13) | CUBESAT, "the vehicle has 12"),
        (fault("push", size=1), "needs a duration_s"),
    ],
)
def test_a_fault_of_thrust_that_cannot_be_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        close(changes)


def test_a_lost_downlink_does_not_cost_a_vehicle_its_thrusters():
    vehicle = read_vehicle("cubesat-12u").model_dump(exclude_none=True) | {"wheels": []}
    lost = [{"kind": "unplug", "direction": "down", "start_s": 1000, "duration_s": 500}]
    orders = commanded(("rendezvous", 3000))
    flown = flight("rendezvous", CUBESAT, vehicle=vehicle, faults=lost, commands=orders, duration_s=3100)
    closed = flown.records[packets.RESOURCES]["closed_valves"]
    assert (max(int(mask).bit_count() for mask in closed) <= 2, closed[-1]) == (True, 0)


def test_a_new_lidar_estimate_causes_no_abort_while_it_settles():
    in_line = {"target.state": [0, 1500, 0, 0, 0, 0], "pointing": "target", "duration_s": 600}
    flown = flight("rendezvous", NEAR, in_line, commands=[{"name": "enable-thrust"}])
    assert ("lidar-took-over" in events_of(flown), len(aborts_of(flown))) == (True, 0)


@pytest.mark.parametrize(
    ("fault", "changes"),
    [
        ({"kind": "thrust", "axis": "x", "size": 0.0137, "start_s": 3960}, {}),
        (PUSH | {"size": 0.39, "start_s": 7136, "duration_s": 66}, {"vehicle": "cubesat-12u"}),
        (PUSH | {"size": 0.91, "start_s": 4072, "duration_s": 42}, {}),
        (PUSH | {"size": 0.2268, "start_s": 7641, "duration_s": 283.4}, {"vehicle": "cubesat-12u"}),
    ],
    ids=[
        "dead-axis-taken-for-a-push",
        "push-outlasts-the-first-abort",
        "push-taken-for-a-shortfall",
        "push-taken-for-a-range-bias",
    ],
)
def test_an_abort_in_haste_does_not_lead_into_the_sphere(fault, changes):
    start = {"target.state": [0, 500, 0, 60, 0, 60], "stop_after_fault_s": 4000, "faults": [fault]}
    assert flight("rendezvous", FAR, start, changes).least_range_m > 60


@pytest.mark.parametrize("seed", [10_805, 10_970], ids=["range-drift-not-yet-proved", "burn-without-a-gyro"])
def test_an_abort_allows_for_the_fault_that_caused_it(seed):
    flown = fly_in_memory(faulted_flight(seed).model_copy(update={"stop_after_fault_s": 2.0 * HOUR}))
    assert len(aborts_of(flown)) and flown.least_range_m > 60


def test_the_rate_model_is_not_stale_after_an_hour_without_stars():
    """The star tracker comes back with a bias, so the attitude restarts on the modelled rate."""
    flown = fly_in_memory(faulted_flight(17_331).model_copy(update={"stop_after_fault_s": 2.0 * HOUR}))
    assert ("gyro-dropped" in events_of(flown), flown.least_range_m > 90) == (True, True)


def test_a_filter_that_keeps_diverging_is_not_steered_by_when_it_converges_in_between():
    """The star tracker drifts. Twenty minutes after a restart, the filter puts 6 km at 320 km ± 8 %."""
    flown = fly_in_memory(faulted_flight(11_140).model_copy(update={"stop_after_fault_s": 5.0 * HOUR}))
    estimates, guidance = flown.estimates, flown.records[packets.GUIDANCE]
    is_false = (estimates.range > 10 * estimates.true_range) & (estimates.range > 12 * estimates.range_sigma)
    modes = guidance["mode"][np.isin(flown.seconds(guidance), estimates.time_s[is_false])]
    assert set(modes) == {Mode.FAR_RANGE}
    assert guidance["delta_v_mps"][-1] < 0.2


def test_a_gyro_bias_from_two_noisy_samples_does_not_outvote_the_star_tracker():
    """The spikes restart the attitude. On that bias it would drift by 0.6 rad, and misdirect the abort."""
    spikes = {"kind": "spikes", "sensor": "star_tracker", "size": 0.003784, "duration_s": 3405}
    spikes |= {"within_m": 400, "start_s": 4384}
    flown = flight("rendezvous", worst_faults.NEAR, faults=[spikes], stop_after_fault_s=2 * HOUR)
    assert flown.least_range_m > 80


def test_an_abort_that_is_lost_with_the_link_is_found_once_the_fixes_return():
    """Bit errors take the abort's thrust commands, and the fixes of the same four minutes."""
    flown = fly_in_memory(drawn(16_045, stop_after_fault_s=1800))
    assert "thrust-short" in events_of(flown)
    assert np.linalg.norm(flown.relative[-1, :3]) > 300


def test_a_dead_axis_on_a_high_orbit_is_not_taken_for_drag_by_the_abort():
    dead = {"kind": "thrust", "axis": "y", "size": 0, "within_m": 105, "start_s": 600}
    changes = {"target.state": [0, 500, 0, 0, 0, 0], "faults": [dead], "stop_after_fault_s": 24 * HOUR}
    flown = flight("geo-servicing", changes)
    assert flown.least_range_m > 50
    assert spent_since(flown, flown.seconds(aborts_of(flown))[0]) < 2
