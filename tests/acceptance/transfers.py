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


def cost_ratio(stages, seed):
    chaser, change, window_s, period_s, thrust_mps2 = drawn_transfer(seed)
    slots = int(SLOTS * window_s / period_s)
    times_s = (np.arange(slots) + 0.5) * window_s / slots
    effects = np.array([stages.impulse_effects(chaser, time_s, window_s) for time_s in times_s])
    cost_mps, _ = stages.transfer(chaser, change, window_s, thrust_mps2)
    return cost_mps / convex_optimum(effects, change, thrust_mps2 * window_s / slots)


def transfers(_bench):
    stages = compiled("fsw/core/stages.pyx")
    ratios = np.array([cost_ratio(stages, seed) for seed in range(2000, 2200)])
    for index, name in enumerate(ORBITS):
        excess = 100 * (ratios[(np.arange(2000, 2200) % len(ORBITS)) == index] - 1)
        yield rows.figure(f"{name}: cost over the optimum, median (%)", np.median(excess))
        yield rows.requirement(f"{name}: the worst of {len(excess)} (%)", excess.max(), 2)
