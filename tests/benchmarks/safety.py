"""The tables of `make accuracy` that fly the `gauntlet`: whether faults are survived, and at what price."""

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import Row
from hil.scenario.load import load_scenario
from hil.scenario.schema import Fault

HOUR = 3600
OTHER_SEEDS = 100_000  # Added to a run's seed to draw its second fault.
SETTLING_S = 1800  # From the end of a fault to the ground's command.
PATIENCE_S = 48 * HOUR  # For the second approach.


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


def passes(fault):
    return fault.kind in ("bit-flip", "command") or (fault.duration_s or np.inf) <= 2 * HOUR


def commanded_again(scenario):
    fault = scenario.faults[0]
    at_s = fault.start_s + (fault.duration_s or 0) + SETTLING_S
    again = Fault(kind="command", command="rendezvous", within_m=fault.within_m, start_s=at_s)
    changes = {"faults": [fault, again], "duration_s": 2 * PATIENCE_S, "stop_after_fault_s": PATIENCE_S}
    return scenario.model_copy(update=changes)


def outcome(scenario):
    """The least range, whether the fault began, whether it aborted and ended in the hold, and the Δv."""
    flown = fly_in_memory(scenario)
    events, last = flown.records[packets.EVENT], flown.records[packets.GUIDANCE][-1]
    aborted = (events["mode"][events["event"] == Event.MODE_CHANGED] == Mode.RETREAT).any()
    holds = last["mode"] == Mode.HOLD and abs(np.linalg.norm(flown.relative[-1, :3]) - 100) < 5
    return flown.least_range_m, None not in flown.fault_starts_s[:1], aborted, holds, last["delta_v_mps"]


def survival_rows(runs, most_breaches):
    least, began, aborted, holds, delta_v = runs.T
    yield Row(f"runs of {len(runs)} that enter the 50 m sphere", "", np.sum(least < 50), most_breaches)
    yield Row("least range (m)", "", least.min())
    yield Row("runs in which a fault began", "", began.sum())
    yield Row("runs that abort", "", aborted.sum())
    yield Row("runs that end in the hold", "", holds.sum())
    yield Row("Δv, worst (m/s)", "", delta_v.max())


def gauntlet(bench):
    yield from survival_rows(bench.each(outcome, map(drawn, range(1, 1001))), 0)


def two_faults(bench):
    yield from survival_rows(bench.each(outcome, map(with_two_faults, range(1, 301))), np.inf)


def persistence(bench):
    _, _, aborted, holds, _ = bench.each(outcome, (drawn(seed, faults=[]) for seed in range(1, 301))).T
    yield Row("no fault: runs of 300 that abort", "", aborted.sum(), 3)
    yield Row("no fault: runs that reach the hold", "", holds.sum())
    passing = [commanded_again(s) for s in map(drawn, range(1, 301)) if passes(s.faults[0])]
    least, began, aborted, holds, _ = bench.each(outcome, passing).T
    yield Row("a passing fault, then `rendezvous`: runs in which it began", "", began.sum())
    yield Row("of those, runs that aborted", "", aborted @ began)
    yield Row("of those, runs not in the hold 48 h later", "", (1 - holds) @ began, 0)
    yield Row("least range (m)", "", least.min(), least=50)
