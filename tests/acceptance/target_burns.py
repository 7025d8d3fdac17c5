"""A target that manoeuvres: whether its burn is detected, sized and timed, and how often falsely."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.acceptance.limits import total_variation
from tests.acceptance.runs import HOUR, count_of, over_scenarios, sigmas_off

ORBIT_S = 5740
SOLVED = (Event.TARGET_BURN_SIZE, Event.TARGET_BURN_AGE)


def with_target_burn(seed, hours=16, burns=True):
    """The target is 30 km off, with eclipses, and burns after 6 to 10 h."""
    random = np.random.default_rng(seed)
    direction = random.normal(size=3)
    delta_v = np.exp(random.uniform(np.log(0.02), np.log(1))) * direction / np.linalg.norm(direction)
    burn = {
        "craft": "target",
        "start_s": 10 * int(random.uniform(2160, 3600)),
        "delta_v_mps": delta_v.tolist(),
    }
    changes = {
        "seed": seed,
        "duration_s": hours * HOUR,
        "minor_period_s": 10,
        "major_cycles": 1,
        "truth.gravity_degree": 20,
        "first_guess.range_error": None,
        "chaser": {
            "semi_major_axis_m": 6_928_137.0,
            "ey": 0.001,
            "inclination_deg": 97.6,
            "drag_m2pkg": 0.011,
        },
        "chaser.node_deg": random.uniform(0, 360),
        "target.state": [0, 30e3 * int(random.choice([-1, 1])), *random.uniform(-500, 500, 4).tolist()],
        "attitude.mode": "track",
        "camera.period_s": int(random.choice([10, 30, 60])),
        "camera.eclipses": True,
        "burns": [burn] * burns,
    }
    return load_scenario("far-range", changes)


class Detection(NamedTuple):
    early_alarms: int
    delay_orbits: float
    size_error: float  # As a share of the burn.
    time_error_s: float
    # The rest is from an orbit after the detection, or from two orbits after the burn if that is sooner.
    worst_sigmas: float
    variation: float
    first_sigma_share: float


def detection(scenario):
    flown, burn = fly_in_memory(scenario), scenario.burns[0]
    events, estimates = flown.records[packets.EVENT], flown.estimates
    times_s = flown.seconds(events)
    alarms_s = times_s[events["event"] == Event.TARGET_MANOEUVRED]
    found_s = alarms_s[alarms_s > burn.start_s].min(initial=np.inf)
    later = estimates.time_s >= min(found_s, burn.start_s + ORBIT_S) + ORBIT_S
    sizes, ages = (np.flatnonzero((events["event"] == kind) & (times_s > found_s)) for kind in SOLVED)
    size_error = events["value"][sizes[0]] / np.linalg.norm(burn.delta_v_mps) - 1 if len(sizes) else np.nan
    time_error_s = times_s[ages[0]] - events["value"][ages[0]] - burn.start_s if len(ages) else np.nan
    sigmas = sigmas_off(estimates)[later]
    return Detection(
        early_alarms=np.sum(alarms_s <= burn.start_s),
        delay_orbits=(found_s - burn.start_s) / ORBIT_S,
        size_error=size_error,
        time_error_s=time_error_s,
        worst_sigmas=sigmas.max(),
        variation=total_variation(sigmas),
        first_sigma_share=estimates.range_sigma[later][0] / estimates.range[later][0],
    )


def alarms(scenario):
    return count_of(Event.TARGET_MANOEUVRED, fly_in_memory(scenario))


def target_burns(bench):
    runs = over_scenarios(bench, detection, map(with_target_burn, range(1, 201)))
    yield rows.failed_runs("burns of 200 that are not detected within an orbit", runs.delay_orbits >= 1, 0.05)
    yield rows.figure("median delay (s)", ORBIT_S * np.median(runs.delay_orbits))
    yield rows.worst_epoch("worst epoch from an orbit after that (σ)", runs.worst_sigmas, runs.variation)
    yield rows.figure("median sigma then (%)", 100 * np.median(runs.first_sigma_share))
    yield rows.figure("median error of the size (%)", 100 * np.nanmedian(np.abs(runs.size_error)))
    yield rows.figure("median error of the time (s)", np.nanmedian(np.abs(runs.time_error_s)))
    quiet = (with_target_burn(seed, 5 * 24, burns=False) for seed in range(1, 21))
    yield rows.events("false alarms in 100 days", bench.each(alarms, quiet).sum(), expected=9)
