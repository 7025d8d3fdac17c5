"""The tables of `make accuracy` for other orbits, other starts, and a target that burns."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import Row, rms
from hil.scenario.load import load_scenario

HOUR, ORBIT_S = 3600, 5740
SOLVED = (Event.TARGET_BURN_SIZE, Event.TARGET_BURN_AGE)
TRANSFER = {"semi_major_axis_m": 24.4e6, "ex": 0.7, "inclination_deg": 27.0}
GEOSTATIONARY = {"semi_major_axis_m": 42_164_170.0, "inclination_deg": 0.0}


class Orbit(NamedTuple):
    chaser: dict
    separation_m: float
    hours: float
    bound: float  # Cramér and Rao's on the final range, in percent.
    burns: tuple = ()


ROWS = {
    "equatorial, 600 km": Orbit({"semi_major_axis_m": 6_978_137.0, "inclination_deg": 0.0}, 30e3, 12, 1.1),
    "e = 0.2": Orbit({"semi_major_axis_m": 9e6, "ex": 0.2, "inclination_deg": 50.0}, 30e3, 24, 0.7),
    "e = 0.7": Orbit(TRANSFER, 50e3, 48, 0.3),
    # The bound of this start is the smoother's sigma: the mean separation is only 21 km.
    "e = 0.7, from the perigee": Orbit(TRANSFER | {"latitude_deg": 0.0}, 50e3, 48, 0.84),
    "geostationary, 100 km": Orbit(GEOSTATIONARY, 100e3, 72, 2.8),
    "geostationary, 30 km": Orbit(GEOSTATIONARY, 30e3, 72, 9.5),
    "the same with a burn": Orbit(
        GEOSTATIONARY, 30e3, 72, 1.0, ({"start_s": 86_400, "delta_v_mps": [0, 0, 0.05], "error": 0.01},)
    ),
}


def on_row(name, seed, **changes):
    """From where r = a, in any season. The craft differ by 1e-8 m/s² of sunlight and 10 % of drag."""
    row, random = ROWS[name], np.random.default_rng(seed)
    eccentricity = row.chaser.get("ex", 0)
    chaser = {"latitude_deg": float(np.degrees(np.pi / 2 - eccentricity))} | row.chaser
    stretch = np.sqrt((1 + eccentricity) / (1 - eccentricity)) if chaser["latitude_deg"] == 0 else 1
    lead_m = row.separation_m * random.choice([-1, 1]) / stretch
    phases = np.exp(2j * np.pi * random.random(2)) * 0.015 * row.separation_m
    areas = {"drag_m2pkg": 0.01, "radiation_m2pkg": 0.02}
    return load_scenario(
        "far-range",
        {
            "seed": seed,
            "start_utc": f"2024-{random.integers(1, 13):02}-10T00:00:00",
            "duration_s": row.hours * HOUR,
            "minor_period_s": 10,
            "major_cycles": 1,
            "first_guess.range_error": None,
            "truth.gravity_degree": 20,
            "chaser": chaser | areas | {"node_deg": random.uniform(0, 360)},
            "target.state": [0, float(lead_m), *phases.view(float).tolist()],
            "target.drag_m2pkg": 0.011,
            "target.radiation_m2pkg": 0.0222,
            "attitude.mode": "track",
            "camera.period_s": 60,
            "burns": list(row.burns),
            **changes,
        },
    )


def any_start(seed):
    """3 to 100 km either side, at e up to 0.06; a quarter on the track, a tenth on a collision course."""
    random = np.random.default_rng(seed)
    eccentricity, perigee = (
        random.choice([0.002, 0.06]) * random.random(),
        np.exp(2j * np.pi * random.random()),
    )
    lead_m = random.choice([-1, 1]) * np.exp(random.uniform(np.log(3e3), np.log(100e3)))
    kind = random.choice(["track", "collision", "any"], p=[0.25, 0.1, 0.65])
    vectors = random.uniform(-1, 1, 4) * min(0.05 * abs(lead_m), 800) * (kind == "any")
    offset_m = random.uniform(-1, 1) * min(0.005 * abs(lead_m), 100) * (kind == "any")
    if (
        kind == "collision"
    ):  # With δe as long as δa, the target touches the chaser's track once in each orbit.
        orbits = random.integers(2, 6) + abs(lead_m) // 5000
        offset_m = lead_m / (3 * np.pi * orbits)
        vectors[0] = offset_m
    changes = {
        "seed": seed,
        "start_utc": f"2024-{random.integers(1, 13):02}-10T00:00:00",
        "duration_s": 72 * HOUR,
        "minor_period_s": 5,
        "major_cycles": 2,
        "truth.gravity_degree": 8,
        "chaser.semi_major_axis_m": (6_378_137 + random.uniform(500e3, 900e3)) / (1 - eccentricity),
        "chaser.ex": eccentricity * perigee.real,
        "chaser.ey": eccentricity * perigee.imag,
        "chaser.inclination_deg": random.uniform(0, 100),
        "chaser.node_deg": random.uniform(0, 360),
        "chaser.latitude_deg": 0.0 if kind == "collision" else random.uniform(0, 360),
        "target.state": [offset_m, lead_m, *vectors],
    }
    return load_scenario("rendezvous", {key: np.asarray(value).tolist() for key, value in changes.items()})


def arrival(scenario):
    """The hours to the hold, or infinity; the Δv; and the least range."""
    flown = fly_in_memory(scenario)
    last = flown.records[packets.GUIDANCE][-1]
    holds = last["mode"] == Mode.HOLD and abs(np.linalg.norm(flown.relative[-1, :3]) - 100) < 5
    return flown.time_s[-1] / HOUR if holds else np.inf, last["delta_v_mps"], flown.least_range_m


def with_target_burn(seed, hours=16, burns=True):
    """At 30 km, with eclipses. The burn comes after 6 to 10 h."""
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


def detection(scenario):
    """Early alarms; the delay in orbits; the worst error an orbit on; errors of size and time; the sigma."""
    flown, burn = fly_in_memory(scenario), scenario.burns[0]
    events, estimates = flown.records[packets.EVENT], flown.estimates
    times_s = flown.seconds(events)
    alarms_s = times_s[events["event"] == Event.TARGET_MANOEUVRED]
    found_s = alarms_s[alarms_s > burn.start_s].min(initial=np.inf)
    later = estimates.time_s >= min(found_s, burn.start_s + ORBIT_S) + ORBIT_S
    sizes, ages = (np.flatnonzero((events["event"] == kind) & (times_s > found_s)) for kind in SOLVED)
    size_error = events["value"][sizes[0]] / np.linalg.norm(burn.delta_v_mps) - 1 if len(sizes) else np.nan
    time_error_s = times_s[ages[0]] - events["value"][ages[0]] - burn.start_s if len(ages) else np.nan
    worst = np.max(np.abs(estimates.range_error[later]) / estimates.range_sigma[later])
    share = estimates.range_sigma[later][0] / estimates.range[later][0]
    return (
        np.sum(alarms_s <= burn.start_s),
        (found_s - burn.start_s) / ORBIT_S,
        worst,
        size_error,
        time_error_s,
        share,
    )


def final_error(scenario):
    estimates = fly_in_memory(scenario).estimates
    sigmas = np.abs(estimates.range_error) / estimates.range_sigma
    return 100 * estimates.range_error[-1] / estimates.true_range[-1], sigmas[
        estimates.time_s >= HOUR / 2
    ].max()


def other_orbits(bench):
    for name, row in ROWS.items():
        percent, sigmas = bench.each(final_error, (on_row(name, seed) for seed in range(1, 31))).T
        yield Row(f"{name}: range error at the end, rms (%)", "", rms(percent), 2 * row.bound)
        yield Row(f"{name}: worst moment (σ)", "", sigmas.max(), 5)


def arrival_rows(name, runs, most_mps, least):
    hours, delta_v, nearest = runs.T
    arrived = np.isfinite(hours)
    yield Row(
        f"{name}: runs of {len(runs)} in the hold within {most_mps} m/s",
        "",
        np.sum(arrived & (delta_v <= most_mps)),
        least=least,
    )
    for what, values in (("time (h)", hours[arrived]), ("Δv (m/s)", delta_v)):
        yield Row(f"{name}: {what}, median", "", np.median(values))
        yield Row(f"{name}: {what}, worst", "", values.max())
    yield Row(f"{name}: least range (m)", "", nearest.min(), least=50)


def other_starts(bench):
    yield from arrival_rows("low orbit", bench.each(arrival, map(any_start, range(1, 201))), 15, 196)
    servicing = (load_scenario("geo-servicing", {"seed": seed}) for seed in range(1, 51))
    yield from arrival_rows("geo-servicing", bench.each(arrival, servicing), 10, 49)


def alarms(scenario):
    return (
        np.count_nonzero(fly_in_memory(scenario).records[packets.EVENT]["event"] == Event.TARGET_MANOEUVRED),
    )


def target_burns(bench):
    _, delay, worst, size, time_s, share = bench.each(detection, map(with_target_burn, range(1, 201))).T
    yield Row("burns of 200 that are detected within an orbit", "", np.sum(delay < 1), least=190)
    yield Row("median delay (s)", "", ORBIT_S * np.median(delay))
    yield Row("worst range error from an orbit after that (σ)", "", worst.max(), 4)
    yield Row("median sigma then (%)", "", 100 * np.median(share))
    yield Row("median error of the size (%)", "", 100 * np.nanmedian(np.abs(size)))
    yield Row("median error of the time (s)", "", np.nanmedian(np.abs(time_s)))
    quiet = (with_target_burn(seed, 5 * 24, burns=False) for seed in range(1, 21))
    yield Row("false alarms in 100 days", "", bench.each(alarms, quiet).sum(), 9)
