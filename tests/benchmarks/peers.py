"""The core against Eigen and filterpy, timed in turn on the same problems."""

import ctypes
import subprocess
import time
from functools import cache

import numpy as np
from filterpy.kalman import KalmanFilter
from scipy.linalg import block_diag, expm

from fsw.codegen.build import compiler_flags
from tests.support import ROOT, compiled

MEASURED, VARIANCE = 0.1, 0.01


def best_of(rounds, *jobs):
    """The least time of each job, in seconds. They take turns, so that all meet the same machine."""
    times = np.empty((rounds, len(jobs)))
    for row in times:
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[index] = time.perf_counter() - start
    return times.min(axis=0)


def problem(size):
    """Transition, noise sources with their variances, and partials.

    Six states are dense. Eighteen have the LIDAR filter's structure: attitude and bias, two misalignments,
    and position and velocity; a star tracker sees the first and third, and a LIDAR all but bias and velocity.
    """
    random = np.random.default_rng(1)
    motion = expm(0.02 * (lambda a: a - a.T)(random.standard_normal((6, 6))))
    if size == 6:
        return motion, np.eye(6), np.full(6, 1e-4), random.standard_normal((2, 6))
    turn = expm(np.cross(np.eye(3), [1e-3, 2e-3, 3e-3]))
    attitude = np.block([[turn, -turn], [np.zeros((3, 3)), 0.999 * np.eye(3)]])
    noise = block_diag(np.eye(12), np.hstack([0.5 * turn, turn]))
    seen = np.repeat([[1, 0, 1, 1, 1, 0]], 3, axis=1) * random.standard_normal((3, 18))
    partials = np.vstack([np.kron([1, 0, 1, 0, 0, 0], np.eye(3)), seen])
    return block_diag(attitude, 0.999 * np.eye(6), motion), noise, np.full(15, 1e-4), partials


@cache
def eigen_run():
    """Built with the core's own flags."""
    library, source = ROOT / "build/eigen.so", ROOT / "tests/benchmarks/eigen.cpp"
    flags = [*compiler_flags(), "-DNDEBUG", "-shared", "-fPIC", "-I/usr/include/eigen3"]
    subprocess.run(["g++", *flags, source, "-o", library], check=True)
    run = ctypes.CDLL(library).eigen_run
    array = np.ctypeslib.ndpointer(float, flags="C")
    run.argtypes = [ctypes.c_int, array, array, array, ctypes.c_double, ctypes.c_double, ctypes.c_int, array]
    run.restype = None
    return run


def against_eigen(size):
    """Seconds for one predict and update, of the state and its covariance: ours, and Eigen's."""
    transition, noise, variances, partials = map(np.ascontiguousarray, problem(size))
    repeats = 10_000 if size == 6 else 1000
    algebra, covariance = compiled("benchmarks/algebra.pyx"), noise.T * variances @ noise

    def ours():
        return algebra.run(transition, noise, variances, partials, MEASURED, VARIANCE, repeats)

    def theirs():
        result = np.empty(2 * size)
        eigen_run()(size, transition, covariance, partials, MEASURED, VARIANCE, repeats, result)
        return result

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-8, atol=1e-12)
    return best_of(200, ours, theirs) / repeats


def filterpy_job(size, repeats):
    transition, noise, variances, partials = problem(size)
    kalman = KalmanFilter(size, len(partials))
    kalman.F, kalman.Q, kalman.H = transition, noise.T * variances @ noise, partials
    kalman.R *= VARIANCE
    measured = np.full(len(partials), MEASURED)

    def job():
        for _ in range(repeats):
            kalman.predict()
            kalman.update(measured)

    return job
