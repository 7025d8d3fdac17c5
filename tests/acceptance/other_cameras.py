"""`gse images` on rendered frames that have every habit of other people's cameras at once.

Each camera has a mosaic, stripes, hot pixels, particle hits, a border of zeros, lit structure and a lens of
its own. Every frame has a streaked target or trailed stars, and every other pair has the Earth's limb too.
"""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import erfa
import numpy as np
from astropy.io import fits
from PIL import Image
from scipy.spatial.transform import Rotation

from fsw.vision import Kind
from fsw.vision.camera import PROJECTIONS
from gse.astro.field import RADIUS
from gse.astro.time import NS, utc_text
from gse.images.options import Options
from gse.images.survey import Survey
from hil.devices.light import magnitudes
from hil.devices.renderer import Renderer
from hil.scenario.load import load_scenario
from hil.truth.world import Snapshot
from tests.acceptance import rows
from tests.support import as_astrometric
from tests.vision.cameras import TIME_NS, stars_of
from tests.vision.writers import demosaiced, write_deep_png

SEEDS, FRAMES = range(41, 61), 10  # A camera for each seed. Vision was developed on those below.
SIDE, BLACK, NOISE_COUNTS = 512, 1000, 36  # The last is the renderer's on dark sky.
ORBIT_M, AIR_M = RADIUS + 600e3, 100e3
TRAIL_ELECTRONS = 10_000  # From the star that is the 40th brightest in an average field.
TARGET_ELECTRONS = (8000, 80_000)
STREAK_PX = (12, 50)
# A solution that is further from the truth is false, and a spot that is further is not the target.
FALSE_PX = 2
SIGMA_FLOOR = 0.5


def in_8_bits(raw, counts_per_step, black):
    return np.rint((demosaiced(raw) - BLACK) / counts_per_step + black).clip(0, 255).astype(np.uint8)


def as_fits(path, raw):
    fits.writeto(path.with_suffix(".fits"), raw, fits.Header({"BAYERPAT": "RGGB"}))


def as_raw_png(path, raw):
    Image.fromarray(raw >> 4).save(path.with_suffix(".png"), compress_level=1)


def as_deep_colour(path, raw):
    write_deep_png(path.with_suffix(".png"), np.rint(demosaiced(raw) / 16))


def as_jpeg(path, raw):
    Image.fromarray(in_8_bits(raw, NOISE_COUNTS / 2, 20)).save(path.with_suffix(".jpg"), quality=80)


def as_stretched_bmp(path, raw):
    """The sky is at black, and the counts are then multiplied."""
    stretched = np.minimum(in_8_bits(raw, NOISE_COUNTS, 0).astype(int) * 4, 255)
    Image.fromarray(stretched.astype(np.uint8)).save(path.with_suffix(".bmp"))


FORMS = as_fits, as_raw_png, as_deep_colour, as_jpeg, as_stretched_bmp


def camera(seed):
    random = np.random.default_rng([seed, 0])
    field_deg = math.exp(random.uniform(*np.log([10, 90])))
    share_of_sky = math.radians(field_deg) ** 2 / (4 * math.pi)
    fortieth = np.sort(stars_of(TIME_NS).magnitudes)[round(40 / share_of_sky)]
    imager = {
        "side_px": SIDE,
        "projection": PROJECTIONS[random.integers(len(PROJECTIONS))],
        "zero_magnitude_electrons": TRAIL_ELECTRONS * 10 ** (0.4 * fortieth),
        "blur_px": random.uniform(0.7, 1.3),
        "exposure_s": 1.0,
        "bayer": True,
        "stripe_electrons": random.uniform(10, 40),
        "border_px": int(random.integers(4, 30)),
        "structure": random.uniform(0.1, 0.25),
        "earth_electrons": 10 ** random.uniform(3, 5),
        "stray_light": 0,
    }
    changes = {"imager": imager, "clutter": {"hot_pixels": 150, "random_spots": 3}, "seed": seed}
    return load_scenario(
        "pixels", changes | {"camera.field_of_view_deg": field_deg, "camera.eclipses": False}
    )


def observer_for(number, attitude, renderer, random):
    """The limb hides up to a fifth of the field's width, or else the Earth is behind the camera."""
    if number // 2 % 2 == 0:
        return ORBIT_M * attitude.apply([0, 1, 0])
    heading, edge_rad = random.uniform(0, math.tau), SIDE / 2 / renderer.lens.focal_px
    angle = math.asin(RADIUS / ORBIT_M) + random.uniform(0.6, 0.8) * edge_rad
    return -ORBIT_M * attitude.apply(erfa.s2c(heading, math.pi / 2 - angle)[[0, 2, 1]])


def scene(number, scenario, renderer, random):
    """The truth, the camera's attitude and its spin. Odd frames follow the target."""
    attitude, stars = Rotation.random(rng=random), stars_of(TIME_NS)
    observer = observer_for(number, attitude, renderer, random)
    sight = attitude.apply(renderer.lens.grid(41).reshape(41, 41, 3)[*random.integers(5, 36, 2)])
    sun = observer / ORBIT_M - 2 * sight
    sun /= np.linalg.norm(sun)
    electrons = math.exp(random.uniform(*np.log(TARGET_ELECTRONS)))
    at_1_km = magnitudes(np.array([scenario.target.size_m]), 1e3 * sight[None], sun)[0]
    range_m = 1e3 * math.sqrt(scenario.imager.zero_magnitude_electrons * 10 ** (-0.4 * at_1_km) / electrons)
    spin = np.cross(sight, random.standard_normal(3))
    spin *= random.uniform(*STREAK_PX) / renderer.lens.focal_px / np.linalg.norm(spin)
    chaser = np.r_[observer, 0, 0, 0]
    target = chaser + range_m * np.r_[sight, np.cross(spin, sight)]
    time_ns, sun_state = TIME_NS + number * NS, np.r_[erfa.DAU * sun, -stars.earth_velocity_mps]
    return Snapshot(time_ns, chaser, target[None], attitude.as_quat(), sun_state), attitude, number % 2 * spin


def is_above_air(truth):
    observer, sight = truth.chaser[:3], truth.targets[0, :3] - truth.chaser[:3]
    return erfa.sepp(sight, -observer) > math.asin((RADIUS + AIR_M) / ORBIT_M)


def render(scenario, folder):
    """Returns the astrometric directions of each frame's centre and target. The target is drawn again until
    it is on open sky."""
    random, stars, truths = np.random.default_rng([scenario.seed, 1]), stars_of(TIME_NS), []
    renderer = Renderer(scenario, stars.directions, stars.magnitudes)
    while len(truths) < FRAMES:
        truth, attitude, spin = scene(len(truths), scenario, renderer, random)
        if not is_above_air(truth):
            continue
        exposure = renderer.expose(truth, attitude.as_matrix(), spin)
        if np.isfinite(exposure.targets[0, 0]):
            name = utc_text(truth.time_ns).replace(":", "").partition(".")[0]
            FORMS[scenario.seed % len(FORMS)](folder / name, exposure.pixels)
            sights = np.array([attitude.apply([0, 1, 0]), truth.targets[0, :3] - truth.chaser[:3]])
            truths.append(as_astrometric(sights, np.full(2, truth.time_ns), 0))
    return truths, renderer.lens.focal_px


def judged(frame, centre, target, focal_px):
    """Whether it is solved, and falsely; the count of other unknown spots; the target's error along and
    across its streak, in pixels and in sigmas; and the streak's length. NaN where there is none."""
    if not frame.solved:
        return [0, 0, *[math.nan] * 6]
    verdict = [1, erfa.sepp(frame.centre, centre) * focal_px > FALSE_PX]
    unknown = frame.of_kind(Kind.UNKNOWN)
    misses = unknown["direction"] - target
    reaches = np.maximum(FALSE_PX / focal_px, np.linalg.norm(unknown["streak"], axis=1) / 2)
    near = np.flatnonzero(np.linalg.norm(misses, axis=1) < reaches)
    if not len(near):
        return [*verdict, len(unknown), *[math.nan] * 5]
    nearest = near[np.linalg.norm(misses[near], axis=1).argmin()]
    spot, miss = unknown[nearest], misses[nearest]
    along = spot["streak"] if spot["streak_px"] else np.cross(target, [0, 0, 1])
    errors = np.array([miss @ axis / np.linalg.norm(axis) for axis in (along, np.cross(target, along))])
    sigmas = errors / (spot["sigma_rad"], spot["across_rad"])
    return [*verdict, len(unknown) - 1, *errors * focal_px, *sigmas, spot["streak_px"]]


def surveyed(scenario, folder):
    """The field that the survey is told is up to a tenth off."""
    error = np.random.default_rng([scenario.seed, 2]).uniform(0.9, 1.1)
    survey = Survey(folder, Options(min(error * scenario.camera.field_of_view_deg, 90)))
    survey.solve(lambda _: None)
    return survey


def measure(scenario):
    with TemporaryDirectory() as folder:
        truths, focal_px = render(scenario, Path(folder))
        frames = surveyed(scenario, Path(folder)).frames
    return [judged(frame, *truth, focal_px) for frame, truth in zip(frames, truths, strict=True)]


def other_cameras(bench):
    outcomes = np.concatenate(bench.each(measure, map(camera, SEEDS)))
    solved, false, others = outcomes[:, :3].T
    found = outcomes[np.isfinite(outcomes[:, 3]), 3:]
    yield rows.requirement(f"Solved, of {len(outcomes)} frames (%)", 100 * solved.mean(), least=95)
    yield rows.requirement("Solved falsely", false.sum(), most=0)
    yield rows.figure("Targets found in those (%)", 100 * len(found) / solved.sum())
    yield rows.figure("Other unknown spots in a frame, mean", np.nanmean(others))
    streaks, points = found[found[:, 4] > 0], found[found[:, 4] == 0]
    for what, errors_px, sigmas in (
        ("Streaked targets, along", streaks[:, 0], streaks[:, 2]),
        ("Streaked targets, across", streaks[:, 1], streaks[:, 3]),
        ("Targets among trails", points[:, :2].ravel(), points[:, 2:4].ravel()),
    ):
        yield rows.figure(f"{what}: median error (pixels)", np.median(np.abs(errors_px)))
        yield rows.rms_sigmas(f"{what}: rms error (sigmas)", sigmas, SIGMA_FLOOR)
    yield rows.worst_run("Worst target (sigmas)", np.hypot(found[:, 2], found[:, 3]), dimensions=2)
