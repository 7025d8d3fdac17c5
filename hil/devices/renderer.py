"""From the truth to an image. It shares no code with vision, so that neither can hide the other's mistake."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gse.astro.arrays import Floats
from hil.devices._detector import Detector
from hil.devices.glare import glare
from hil.devices.lens import Lens
from hil.devices.light import SUN_MAGNITUDE, aberrated, are_above_limb, facets
from hil.devices.lit_side import lit_points
from hil.devices.near_stars import NearStars
from hil.devices.obstacles import Earth, Structure
from hil.devices.scene import Spacecraft, uncatalogued_stars
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.rotations import from_turns, into_body, lengths
from hil.truth.world import Snapshot

_GLARE_NODES = 25  # Along each side.
_MARGIN_RAD = math.radians(3)  # A spacecraft so far outside the field may still light it.
_COLOUR_MAGNITUDES = 0.2  # The sigma by which this detector and the catalogue differ on a star.
_LEAST_FACETS, _MOST_FACETS = 6, 100  # Along each side of a spacecraft's lit part.
_DEFECT_WELLS = (0.003, 1.0)  # The charge of a hot pixel, and of each pixel's length of a particle's track.
_MEAN_TRACK_PX = 2.0
_FILTERS = ((0.6, 1.0), (1.0, 0.45))  # The light that red, green and blue pixels take, over that of green.
_MOST_INSTANTS = 400  # Of an exposure, at which the stars are drawn.
_FULL_SCALE = 65_535
_SUN_FLUX = 10 ** (-0.4 * SUN_MAGNITUDE)


@dataclass(frozen=True)
class Exposure:
    pixels: NDArray[np.uint16]
    targets: Floats  # Each one's x, y and radius in pixels. NaN for one that gave no light.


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
        imager, fittings = scenario.imager, generator(scenario.seed, "fittings")
        self._structure = Structure(imager, fittings) if imager.structure else None
        self._earth = (
            Earth(imager, self.lens.grid(imager.side_px), fittings) if imager.earth_electrons else None
        )
        self._columns = fittings.standard_normal(imager.side_px)

    def expose(self, truth: Snapshot, to_camera: Floats, spin: Floats | None = None) -> Exposure:
        """`to_camera` turns inertial row vectors into the camera's axes at mid-exposure, and `spin` is the
        camera's angular velocity in inertial axes."""
        turn = np.zeros(3) if spin is None else self._imager.exposure_s * spin @ to_camera
        self._draw_sky(truth, to_camera)
        self._draw_stars(truth, to_camera, turn)
        targets = self._draw_spacecraft(truth, to_camera, turn)
        self._draw_obstacles(truth, to_camera, targets)
        if self._imager.bayer:
            for row, column in np.ndindex(2, 2):
                self._detector.wells()[row::2, column::2] *= _FILTERS[row][column]
        self._detector.strike(self._hot)
        self._detector.strike(self._tracks(self._random.poisson(self._hits), _MEAN_TRACK_PX, self._random))
        return Exposure(self._read(), targets)

    def _read(self) -> NDArray[np.uint16]:
        imager, pixels = self._imager, self._detector.read()
        if imager.stripe_electrons:
            offsets = self._columns + self._random.standard_normal((imager.side_px, 1))
            striped = pixels + self._detector.gain * imager.stripe_electrons * offsets
            pixels = np.where(pixels == _FULL_SCALE, pixels, striped.round().clip(0, _FULL_SCALE)).astype(
                np.uint16
            )
        if border := imager.border_px:
            pixels[:border] = pixels[-border:] = pixels[:, :border] = pixels[:, -border:] = 0
        return pixels

    def _draw_obstacles(self, truth: Snapshot, to_camera: Floats, targets: Floats) -> None:
        """A target behind the structure gives no light."""
        if self._earth:
            self._earth.draw(self._detector.wells(), truth, to_camera)
        if self._structure:
            self._structure.draw(self._detector.wells(), self._imager.sky_electrons)
            x, y = np.rint(np.nan_to_num(targets[:, :2].T)).clip(0, self._imager.side_px - 1).astype(int)
            targets[self._structure.hides[y, x]] = np.nan

    def _electrons(self, magnitudes: Floats) -> Floats:
        return np.asarray(self._imager.zero_magnitude_electrons * 10 ** (-0.4 * magnitudes))

    def _draw_sky(self, truth: Snapshot, to_camera: Floats) -> None:
        imager = self._imager
        sun = imager.stray_light * imager.zero_magnitude_electrons * _SUN_FLUX / imager.side_px**2
        light = imager.sky_electrons + sun * glare(self._nodes @ to_camera.T, to_camera[:, 1], truth)
        self._detector.flood(light.reshape(_GLARE_NODES, _GLARE_NODES))

    def _draw_stars(self, truth: Snapshot, to_camera: Floats, turn: Floats) -> None:
        """`turn` is the camera's in the exposure, in its own axes. They are drawn a blur apart."""
        self._near.aim(to_camera[:, 1])
        stars, velocity = self._near.directions, truth.chaser[3:] - truth.sun[3:]
        seen = to_camera.T @ aberrated(stars, velocity)
        electrons = self._near.electrons * are_above_limb(truth.chaser[:3], stars)
        count = min(int(math.hypot(*turn) * self.lens.focal_px / self._imager.blur_px) + 1, _MOST_INSTANTS)
        if count == 1:
            self._detector.focus_points(self.lens.project(seen), electrons)
            return
        for when in (np.arange(count) + 0.5) / count - 0.5:
            turned = into_body(from_turns(when * turn[None]), np.eye(3)).T @ seen
            self._detector.focus_points(self.lens.project(turned), electrons / count)

    def _sweeps(self, truth: Snapshot, to_camera: Floats, seen: Floats, turn: Floats) -> Floats:
        """How far each spacecraft moves in the image during the exposure, as x and y."""
        if not self._imager.exposure_s:
            return np.zeros((len(seen), 2))
        moves = self._spacecraft.travel(truth, self._imager.exposure_s) @ to_camera - np.cross(turn, seen)
        ends = [np.maximum(seen + end * moves, (-np.inf, 1e-3, -np.inf)).T for end in (-0.5, 0.5)]
        return np.asarray((self.lens.project(ends[1]) - self.lens.project(ends[0])).T)

    def _draw_spacecraft(self, truth: Snapshot, to_camera: Floats, turn: Floats) -> Floats:
        """One that moves with the chaser is seen where it is: its light time undoes its aberration."""
        offsets, sizes_m, magnitudes = self._spacecraft.seen(truth)
        seen, electrons = offsets @ to_camera, self._electrons(magnitudes)
        ahead = seen[:, 1] > np.maximum(lengths(seen)[:, 0] * self._least_cosine, sizes_m)
        shown = ahead & (electrons > 1) & (self._random.random(len(seen)) < self._availability)
        outlines, sun = np.full((len(seen), 3), np.nan), truth.sun_direction @ to_camera
        sweeps = self._sweeps(truth, to_camera, seen, turn)
        for index in shown.nonzero()[0]:
            self._detector.sweep(*sweeps[index])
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
