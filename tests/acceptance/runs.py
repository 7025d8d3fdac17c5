"""What the campaigns share: spreading runs over the workers, and the range figures of one run."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Mode
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance.limits import total_variation
from tests.acceptance.rows import mean_nees, rms_error, rms_sigmas, worst_epoch

HOUR, DAY = 3600, 86_400
SLOW_CYCLE = {"minor_period_s": 5, "major_cycles": 2}  # It takes a quarter of the time to fly.
NEES_FLOOR = 2


def over_jobs(bench, measure, jobs):
    """`measure` gives a named tuple for each job. This returns that tuple with an array in each field."""
    runs = list(bench.workers.map(measure, jobs))
    return type(runs[0])(*(np.array(column) for column in zip(*runs, strict=True)))


def over_scenarios(bench, measure, scenarios):
    return over_jobs(bench, measure, ((scenario,) for scenario in scenarios))


def over_seeds(bench, measure, name, changes, runs):
    """Only the noise differs between these runs. A scenario's dispersions are drawn once."""
    scenario = load_scenario(name, changes)
    seeded = (scenario.model_copy(update={"seed": seed}) for seed in range(1, runs + 1))
    return over_scenarios(bench, measure, seeded)


def count_of(event, flown):
    return np.count_nonzero(flown.records[packets.EVENT]["event"] == event)


def ends_in_hold(flown):
    """The core reports the hold, and the true range is within 5 m of its 100 m."""
    mode = flown.records[packets.GUIDANCE]["mode"][-1]
    return mode == Mode.HOLD and abs(np.linalg.norm(flown.relative[-1, :3]) - 100) < 5


def sigmas_off(estimates):
    """The size of the range error at each epoch, in the filter's own sigmas."""
    return np.abs(estimates.range_error) / estimates.range_sigma


class Ranging(NamedTuple):
    """The range errors of one run, in percent of the range and in sigmas."""

    percent_at_5_h: float
    last_percent: float
    sigmas_at_5_h: float
    last_sigmas: float
    worst_sigmas: float
    variation: float
    mean_nees: float

    @classmethod
    def of(cls, estimates):
        percent, sigmas = 100 * estimates.range_error / estimates.true_range, sigmas_off(estimates)
        at_5_h = np.flatnonzero(estimates.time_s <= 5 * HOUR)[-1]
        known = sigmas[~np.isnan(sigmas)]
        return cls(
            percent_at_5_h=percent[at_5_h],
            last_percent=percent[-1],
            sigmas_at_5_h=sigmas[at_5_h],
            last_sigmas=sigmas[-1],
            worst_sigmas=known.max(),
            variation=total_variation(known),
            mean_nees=np.nanmean(estimates.nees),
        )


def ranging(scenario):
    return Ranging.of(fly_in_memory(scenario).estimates)


def accuracy_rows(name, runs, at_5_h=None, at_end=None):
    """`at_5_h` and `at_end` are the required rms errors, in percent."""
    if at_5_h:
        yield rms_error(f"{name}: range error at 5 h, rms (%)", runs.percent_at_5_h, at_5_h)
    if at_end:
        yield rms_error(f"{name}: range error at the end, rms (%)", runs.last_percent, at_end)
    yield mean_nees(f"{name}: mean NEES", runs.mean_nees, NEES_FLOOR)


def consistency_rows(name, runs):
    """The rms shows a sigma that is always too small, and the worst epoch shows one that is so briefly."""
    yield rms_sigmas(f"{name}: range error at the end, rms (σ)", runs.last_sigmas)
    yield worst_epoch(
        f"{name}: worst epoch of {len(runs.variation)} runs (σ)", runs.worst_sigmas, runs.variation
    )
