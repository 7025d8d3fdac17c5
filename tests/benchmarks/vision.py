"""The figures of docs/images.md: vision on the Swarm frames, and its speed against tetra3rs."""

import math
import time

import erfa
import numpy as np
import tetra3rs
from scipy.spatial.transform import Rotation

from fsw.vision import Status, Vision
from gse.images.lost import database
from tests.vision import swarm
from tests.vision.cameras import CAMERAS, trial

ROUNDS = 30
HINT_DEG = 0.3


def contestants(shot, rng):
    """Both get the same hint and search radius. tetra3rs runs on one thread, as vision does, and its
    centroids are stretched to square pixels off the clock."""
    pixels, camera = shot.exposure.picture.pixels, shot.camera
    error = rng.standard_normal(3)
    hint = shot.attitude * Rotation.from_rotvec(math.radians(HINT_DEG) * error / np.linalg.norm(error))
    vision, quaternion = Vision(camera, shot.exposure.sky.table), hint.as_quat().tolist()
    aspect, patterns = camera.focal_x_px / camera.focal_y_px, database(14.0)
    options = {
        "camera_model": tetra3rs.CameraModel(camera.focal_x_px, camera.width, round(aspect * camera.height)),
        "attitude_hint": hint.inv().as_matrix()[[2, 0, 1]],
        "hint_uncertainty_deg": 1.0,
    }

    def solver(extract):
        found = np.array([(c.x, aspect * c.y, c.brightness) for c in extract(pixels, threads=1).centroids])
        assert patterns.solve_from_centroids(found, **options)
        return lambda: patterns.solve_from_centroids(found, **options)

    assert vision.process(pixels, quaternion).status == Status.SOLVED
    return {
        "vision, pixels to packets": lambda: vision.process(pixels, quaternion),
        "tetra3rs, extract": lambda: tetra3rs.extract_centroids(pixels, threads=1),
        "tetra3rs, solve": solver(tetra3rs.extract_centroids),
        "vision, spots": lambda: vision.find(pixels),
        "tetra3rs, fast extract": lambda: tetra3rs.extract_centroids_fast(pixels, threads=1),
        "tetra3rs, solve after fast": solver(tetra3rs.extract_centroids_fast),
    }


def speed(shots):
    """Each frame's best time. The frames take turns, so that no branch predictor learns one."""
    rng = np.random.default_rng(0)
    jobs = [contestants(shot, rng) for shot in shots]
    best = {name: np.full(len(jobs), np.inf) for name in jobs[0]}
    for _ in range(ROUNDS):
        for name, times in best.items():
            for index, job in enumerate(jobs):
                start = time.perf_counter()
                job[name]()
                times[index] = min(times[index], time.perf_counter() - start)
    for name, times in best.items():
        print(f"{name:28}{1e3 * times.mean():.3f} ms")
    whole, extract, solve, spots, fast, after_fast = (times.mean() for times in best.values())
    print(f"times faster: whole {(extract + solve) / whole:.2f}, spots {fast / spots:.2f}, ", end="")
    print(f"whole against the fast extractor {(fast + after_fast) / whole:.2f}")


def accuracy(shots):
    for folder in "swarm", "ground":
        misses = [swarm.reference_misses(frame)[0] for frame in swarm.surveyed(folder).frames if frame.solved]
        print(f"{folder}: {len(misses)} solved, off by {np.median(misses):.1f}″, worst {max(misses):.1f}″")
    for name, chosen in ("in the calibration", shots), ("left out of it", swarm.left_out(shots)):
        misses = swarm.bright_misses(chosen) / erfa.DAS2R
        print(f"{len(misses)} stars brighter than Hp 6, frame {name}: median {np.median(misses):.1f}″")
    for clear_px in 0, 10:
        rng = np.random.default_rng(1)
        misses, others = np.transpose([swarm.paste(s, rng, clear_px) for s in shots for _ in range(20)])
        passed = (misses < 15 * erfa.DAS2R) & (others <= 12)
        print(
            f"pasted {clear_px} px or more from any spot: {passed.mean():.1%} of {len(passed)}; "
            f"reported {np.mean(misses < 1e-3):.1%}, median {np.median(misses) / erfa.DAS2R:.1f}″, "
            f"others {np.median(others):.0f}, over 12 in {np.mean(others > 12):.1%}"
        )


def drawn():
    print("camera: solved, targets found, their rms error in pixels and in sigmas, false unknowns a frame")
    for name, lens in CAMERAS.items():
        outcomes = [trial(lens, np.random.default_rng(seed)) for seed in range(100, 160)]
        solved = [outcome for outcome in outcomes if outcome]
        errors, sigmas = (np.concatenate([outcome[i] for outcome in solved]) for i in range(2))
        found = np.isfinite(errors)
        rms_px = np.sqrt(np.mean(errors[found] ** 2) / 2) * lens.camera.focal_x_px
        ratio = np.sqrt(np.mean((errors / sigmas)[found] ** 2) / 2)
        false = np.mean([outcome[2] for outcome in solved])
        figures = f"{found.mean():.1%}  {rms_px:.3f}  {ratio:.2f}  {false:.2f}"
        print(f"{name:12}{len(solved)}/{len(outcomes)}  {figures}")


if __name__ == "__main__":
    speed(swarm.shots())
    accuracy(swarm.shots())
    drawn()
