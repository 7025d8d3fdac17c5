"""Models, simulated scans of them, and the errors of fits."""

import csv
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from gse.pose.model import prepare_model
from hil.devices.scan import ScanSettings, scan
from hil.truth.rays import RayCaster
from hil.truth.shapes import BUILT_IN

SETTINGS = ScanSettings()
# What each shape's definition says: its free axis, and its turns.
HALF_TURNS = Rotation.from_quat(np.eye(4)[::-1])
TRUE_SYMMETRY = {"rocket-body": ([0, 0, 1], HALF_TURNS[:1]), "box-with-panels": (None, HALF_TURNS)}


@cache
def body_of(name):
    return RayCaster(BUILT_IN[name]().mesh)


@cache
def model_of(name):
    return prepare_model(body_of(name).mesh)


def drawn_pose(rng, near_m=50, far_m=200):
    """A position anywhere around the sensor, and any attitude."""
    direction = Rotation.from_quat(rng.standard_normal(4)).apply([1, 0, 0])
    return rng.uniform(near_m, far_m) * direction, Rotation.from_quat(rng.standard_normal(4))


def scan_at(body, pose, rng, settings=SETTINGS):
    return scan(body, pose[0], pose[1].as_quat(), settings, rng)


def error_of(fit, pose, axis=None, turns=HALF_TURNS[:1]):
    """Of the model's origin and of the attitude, in the sensor's axes, to the nearest pose that is alike."""
    found, alike = Rotation.from_quat(fit.quaternion), pose[1] * turns
    if axis is None:
        errors = (alike * found.inv()).as_rotvec()
    else:
        errors = [
            Rotation.align_vectors(each.apply(axis), found.apply(axis))[0].as_rotvec() for each in alike
        ]
    return np.concatenate([pose[0] - fit.position_m, min(errors, key=np.linalg.norm)])


def squared_sigmas(fit, error):
    """The normalised squared error, and its degrees of freedom."""
    variances, axes = np.linalg.eigh(fit.covariance_at([0, 0, 0]))
    free = len(fit.unobservable)
    return float(((error @ axes[:, free:]) ** 2 / variances[free:]).sum()), 6 - free
