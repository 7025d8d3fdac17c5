"""Models, simulated scans of them, and the errors of fits."""

import csv
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from gse.formats.clouds import read_cloud
from gse.pose.model import prepare_model
from hil.devices.scan import ScanSettings, scan
from hil.truth.rays import RayCaster
from hil.truth.shapes import BUILT_IN
from tests.support import SHARED

SCANS = SHARED / "scans"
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


@cache
def dragon_points():
    return read_cloud(SCANS / "dragon-model.ply").points


@cache
def dragon_model():
    return prepare_model(dragon_points())


def dragon_scans():
    """Each with its reference pose."""
    _, *rows = csv.reader((SCANS / "dragon-poses.csv").read_text().splitlines())
    poses = [(np.array(row[1:4], float), Rotation.from_quat(np.array(row[4:], float))) for row in rows]
    return [
        (read_cloud(SCANS / "dragon" / row[0]).points, pose) for row, pose in zip(rows, poses, strict=True)
    ]


def pose_error(found, true, axis=None, turns=HALF_TURNS[:1]):
    """Of the model's origin and of the attitude, in the sensor's axes, to the nearest pose that is alike."""
    alike = true[1] * turns
    if axis is None:
        errors = (alike * found[1].inv()).as_rotvec()
    else:
        seen = found[1].apply(axis)
        errors = [Rotation.align_vectors(each.apply(axis), seen)[0].as_rotvec() for each in alike]
    return np.concatenate([true[0] - found[0], min(errors, key=np.linalg.norm)])


def error_of(fit, true, *symmetry):
    return pose_error((fit.position_m, Rotation.from_quat(fit.quaternion)), true, *symmetry)


def squared_sigmas(fit, error):
    """The normalised squared error, and its degrees of freedom."""
    variances, axes = np.linalg.eigh(fit.covariance_at([0, 0, 0]))
    free = len(fit.unobservable)
    return float(((error @ axes[:, free:]) ** 2 / variances[free:]).sum()), 6 - free
