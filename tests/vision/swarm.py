"""The real frames of ../shared/images, solved once, and the experiments that are made on them."""

import csv
from dataclasses import dataclass, replace
from functools import cache, cached_property

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from fsw.vision import Camera, Kind, Sight
from fsw.vision.vision import CONFIDENT_SNR
from gse.images.calibration import calibrate
from gse.images.options import Options
from gse.images.pixels import Picture, read_picture
from gse.images.solver import Exposure
from gse.images.stars import stars_at
from gse.images.survey import Survey
from tests.support import SHARED

IMAGES = SHARED / "images"
CUT = 6  # The half-width of a star's image.


@dataclass(frozen=True)
class Shot:
    exposure: Exposure
    camera: Camera
    sight: Sight

    @property
    def attitude(self):
        return Rotation.from_quat(self.sight.attitude)

    def with_pixels(self, pixels):
        return replace(self.exposure, picture=Picture(pixels)).look(self.camera, self.sight.attitude)

    @cached_property
    def stars(self):
        """The direction and Hp of each spot's star."""
        stars = stars_at(self.exposure.time_ns)
        rows = np.searchsorted(stars.numbers, self.exposure.sky.numbers[self.sight.spots["star"]])
        return stars.directions[rows], stars.hp[rows]

    @property
    def are_bright(self):
        return (self.sight.spots["kind"] == Kind.STAR) & (self.stars[1] < 6)


@cache
def reference():
    with (IMAGES / "reference.csv").open() as file:
        return {row["file"].split("/")[1]: row for row in csv.DictReader(file)}


def reference_misses(frame):
    """Of a solved frame's centre and of its roll, in arcseconds."""
    row = reference()[frame.path.name]
    ra, dec, up = np.radians([float(row[name]) for name in ("ra_deg", "dec_deg", "up_deg")])
    return np.abs([erfa.sepp(frame.centre, erfa.s2c(ra, dec)), erfa.anpm(frame.up_rad - up)]) / erfa.DAS2R


@cache
def surveyed(folder):
    survey = Survey(IMAGES / folder, Options(18.4, 1.93) if folder == "swarm" else Options(11.4))
    survey.solve(lambda _: None)
    return survey


@cache
def shots():
    survey, found = surveyed("swarm"), []
    for frame in filter(lambda frame: frame.solved, survey.frames):
        exposure = Exposure(read_picture(frame.path), frame.time_ns, np.zeros(3), CONFIDENT_SNR)
        camera = survey.cameras[frame.camera]
        found.append(Shot(exposure, camera, exposure.look_at(camera, exposure.identify(camera))))
    return found


def left_out(all_shots):
    """Each again, with a camera that is calibrated on its other frames."""
    for shot in all_shots:
        others = [s.exposure.fitted(s.sight) for s in all_shots if s.camera is shot.camera and s is not shot]
        camera = calibrate(others, shot.camera)
        yield Shot(shot.exposure, camera, shot.exposure.look(camera, shot.sight.attitude))


def bright_misses(chosen):
    """From each star's own place, so that blends count against the figure."""
    misses = [(shot.sight.spots["direction"] - shot.stars[0])[shot.are_bright] for shot in chosen]
    return np.linalg.norm(np.concatenate(misses), axis=1)


def paste(shot, rng, clear_px):
    """Adds the image of a lone bright star, with its noise, at a random whole offset. Returns how far the
    nearest unknown spot is from there, and how many others there are."""
    pixels, spots = shot.exposure.picture.pixels.astype(int), shot.sight.spots
    places, size = np.c_[spots["x_px"], spots["y_px"]], np.array(pixels.shape[::-1])
    inside = np.all((places > CUT + 2) & (places < size - CUT - 3), axis=1)
    lone = np.sum(np.abs(places[:, None] - places).max(axis=2) < CUT + 3, axis=1) == 1
    source = places[rng.choice(np.flatnonzero(inside & lone & shot.are_bright))]
    candidates = iter(lambda: tuple(rng.integers(CUT + 2, size - CUT - 3)), None)
    x, y = next(at for at in candidates if np.linalg.norm(places - at, axis=1).min() >= clear_px)
    left, top = np.rint(source).astype(int) - CUT
    cut = pixels[top : top + 2 * CUT + 1, left : left + 2 * CUT + 1]
    pixels[y - CUT : y + CUT + 1, x - CUT : x + CUT + 1] += cut - round(np.median(cut[[0, -1]]))
    seen = shot.with_pixels(pixels.clip(0, 255).astype(np.uint8)).spots
    unknown = seen[seen["kind"] == Kind.UNKNOWN]["direction"]
    due = shot.attitude.apply(shot.camera.rays(*(source - np.rint(source) + (x, y)))) - shot.exposure.beta
    return np.linalg.norm(unknown - due / np.linalg.norm(due), axis=1).min(initial=1), len(unknown) - 1
