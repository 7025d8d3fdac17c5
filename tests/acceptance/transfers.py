"""The planner's transfers, against a convex solver on a grid of times that is twice as fine."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from gse.astro.field import MU
from tests.acceptance import rows
from tests.support import compiled

SLOTS = 64  # In an orbit.
# The perigee's radius, and the bounds of the eccentricity and of the inclination.
ORBITS = {
    "low": (6.95e6, (0, 0.003), (0.2, 1.75)),
    "eccentric": (7.0e6, (0.02, 0.2), (0.2, 1.75)),
    "geostationary": (4.216e7, (0, 5e-4), (0, 0.002)),
}


def drawn_transfer(seed):
    """The chaser's state, the change of the elements, the window and the limit of thrust."""
    random = np.random.default_rng([seed, 30])
    perigee_m, eccentricities, tilts = list(ORBITS.values())[seed % len(ORBITS)]
    e, anomaly = random.uniform(*eccentricities), random.uniform(0, 2 * np.pi)
    p, turn = perigee_m * (1 + e), [random.uniform(0, 6), random.uniform(*tilts), random.uniform(0, 6)]
    position = p / (1 + e * np.cos(anomaly)) * np.array([np.cos(anomaly), np.sin(anomaly), 0])
    velocity = np.sqrt(MU / p) * np.array([-np.sin(anomaly), e + np.cos(anomaly), 0])
    chaser = Rotation.from_euler("ZXZ", turn).apply([position, velocity]).ravel()
    period_s = 2 * np.pi * np.sqrt((perigee_m / (1 - e)) ** 3 / MU)
    change = random.normal(size=6) * 10 ** random.uniform(1, 2.7, 6) * [0.5, 10, 1, 1, 1, 1]
    return chaser, change, random.uniform(1.5, 12) * period_s, period_s, 10 ** random.uniform(-3.4, -1.3)


def convex_optimum(effects, change, most_mps):
    """A second-order cone programme. Each slot has its size and its burn as variables."""
    slots = len(effects)
    reaches = np.concatenate([np.zeros((slots, 1, 6)), effects], axis=1).reshape(-1, 6).T / 1e3
    sizes = sparse.kron(sparse.eye(slots), [[1, 0, 0, 0]])
    constraints = sparse.vstack([reaches, sizes, -sparse.eye(4 * slots)]).tocsc()
    limits = np.concatenate([change / 1e3, np.full(slots, most_mps), np.zeros(4 * slots)])
    cones = [clarabel.ZeroConeT(6), clarabel.NonnegativeConeT(slots), *slots * [clarabel.SecondOrderConeT(4)]]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    no_square, costs = sparse.csc_matrix((4 * slots, 4 * slots)), np.tile([1.0, 0, 0, 0], slots)
    solution = clarabel.DefaultSolver(no_square, costs, constraints, limits, cones, settings).solve()
    assert "Solved" in str(solution.status)
    return solution.obj_val


def least_cost(stages, chaser, change, window_s, period_s, thrust_mps2):
    slots = int(SLOTS * window_s / period_s)
    times_s = (np.arange(slots) + 0.5) * window_s / slots
    effects = np.array([stages.impulse_effects(chaser, time_s, window_s) for time_s in times_s])
    return convex_optimum(effects, change, thrust_mps2 * window_s / slots)


def cost_ratio(stages, seed):
    chaser, change, window_s, period_s, thrust_mps2 = drawn_transfer(seed)
    cost_mps, _ = stages.transfer(chaser, change, window_s, thrust_mps2)
    return cost_mps / least_cost(stages, chaser, change, window_s, period_s, thrust_mps2)


def safe_and_least_cost(stages, seed):
    """In low orbit, from a safety ellipse 1 to 20 km away to one of 100 or 200 m, about the target or 1 km
    short of it. The optimum has the same end state, time and thrust as the flight, and ignores the sphere."""
    chaser, _, _, period_s, thrust_mps2 = drawn_transfer(len(ORBITS) * seed)
    random = np.random.default_rng([seed, 33])
    side, angles = random.choice([-1, 1]), random.uniform(0, 2 * np.pi) + random.uniform(-0.2, 0.2, 2)
    vectors = random.uniform(150, 600, (2, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    start = [0, side * 1e3 * 20 ** random.uniform(), *vectors.ravel()]
    place = (0, 100) if seed % 2 else (side * 1e3, 200)
    if not (flown := stages.planned_flight(chaser, start, *place, thrust_mps2)):
        return np.nan, np.nan
    cost_mps, window_s, change = flown
    return cost_mps, least_cost(stages, chaser, np.array(change), window_s, period_s, thrust_mps2)


def transfers(_bench):
    stages = compiled("fsw/core/stages.pyx")
    ratios = np.array([cost_ratio(stages, seed) for seed in range(2000, 2200)])
    for index, name in enumerate(ORBITS):
        excess = 100 * (ratios[(np.arange(2000, 2200) % len(ORBITS)) == index] - 1)
        yield rows.figure(f"{name}: cost over the optimum, median (%)", np.median(excess))
        yield rows.requirement(f"{name}: the worst of {len(excess)} (%)", excess.max(), 2)


def cost_of_safety(_bench):
    stages = compiled("fsw/core/stages.pyx")
    safe, least = np.array([safe_and_least_cost(stages, seed) for seed in range(2000, 2200)]).T
    yield rows.requirement("transfers of 200 that do not arrive", np.isnan(safe).sum(), 0)
    yield rows.figure("Δv, median (m/s)", np.nanmedian(safe))
    for name, percentile in ("median", 50), ("90th percentile", 90), ("worst", 100):
        yield rows.figure(f"added, {name} (%)", np.nanpercentile(100 * (safe / least - 1), percentile))
        yield rows.figure(f"added, {name} (m/s)", np.nanpercentile(safe - least, percentile))
