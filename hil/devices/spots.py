"""A camera that gives the spots of its images, with no labels: targets, stars, hot pixels and passers-by."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.packets.parameters import ARCSECOND
from fsw.packets.uplink import MAX_SPOTS
from gse.astro.arrays import Floats, Indices
from hil.devices.light import LIGHT_MPS, are_above_limb
from hil.devices.scene import CLUTTER_MAGNITUDES, Mounting, Spacecraft, uncatalogued_stars
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.rotations import lengths
from hil.truth.world import Snapshot

_FAINTEST = CLUTTER_MAGNITUDES[1]
_MAGNITUDE_NOISE = 0.3


@dataclass(frozen=True)
class Image:
    """As in the spots packet. `labels` has each target's spot, counted from 1, or 0."""

    angles_rad: Floats  # Azimuth and elevation.
    magnitudes: Floats
    sigmas_rad: Floats
    quaternion: Floats
    labels: Indices


def _angles(seen: Floats) -> Floats:
    return np.column_stack([np.arctan2(seen[:, 2], seen[:, 1]), np.arcsin(seen[:, 0])])


class SpotCamera:
    def __init__(self, scenario: Scenario, period_s: float) -> None:
        camera, clutter = scenario.camera, scenario.clutter
        self._camera, self._random_spots = camera, clutter.random_spots
        self._random = random = generator(scenario.seed, "camera")
        self._mounting = Mounting(camera, period_s, random)
        self._edge = math.cos(math.radians(camera.field_of_view_deg / 2))
        sky = generator(scenario.seed, "clutter")
        self._stars, self._star_magnitudes = uncatalogued_stars(scenario, sky)
        self._hot = self._scattered(clutter.hot_pixels, sky)
        self._spacecraft = Spacecraft(scenario, sky)

    def _scattered(self, count: int, random: np.random.Generator) -> Floats:
        """Spots anywhere in the field: two angles and a magnitude each."""
        depth, side, brightness = random.random((3, count))
        ahead = 1 - depth * (1 - self._edge)
        across = np.sqrt(1 - ahead**2)
        seen = np.column_stack([across * np.cos(math.tau * side), ahead, across * np.sin(math.tau * side)])
        return np.column_stack([_angles(seen), np.interp(brightness, (0, 1), CLUTTER_MAGNITUDES)])

    def _objects(self, truth: Snapshot, to_camera: Floats) -> tuple[Floats, Indices]:
        """The spots of what is out there, and each one's place in the list of targets, or beyond it."""
        offsets, _, brightness = self._spacecraft.seen(truth)
        sights = offsets / lengths(offsets)
        if self._camera.aberration:
            sights -= (truth.chaser[3:] - truth.sun[3:]) / LIGHT_MPS
        near = np.flatnonzero(self._stars @ to_camera[:, 1] > self._edge)
        near = near[are_above_limb(truth.chaser[:3], self._stars[near].T)]
        seen = np.concatenate([sights / lengths(sights), self._stars[near]]) @ to_camera
        brightness = np.append(brightness, self._star_magnitudes[near])
        shown = (seen[:, 1] >= self._edge) & (brightness < _FAINTEST)
        return np.column_stack([_angles(seen[shown]), brightness[shown]]), np.flatnonzero(shown)

    def take(self, truth: Snapshot) -> Image | None:
        """None while the Sun blinds it. Of more spots than a packet holds, the brightest are kept."""
        camera, random = self._camera, self._random
        shift, to_camera = self._mounting.next_shift(), self._mounting.to_camera(truth)
        if self._mounting.is_blinded(truth, to_camera):
            return None
        objects, sources = self._objects(truth, to_camera)
        objects[:, :2] += shift
        spots = np.concatenate([objects, self._hot])
        sigma = camera.noise_arcsec * ARCSECOND
        spots += random.standard_normal(spots.shape) * [sigma, sigma, _MAGNITUDE_NOISE]
        detected = random.random(len(spots)) < camera.availability
        sources = np.append(sources, np.full(len(self._hot), -1))[detected]
        spots = np.concatenate([spots[detected], self._scattered(random.poisson(self._random_spots), random)])
        kept = random.permutation(np.argsort(spots[:, 2])[:MAX_SPOTS])
        labels = np.zeros(len(truth.targets), np.int64)
        for place, index in enumerate(kept.tolist(), 1):
            if index < len(sources) and 0 <= sources[index] < len(labels):
                labels[sources[index]] = place
        return Image(spots[kept, :2], spots[kept, 2], np.full(len(kept), sigma), np.zeros(4), labels)
