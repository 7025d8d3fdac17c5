"""The speed of vision against tetra3rs, on the Swarm frames."""

import math
import time
import timeit
from functools import partial

import numpy as np
import tetra3rs
from scipy.spatial.transform import Rotation

from fsw.vision import Status, Vision
from gse.images.lost import database
from tests.vision import swarm
from tests.vision.cameras import TIME_NS, Lens, scene, table_of

ROUNDS = 15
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


def crowding():
    """The cost of ten times the spots on one frame, beyond that of the frame with its stars alone."""
    lens, times = Lens(1024, 1024, limit=6), {}
    vision = Vision(lens.camera, table_of(TIME_NS))
    for count in 0, 90, 900, 9000:
        rng = np.random.default_rng(0)
        attitude, hint, targets = scene(lens, rng, count)
        pixels = lens.draw(rng, attitude, targets, np.full(count, lens.limit - 0.5))
        times[count] = min(timeit.repeat(partial(vision.process, pixels, hint), number=1, repeat=ROUNDS))
    whole, added = times[900] / times[90], (times[900] - times[0]) / (times[90] - times[0])
    print(f"900 spots over 90: {whole:.1f} times the time, or {added:.1f} beyond the stars'; ", end="")
    print(f"9,000 over 900: {times[9000] / times[900]:.1f}")


if __name__ == "__main__":
    speed(swarm.shots())
    crowding()
