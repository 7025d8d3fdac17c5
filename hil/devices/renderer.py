"""From the truth to an image. It shares no code with vision, so that neither can hide the other's mistake."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats
from hil.devices._detector import Detector
from hil.devices.glare import glare
from hil.devices.light import SUN_MAGNITUDE, aberrated, are_above_limb, facets
from hil.devices.lit_side import lit_points
from hil.devices.near_stars import NearStars
from hil.devices.scene import Spacecraft, uncatalogued_stars
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.rotations import lengths
from hil.truth.world import Snapshot

_GLARE_NODES = 25  # Along each side.
_MARGIN_RAD = math.radians(3)  # A spacecraft so far outside the field may still light it.
_COLOUR_MAGNITUDES = 0.2  # The sigma by which this detector and the catalogue differ on a star.
_LEAST_FACETS, _MOST_FACETS = 6, 100  # Along each side of a spacecraft's lit part.
_DEFECT_WELLS = (0.003, 1.0)  # The charge of a hot pixel, and of each pixel's length of a particle's track.
_MEAN_TRACK_PX = 2.0
_SUN_FLUX = 10 ** (-0.4 * SUN_MAGNITUDE)


@dataclass(frozen=True)
class Exposure:
    pixels: NDArray[np.uint16]
    targets: Floats  # Each one's x, y and radius in pixels. NaN for one that gave no light.


class Lens:
    """The boresight is +y. Columns count towards +z, and rows towards +x."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        half_rad, side = math.radians(scenario.camera.field_of_view_deg / 2), scenario.imager.side_px
        self._edge, self._centre = math.tan(half_rad), (side - 1) / 2
        self.focal_px = side / 2 / self._edge
        self.corner_rad = math.atan(math.sqrt(2) * self._edge)
        error = scenario.imager.calibration_arcsec * ARCSECOND / self._edge
        self._scale_error, self._radial_error = error * random.standard_normal(2)

    def project(self, seen: Floats) -> Floats:
        """From three rows, of vectors in the camera's axes that point ahead, to two rows, of x and y."""
        tangents = np.divide(seen[::-2], seen[1], order="C")
        radial = self._radial_error / self._edge**2 * (tangents[0] ** 2 + tangents[1] ** 2)
        tangents *= self.focal_px * (1 + self._scale_error + radial)
        return np.asarray(tangents + self._centre)

    def grid(self, count: int) -> Floats:
        """The unit vectors of a square grid from the first pixel to the last, row by row."""
        across, down = np.meshgrid(*[np.linspace(-self._centre, self._centre, count)] * 2)
        rays = np.column_stack([down.ravel(), np.full(count**2, self.focal_px), across.ravel()])
        return np.asarray(rays / lengths(rays))


class Renderer:
    def __init__(self, scenario: Scenario, stars: Floats, magnitudes: Floats) -> None:
        """The stars are astrometric unit vectors in the on-board frame."""
        self._imager, self._hits = scenario.imager, scenario.clutter.random_spots
        self._availability = scenario.camera.availability
        self._random = random = generator(scenario.seed, "imager")
        self.lens = Lens(scenario, random)
        self._least_cosine = math.cos(self.lens.corner_rad + _MARGIN_RAD)
        self._nodes, self._detector = self.lens.grid(_GLARE_NODES), Detector(scenario.imager, random)
        magnitudes = magnitudes + _COLOUR_MAGNITUDES * random.standard_normal(len(magnitudes))
        sky = generator(scenario.seed, "clutter")
        others, their_magnitudes = uncatalogued_stars(scenario, sky)
        electrons = self._electrons(np.append(magnitudes, their_magnitudes))
        self._near = NearStars(np.concatenate([stars, others]), electrons, self.lens.corner_rad)
        self._hot = self._tracks(scenario.clutter.hot_pixels, 1, sky)
        self._spacecraft = Spacecraft(scenario, sky)

    def expose(self, truth: Snapshot, to_camera: Floats) -> Exposure:
        """`to_camera` turns inertial row vectors into the camera's axes. The exposure takes no time."""
        self._draw_sky(truth, to_camera)
        self._draw_stars(truth, to_camera)
        targets = self._draw_spacecraft(truth, to_camera)
        self._detector.strike(self._hot)
        self._detector.strike(self._tracks(self._random.poisson(self._hits), _MEAN_TRACK_PX, self._random))
        return Exposure(self._detector.read(), targets)

    def _electrons(self, magnitudes: Floats) -> Floats:
        return np.asarray(self._imager.zero_magnitude_electrons * 10 ** (-0.4 * magnitudes))

    def _draw_sky(self, truth: Snapshot, to_camera: Floats) -> None:
        imager = self._imager
        sun = imager.stray_light * imager.zero_magnitude_electrons * _SUN_FLUX / imager.side_px**2
        light = imager.sky_electrons + sun * glare(self._nodes @ to_camera.T, to_camera[:, 1], truth)
        self._detector.flood(light.reshape(_GLARE_NODES, _GLARE_NODES))

    def _draw_stars(self, truth: Snapshot, to_camera: Floats) -> None:
        self._near.aim(to_camera[:, 1])
        stars, velocity = self._near.directions, truth.chaser[3:] - truth.sun[3:]
        places = self.lens.project(to_camera.T @ aberrated(stars, velocity))
        self._detector.focus_points(places, self._near.electrons * are_above_limb(truth.chaser[:3], stars))

    def _draw_spacecraft(self, truth: Snapshot, to_camera: Floats) -> Floats:
        """One that moves with the chaser is seen where it is: its light time undoes its aberration."""
        offsets, sizes_m, magnitudes = self._spacecraft.seen(truth)
        seen, electrons = offsets @ to_camera, self._electrons(magnitudes)
        ahead = seen[:, 1] > np.maximum(lengths(seen)[:, 0] * self._least_cosine, sizes_m)
        shown = ahead & (electrons > 1) & (self._random.random(len(seen)) < self._availability)
        outlines, sun = np.full((len(seen), 3), np.nan), truth.sun_direction @ to_camera
        for index in shown.nonzero()[0]:
            if index == 0 and truth.body:
                outlines[index] = self._draw_mesh(truth, to_camera, electrons[index])
            else:
                outlines[index] = self._draw_sphere(seen[index], sizes_m[index] / 2, electrons[index], sun)
        return outlines[: len(truth.targets)]

    def _draw_sphere(self, centre: Floats, radius_m: float, electrons: float, sun: Floats) -> list[float]:
        """Returns the x and y of its centre of light, and its radius, in pixels."""
        range_m = math.hypot(*centre)
        radius_px = self.lens.focal_px * radius_m / range_m
        points, shares = facets(centre / range_m, sun, min(_LEAST_FACETS + int(4 * radius_px), _MOST_FACETS))
        places = self.lens.project((centre + radius_m * points).T)
        self._detector.focus_body(places, electrons * shares, radius_px)
        return [*(places @ shares), radius_px]

    def _draw_mesh(self, truth: Snapshot, to_camera: Floats, electrons: float) -> list[float]:
        """Returns the same."""
        points, shares, radius_rad = lit_points(truth, self.lens.focal_px)
        places, radius_px = self.lens.project((points @ to_camera).T), self.lens.focal_px * radius_rad
        self._detector.focus_body(places, electrons * shares, radius_px)
        return [*(places @ shares), radius_px]

    def _tracks(self, count: int, mean_px: float, random: np.random.Generator) -> Floats:
        """As `Detector.strike` takes them. A hot pixel is a track of one pixel that stays."""
        low, high = _DEFECT_WELLS
        tracks = random.random((count, 5))
        tracks[:, :2] = self._imager.side_px * tracks[:, :2] - 0.5
        tracks[:, 2] = self._imager.full_well_electrons * low * (high / low) ** tracks[:, 2]
        tracks[:, 3] = random.geometric(1 / mean_px, count)
        tracks[:, 4] *= math.tau
        return tracks
