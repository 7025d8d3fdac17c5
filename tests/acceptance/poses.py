"""The pose solver with no guess: on real scans, on simulated ones, and on scans of other bodies."""

from typing import NamedTuple

import numpy as np

from fsw.pose import Solver
from tests.acceptance import rows
from tests.acceptance.runs import over_jobs
from tests.pose import scenes
from tests.pose.other_shapes import distorted, other_cloud

FIRST_SEED = 60_001  # The solver was developed on seeds below 1,000.
RUNS = 200
WRONG_M, WRONG_DEG = 0.2, 2  # Some tens of sigmas.


class Acquisition(NamedTuple):
    solved: bool
    error_m: float
    error_deg: float
    sigmas: float  # The rms over the observable components.


def acquisition(model, points, pose, *symmetry):
    fit = Solver(model).process(points)
    if not fit.solved:
        return Acquisition(False, np.nan, np.nan, np.nan)
    error = scenes.error_of(fit, pose, *symmetry)
    squares, count = scenes.squared_sigmas(fit, error)
    error_m, error_rad = np.linalg.norm(error.reshape(2, 3), axis=1)
    return Acquisition(True, error_m, np.degrees(error_rad), np.sqrt(squares / count))


def simulated(name, seed):
    random = np.random.default_rng(seed)
    pose = scenes.drawn_pose(random)
    points = scenes.scan_at(scenes.body_of(name), pose, random)
    return acquisition(scenes.model_of(name), points, pose, *scenes.TRUE_SYMMETRY[name])


def simulated_scans(bench):
    for name in scenes.TRUE_SYMMETRY:
        runs = over_jobs(bench, simulated, ((name, FIRST_SEED + run) for run in range(RUNS)))
        wrong = (runs.error_m > WRONG_M) | (runs.error_deg > WRONG_DEG)
        yield rows.requirement(f"{name}: scans of {RUNS} acquired", runs.solved.sum(), least=0.95 * RUNS)
        yield rows.requirement(f"{name}: wrong, outside its symmetry", wrong.sum(), 0)
        yield rows.figure(f"{name}: position, median (cm)", 100 * np.nanmedian(runs.error_m))
        yield rows.figure(f"{name}: position, worst (cm)", 100 * np.nanmax(runs.error_m))
        yield rows.figure(f"{name}: attitude, median (°)", np.nanmedian(runs.error_deg))
        yield rows.figure(f"{name}: attitude, worst (°)", np.nanmax(runs.error_deg))
        yield rows.rms_sigmas(f"{name}: error, rms (σ)", runs.sigmas[runs.solved])


def real(index):
    return acquisition(scenes.dragon_model(), *scenes.dragon_scans()[index])


def real_scans(bench):
    """It has no rows without ../shared/scans."""
    if scenes.SCANS.is_dir():
        runs = over_jobs(bench, real, ((index,) for index in range(12)))
        yield rows.requirement("scans of 12 that are solved", runs.solved.sum(), least=12)
        yield rows.requirement("position, median (cm)", 100 * np.median(runs.error_m), 1)
        yield rows.requirement("attitude, median (°)", np.median(runs.error_deg), 0.1)
        yield rows.figure("error, rms (σ)", rows.rms(runs.sigmas))


class Refusal(NamedTuple):
    solved: bool


def model_named(name):
    return scenes.dragon_model() if name == "dragon" else scenes.model_of(name)


def stranger(name, index):
    """Of every ten scans, one is of the other built-in body."""
    random, model = np.random.default_rng(FIRST_SEED + index), model_named(name)
    if index % 10 == 0:
        other = next(each for each in scenes.TRUE_SYMMETRY if each != name)
        points = scenes.scan_at(scenes.body_of(other), scenes.drawn_pose(random), random)
    else:
        points = other_cloud(index, 2 * model.radius_m, random)
    return Refusal(Solver(model).process(points).solved)


def rescaled(name, index):
    random = np.random.default_rng(FIRST_SEED + index)
    if name == "dragon":
        points = scenes.dragon_scans()[index // 10 % 12][0]
    else:
        points = scenes.scan_at(scenes.body_of(name), scenes.drawn_pose(random), random)
    return Refusal(Solver(model_named(name)).process(distorted(points, random)).solved)


def other_shapes(bench):
    for name in [*scenes.TRUE_SYMMETRY, *["dragon"] * scenes.SCANS.is_dir()]:
        solved = np.flatnonzero(over_jobs(bench, stranger, ((name, run) for run in range(RUNS))).solved)
        yield rows.requirement(f"clouds of {RUNS} that are taken for the {name} {solved}", len(solved), 0)
        copies = over_jobs(bench, rescaled, ((name, run) for run in range(5, RUNS, 10))).solved
        yield rows.requirement(
            f"scans of {len(copies)} of a larger or smaller {name} that are solved", copies.sum(), 0
        )
