"""`make constants`: what roe's process noise stands for, measured in EGM2008 and NRLMSISE-00."""

import math

import numpy as np

from fsw.core._orbits import Theory, between
from gse.astro.density import density as atmospheric_density
from gse.astro.field import MU, RADIUS
from gse.astro.frames import relative_rtn
from gse.astro.orientation import tirs_from_cirs
from gse.astro.time import NS
from gse.terminal.output import print_table
from hil.scenario.load import load_scenario
from hil.truth.world import World

STEP_S, SEPARATION_M, ORBIT_SHARE = 60, 30e3, 0.05
THEORY = Theory(True, True, [])


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def a_day(height_km, random, elements, **changes):
    """The truth on a random orbit and date, and its mean motion."""
    a, (ex, ey) = RADIUS + 1e3 * height_km, 0.003 * random.standard_normal(2)
    angles = {"inclination_deg": random.uniform(20, 100), "node_deg": random.uniform(0, 360)}
    changes |= {
        "chaser": {"semi_major_axis_m": a, "ex": ex, "ey": ey, **angles},
        "target": {"coordinates": "mean-elements", "state": list(elements)},
        "start_utc": f"2024-{random.integers(1, 13):02}-{random.integers(1, 29):02}T05:00:00Z",
        "duration_s": 86_400,
    }
    world = World(load_scenario("far-range", changes), STEP_S * NS)
    return world.advance(world.cycles), math.sqrt(MU / a**3)


def field_errors(height_km, share, random):
    """The model is fitted to arcs of two orbits. Returns the residuals, and the walk from arc to arc."""
    vectors = share * SEPARATION_M * random.standard_normal(4) / 2
    truth, n = a_day(height_km, random, [0, SEPARATION_M, *vectors.tolist()])
    means = np.array([THEORY.to_mean(state, 0) for state in truth.chaser])
    relative, units = relative_rtn(truth.chaser, truth.target), np.repeat([1, 1 / n], 3)
    rows = round(2 * math.tau / n / STEP_S)
    residuals, fits = [], []
    for first in range(0, len(means) - rows, rows):
        arc, times = means[first : first + rows], STEP_S * np.arange(rows, dtype=float)
        start = between(arc[0], THEORY.to_mean(truth.target[first], 0))
        base, *nudged = (
            units * THEORY.relative_states(arc[0], start + step, arc, times, False, 3)
            for step in [np.zeros(6), *np.eye(6)]
        )
        partials = np.column_stack([(path - base).ravel() for path in nudged])
        left = (units * relative[first : first + rows] - base).ravel()
        change = np.linalg.lstsq(partials, left)[0]
        residuals += list((left - partials @ change).reshape(-1, 6))
        fits.append((arc[0], start + change))
    span_s = 2 * rows * STEP_S
    walks = [
        (later - THEORY.drift_relative(mean, earlier, span_s)[0]) / math.sqrt(span_s)
        for (mean, earlier), (_, later) in zip(fits, fits[2:], strict=False)
    ]
    at_surface = ((RADIUS + 1e3 * height_km) / RADIUS) ** 4 / SEPARATION_M
    return at_surface * rms(residuals, 0), at_surface * rms(walks, 0)


def density_figures(height_km, random):
    """The density's swing in each orbit, its faster changes, and the random walks of its mean and its swing.

    All are in units of the mean density.
    """
    truth, n = a_day(height_km, random, [0, SEPARATION_M, 0, 0, 0, 0], **{"truth.model": "j2"})
    positions = np.einsum("nij,nj->ni", tirs_from_cirs(truth.times_ns), truth.chaser[:, :3])
    density = np.array(list(map(atmospheric_density, truth.times_ns.tolist(), positions)))
    density /= density.mean()
    u, rows = np.array([THEORY.to_mean(state, 0)[1] for state in truth.chaser]), round(math.tau / n / STEP_S)
    basis = np.column_stack([np.ones_like(u), np.cos(u), np.sin(u)])
    orbits = [slice(first, first + rows) for first in range(0, len(u) - rows, rows)]
    fits = np.array([np.linalg.lstsq(basis[orbit], density[orbit])[0] for orbit in orbits])
    faster = [density[orbit] - basis[orbit] @ fit for orbit, fit in zip(orbits, fits, strict=True)]
    walks = (fits[4:] - fits[:-4]) / math.sqrt(4 * rows * STEP_S)
    return rms(fits[:, 1:]), rms(faster), rms(walks[:, 0]), rms(walks[:, 1:])


def main():
    random, table = np.random.default_rng(1), []
    for height_km in (380, 550, 800, 1200):
        on_track, circling = (
            rms([field_errors(height_km, share, random) for _ in range(4)], 0) for share in (0, ORBIT_SHARE)
        )
        others = [0, 2, 3, 4, 5]
        separation = rms(on_track[1, others])
        orbit = math.sqrt(max(rms(circling[1, others]) ** 2 - separation**2, 0)) / ORBIT_SHARE
        atmosphere = rms([density_figures(height_km, random) for _ in range(8)], 0)
        figures = [separation, orbit, circling[1, 1], *atmosphere]
        short = " ".join(f"{value:.1e}" for value in circling[0])
        table.append((f"{height_km} km", *(f"{value:.2g}" for value in figures), short))
    names = (
        "SEPARATION_WALK ORBIT_WALK LAMBDA_WALK DENSITY_SWING FAST_DRAG DRAG_WALK SWING_WALK SHORT_PERIODS"
    )
    print_table([("", *names.split()), *table])


if __name__ == "__main__":
    main()
