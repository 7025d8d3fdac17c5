"""What the cameras that take images share: how they are mounted, and what there is to see."""

import math

import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats
from gse.astro.time import NS
from hil.devices.errors import distortion
from hil.devices.light import are_hidden, are_sunlit, magnitudes, plate_magnitude
from hil.devices.satellites import Satellites
from hil.scenario.schema import Camera, Scenario
from hil.truth.rotations import into_body, lengths
from hil.truth.world import Snapshot

CLUTTER_MAGNITUDES = (-1.0, 9.0)  # As bright as the targets, so that brightness gives nothing away.
_MOST_STARS = 10**6


class Mounting:
    def __init__(self, camera: Camera, period_s: float, random: np.random.Generator) -> None:
        self._random, self._misalignment = random, distortion(0, camera.misalignment_arcsec, random)
        self._bias = ARCSECOND * (camera.offset_arcsec + camera.bias_arcsec * random.standard_normal(2))
        self._drift = ARCSECOND * camera.drift_arcsec * random.standard_normal(2)
        self._drift_kept = math.exp(-period_s / camera.drift_time_s)
        self._shake = camera.drift_arcsec * ARCSECOND * math.sqrt(1 - self._drift_kept**2)
        self._glare_cosine = math.cos(math.radians(camera.sun_exclusion_deg))

    def to_camera(self, truth: Snapshot) -> Floats:
        """The matrix that turns inertial row vectors into the camera's axes."""
        return into_body(truth.attitude[None], np.eye(3)) @ self._misalignment

    def next_shift(self) -> Floats:
        """Of the azimuth and the elevation, in the next image."""
        self._drift = self._drift_kept * self._drift + self._shake * self._random.standard_normal(2)
        return self._bias + self._drift

    def is_blinded(self, truth: Snapshot, to_camera: Floats) -> bool:
        return bool(truth.sun_direction @ to_camera[:, 1] > self._glare_cosine)


class Spacecraft:
    """The targets, and then the satellites that pass."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._sizes_m = np.array([each.size_m for each in (scenario.target, *scenario.further_targets)])
        count = scenario.clutter.satellites
        self._satellites = Satellites(count, random) if count else None
        self._eclipses = scenario.camera.eclipses

    def seen(self, truth: Snapshot) -> tuple[Floats, Floats, Floats]:
        """Their offsets from the chaser, their sizes, and their magnitudes: infinite if they are unseen.

        The offset of a target with a mesh is that of its centre of light."""
        positions, sizes_m = truth.targets[:, :3], self._sizes_m
        if self._satellites:
            passing, their_sizes_m = self._satellites.at(truth.time_ns / NS, truth.chaser)
            positions, sizes_m = np.concatenate([positions, passing]), np.append(sizes_m, their_sizes_m)
        offsets, sun = positions - truth.chaser[:3], truth.sun_direction
        brightness = magnitudes(sizes_m, offsets, sun)
        if truth.body:
            offsets[0], area_m2 = truth.body.rigid.centre_of_light(truth.time_s, offsets[0], sun)
            brightness[0] = plate_magnitude(area_m2, offsets[0])
        brightness[are_hidden(truth.chaser[:3], offsets)] = np.inf
        if self._eclipses:
            brightness[~are_sunlit(positions, sun)] = np.inf
        return offsets, sizes_m, brightness

    def travel(self, truth: Snapshot, span_s: float) -> Floats:
        """How far each of them moves from the chaser in this short time."""
        moves = span_s * truth.targets[:, 3:]
        if self._satellites:
            now_s = truth.time_ns / NS
            before, after = (
                self._satellites.at(now_s + end * span_s, truth.chaser)[0] for end in (-0.5, 0.5)
            )
            moves = np.concatenate([moves, after - before])
        return np.asarray(moves - span_s * truth.chaser[3:])


def uncatalogued_stars(scenario: Scenario, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Their directions, over the whole sky, and their magnitudes."""
    edge = math.cos(math.radians(scenario.camera.field_of_view_deg / 2))
    stars = random.standard_normal((min(round(2 * scenario.clutter.stars / (1 - edge)), _MOST_STARS), 3))
    return stars / lengths(stars), random.uniform(*CLUTTER_MAGNITUDES, len(stars))
