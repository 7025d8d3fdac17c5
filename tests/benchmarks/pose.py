"""The speed and accuracy of tracking against small_gicp, on one thread, with each side's model prepared."""

import math
import time
from functools import partial

import numpy as np
import small_gicp
from scipy.spatial.transform import Rotation

from fsw.pose import Solver
from gse.terminal.output import print_table
from tests.pose import scenes
from tests.support import SHARED

SCANS, ROUNDS = 40, 5
TURN_DEG, SHIFT_M = 3, 0.1  # From the last pose: a second of the fastest tumble, and of a slow approach.
MODEL_VOXEL_M, FARTHEST_MATCH_M = 0.02, 0.5
# small_gicp's method, and the voxel to which it thins a scan. 0.25 m is its default.
PEERS = [("GICP", None), ("GICP", 0.25), ("PLANE_ICP", None), ("PLANE_ICP", 0.25)]


def last_pose(pose, rng):
    turn, shift = (way / np.linalg.norm(way) for way in rng.standard_normal((2, 3)))
    return pose[0] + SHIFT_M * shift, Rotation.from_rotvec(math.radians(TURN_DEG) * turn) * pose[1]


def ours(model):
    """A contestant takes a scan and the last pose. It gives the call to time, and its result's reader."""
    solver = Solver(model)

    def contestant(points, start):
        track = partial(solver.process, points, (start[0], start[1].as_quat()))
        return track, lambda fit: (fit.position_m, Rotation.from_quat(fit.quaternion))

    return contestant


def peer(target, tree, method, voxel_m):
    """Off the clock, the scan is moved into the model's last axes. Left at its range, it takes far longer to
    converge. Only GICP needs the scan's covariances."""

    def track(points):
        cloud = small_gicp.voxelgrid_sampling(points, voxel_m) if voxel_m else small_gicp.PointCloud(points)
        if method == "GICP":
            small_gicp.estimate_covariances(cloud, num_neighbors=10)
        return small_gicp.align(target, cloud, tree, np.eye(4), method, FARTHEST_MATCH_M, num_threads=1)

    def pose_of(start, result):
        attitude = start[1] * Rotation.from_matrix(result.T_target_source[:3, :3]).inv()
        return start[0] - attitude.apply(result.T_target_source[:3, 3]), attitude

    return lambda points, start: (
        partial(track, start[1].inv().apply(points - start[0])),
        partial(pose_of, start),
    )


def contest(name, model, surface, scans, symmetry=()):
    """Each scan's best CPU time. The scans take turns, so that no cache holds one of them."""
    rng = np.random.default_rng(0)
    starts = [last_pose(pose, rng) for _, pose in scans]
    target, tree = small_gicp.preprocess_points(surface, MODEL_VOXEL_M)
    sides = {"fsw.pose": ours(model)}
    sides |= {
        f"{way}, {f'{at} m voxels' if at else 'all points'}": peer(target, tree, way, at) for way, at in PEERS
    }
    best, errors = np.full((len(sides), len(scans)), np.inf), np.zeros((len(sides), len(scans), 6))
    for _ in range(ROUNDS):
        for side, contestant in enumerate(sides.values()):
            jobs = [contestant(points, start) for (points, _), start in zip(scans, starts, strict=True)]
            for index, (track, pose_of) in enumerate(jobs):
                start_s = time.process_time()
                result = track()
                best[side, index] = min(best[side, index], time.process_time() - start_s)
                errors[side, index] = scenes.pose_error(pose_of(result), scans[index][1], *symmetry)
    times = best.mean(axis=1)
    medians = np.median(np.linalg.norm(errors.reshape(len(sides), -1, 2, 3), axis=3), axis=1)
    rows = [
        (
            side,
            f"{1e3 * each_s:.3f}",
            f"{each_s / times[0]:.1f}",
            f"{100 * m:.2f}",
            f"{math.degrees(rad):.3f}",
        )
        for side, each_s, (m, rad) in zip(sides, times, medians, strict=True)
    ]
    print_table([(name, "mean ms", "times ours", "median cm", "median °"), *rows])


def main():
    for name, symmetry in scenes.TRUE_SYMMETRY.items():
        model, rng = scenes.model_of(name), np.random.default_rng(4)
        poses = [scenes.drawn_pose(rng) for _ in range(SCANS)]
        scans = [(scenes.scan_at(scenes.body_of(name), pose, rng), pose) for pose in poses]
        contest(name, model, model.points_m, scans, symmetry)
    if SHARED.is_dir():
        contest("dragon", scenes.dragon_model(), scenes.dragon_points(), scenes.dragon_scans())


if __name__ == "__main__":
    main()
