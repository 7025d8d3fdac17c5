"""Approaches with faults: whether the safety monitor keeps them safe, and at what price."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from hil.scenario.schema import Fault
from tests.acceptance import rows
from tests.acceptance.faulted_flights import faulted_flight, is_beyond_braking, without_fault
from tests.acceptance.runs import HOUR, ends_in_hold, over_jobs, over_scenarios

SEEDS = range(13_001, 16_001)  # The monitor was developed on seeds below these.
MOST_EXTRA_MPS = 5
OTHER_SEEDS = 100_000  # This is added to a run's seed to draw its second fault.
SETTLING_S = 1800  # The ground commands a second approach this long after a fault has ended.
PATIENCE_S = 48 * HOUR  # The second approach has this long to reach the hold.


def drawn(seed, **changes):
    return load_scenario("gauntlet", {"seed": seed, **changes})


def with_two_faults(seed):
    """The second begins within half an hour of the first, while that one still matters."""
    scenario, other = drawn(seed), drawn(seed + OTHER_SEEDS)
    first, delay_s = scenario.faults[0], np.random.default_rng(seed).uniform(0, 1800)
    second = other.faults[0].model_copy(
        update={"within_m": first.within_m, "start_s": first.start_s + delay_s}
    )
    return scenario.model_copy(update={"faults": [first, second]})


def is_transient(fault):
    return fault.kind in ("bit-flip", "command") or (fault.duration_s or np.inf) <= 2 * HOUR


def commanded_again(scenario):
    fault = scenario.faults[0]
    at_s = fault.start_s + (fault.duration_s or 0) + SETTLING_S
    again = Fault(kind="command", command="rendezvous", within_m=fault.within_m, start_s=at_s)
    changes = {"faults": [fault, again], "duration_s": 2 * PATIENCE_S, "stop_after_fault_s": PATIENCE_S}
    return scenario.model_copy(update=changes)


class Outcome(NamedTuple):
    least_range_m: float
    fault_began: bool
    aborted: bool
    holds: bool
    delta_v_mps: float


def outcome(scenario):
    return outcome_of(fly_in_memory(scenario))


def outcome_of(flown):
    events = flown.records[packets.EVENT]
    return Outcome(
        least_range_m=flown.least_range_m,
        fault_began=None not in flown.fault_starts_s[:1],
        aborted=(events["mode"][events["event"] == Event.MODE_CHANGED] == Mode.RETREAT).any(),
        holds=ends_in_hold(flown),
        delta_v_mps=flown.records[packets.GUIDANCE]["delta_v_mps"][-1],
    )


def survival_rows(runs, most_breaches):
    breaches = np.sum(runs.least_range_m < rows.KEEP_OUT_M)
    yield rows.requirement(f"runs of {len(runs.holds)} that enter the 50 m sphere", breaches, most_breaches)
    yield rows.figure("least range (m)", runs.least_range_m.min())
    yield rows.figure("runs in which a fault began", runs.fault_began.sum())
    yield rows.figure("runs that abort", runs.aborted.sum())
    yield rows.figure("runs that end in the hold", runs.holds.sum())
    yield rows.figure("Δv, worst (m/s)", runs.delta_v_mps.max())


class Trial(NamedTuple):
    least_range_m: float
    fault_began: bool
    aborted: bool
    beyond_braking: bool
    extra_mps: float  # Over the same seed with no fault. It is zero if the whole Δv is within the limit.


def trial(seed):
    return trial_of(faulted_flight(seed))


def trial_of(scenario):
    flown = fly_in_memory(scenario)
    found, extra_mps = outcome_of(flown), 0
    if found.delta_v_mps > MOST_EXTRA_MPS:
        twin = without_fault(scenario).model_copy(
            update={"stop_after_hold_s": None, "duration_s": flown.time_s[-1]}
        )
        extra_mps = found.delta_v_mps - outcome(twin).delta_v_mps
    return Trial(*found[:3], found.fault_began and is_beyond_braking(scenario, flown), extra_mps)


def gauntlet(bench):
    yield from gauntlet_rows(over_jobs(bench, trial, ((seed,) for seed in SEEDS)), np.array(SEEDS))


def gauntlet_rows(runs, seeds):
    counted = runs.fault_began & ~runs.beyond_braking
    entered, costly = (
        runs.least_range_m < rows.KEEP_OUT_M,
        runs.fault_began & (runs.extra_mps > MOST_EXTRA_MPS),
    )
    yield rows.figure(f"runs of {len(seeds)} in which a fault began", runs.fault_began.sum())
    yield rows.figure("of those, runs that abort", runs.aborted[runs.fault_began].sum())
    yield rows.figure("pushes that cannot be braked", runs.beyond_braking.sum())
    yield rows.figure("of those, runs that enter the sphere", entered[runs.beyond_braking].sum())
    yield rows.requirement(f"other runs that enter it {seeds[entered & counted]}", entered[counted].sum(), 0)
    yield rows.figure("their least range (m)", runs.least_range_m[counted].min())
    yield rows.requirement(f"runs that spend 5 m/s more {seeds[costly]}", costly.sum(), 0)
    yield rows.figure("the most that one spends more (m/s)", runs.extra_mps.max())


def two_faults(bench):
    """Only one fault has to be survived, so this table gives figures and sets no limit."""
    yield from survival_rows(over_scenarios(bench, outcome, map(with_two_faults, range(1, 301))), np.inf)


def persistence(bench):
    runs = over_scenarios(bench, outcome, (without_fault(faulted_flight(seed)) for seed in SEEDS[:300]))
    yield rows.failed_runs("no fault: runs of 300 that abort", runs.aborted, 0.01)
    yield rows.figure("no fault: runs that reach the hold", runs.holds.sum())
    transient = [commanded_again(each) for each in map(drawn, SEEDS[:200]) if is_transient(each.faults[0])]
    runs = over_scenarios(bench, outcome, transient)
    began = runs.fault_began
    yield rows.figure("a transient fault, then `rendezvous`: runs in which it began", began.sum())
    yield rows.figure("of those, runs that aborted", runs.aborted[began].sum())
    yield rows.requirement("of those, runs not in the hold 48 h later", np.sum(~runs.holds[began]), most=0)
    yield rows.keeps_out("least range (m)", runs.least_range_m)
