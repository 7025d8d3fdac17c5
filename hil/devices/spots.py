"""A camera that gives the spots of its images, with no labels: targets, stars, hot pixels and passers-by."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.packets.parameters import ARCSECOND
from fsw.packets.uplink import MAX_SPOTS
from gse.astro.arrays import Floats, Indices
from gse.astro.time import NS
from hil.devices.errors import distortion
from hil.devices.light import LIGHT_MPS, are_hidden, are_sunlit, magnitudes
from hil.devices.satellites import Satellites
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.rotations import into_body, lengths
from hil.truth.world import Snapshot

_FAINTEST = 9.0
_CLUTTER_MAGNITUDES = (-1.0, _FAINTEST)  # As bright as the targets, so that brightness gives nothing away.
_MAGNITUDE_NOISE = 0.3
_STAR_DISTANCE_M = 1e17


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
        self._mounting = distortion(0, camera.misalignment_arcsec, random)
        self._bias = ARCSECOND * (camera.offset_arcsec + camera.bias_arcsec * random.standard_normal(2))
        self._drift = ARCSECOND * camera.drift_arcsec * random.standard_normal(2)
        self._drift_kept = math.exp(-period_s / camera.drift_time_s)
        self._edge = math.cos(math.radians(camera.field_of_view_deg / 2))
        self._sizes_m = np.array([each.size_m for each in (scenario.target, *scenario.further_targets)])
        sky = generator(scenario.seed, "clutter")
        stars = sky.standard_normal((min(round(2 * clutter.stars / (1 - self._edge)), 10**6), 3))
        self._stars, self._star_magnitudes = (
            stars / lengths(stars),
            sky.uniform(*_CLUTTER_MAGNITUDES, len(stars)),
        )
        self._hot = self._scattered(clutter.hot_pixels, sky)
        self._satellites = Satellites(clutter.satellites, sky)

    def _scattered(self, count: int, random: np.random.Generator) -> Floats:
        """Spots anywhere in the field: two angles and a magnitude each."""
        depth, side, brightness = random.random((3, count))
        ahead = 1 - depth * (1 - self._edge)
        across = np.sqrt(1 - ahead**2)
        seen = np.column_stack([across * np.cos(math.tau * side), ahead, across * np.sin(math.tau * side)])
        return np.column_stack([_angles(seen), np.interp(brightness, (0, 1), _CLUTTER_MAGNITUDES)])

    def _objects(self, truth: Snapshot, to_camera: Floats) -> tuple[Floats, Indices]:
        """The spots of what is out there, and each one's place in the list of targets, or beyond it."""
        camera, observer = self._camera, truth.chaser[:3]
        sun = truth.sun[:3] / math.hypot(*truth.sun[:3])
        passing, sizes_m = self._satellites.at(truth.time_ns / NS, truth.chaser)
        positions = np.concatenate([truth.targets[:, :3], passing])
        offsets = positions - observer
        brightness = magnitudes(np.append(self._sizes_m, sizes_m), offsets, sun)
        if camera.eclipses:
            brightness[~are_sunlit(positions, sun)] = np.inf
        near = np.flatnonzero(self._stars @ to_camera[:, 1] > self._edge)
        offsets = np.concatenate([offsets, _STAR_DISTANCE_M * self._stars[near]])
        brightness = np.append(brightness, self._star_magnitudes[near])
        sights = offsets / lengths(offsets)
        if camera.aberration:
            sights[: len(positions)] -= (truth.chaser[3:] - truth.sun[3:]) / LIGHT_MPS
        seen = sights / lengths(sights) @ to_camera
        shown = (seen[:, 1] >= self._edge) & (brightness < _FAINTEST) & ~are_hidden(observer, offsets)
        return np.column_stack([_angles(seen[shown]), brightness[shown]]), np.flatnonzero(shown)

    def take(self, truth: Snapshot) -> Image | None:
        """None while the Sun blinds it. Of more spots than a packet holds, the brightest are kept."""
        camera, random = self._camera, self._random
        shake = camera.drift_arcsec * ARCSECOND * math.sqrt(1 - self._drift_kept**2)
        self._drift = self._drift_kept * self._drift + shake * random.standard_normal(2)
        to_camera = into_body(truth.attitude[None], np.eye(3)) @ self._mounting
        if truth.sun[:3] @ to_camera[:, 1] > math.hypot(*truth.sun[:3]) * math.cos(
            math.radians(camera.sun_exclusion_deg)
        ):
            return None
        objects, sources = self._objects(truth, to_camera)
        objects[:, :2] += self._bias + self._drift
        spots = np.concatenate([objects, self._hot])
        sigma = camera.noise_arcsec * ARCSECOND
        spots += random.standard_normal(spots.shape) * [sigma, sigma, _MAGNITUDE_NOISE]
        detected = random.random(len(spots)) < camera.availability
        sources = np.append(sources, np.full(len(self._hot), -1))[detected]
        spots = np.concatenate([spots[detected], self._scattered(random.poisson(self._random_spots), random)])
        kept = random.permutation(np.argsort(spots[:, 2])[:MAX_SPOTS])
        labels = np.zeros(len(self._sizes_m), np.int64)
        for place, index in enumerate(kept.tolist(), 1):
            if index < len(sources) and 0 <= sources[index] < len(labels):
                labels[sources[index]] = place
        return Image(spots[kept, :2], spots[kept, 2], np.full(len(kept), sigma), np.zeros(4), labels)
