"""The wiring of a camera that takes images: their spots go through the faults that now act, into frames."""

import zlib
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.core._core import frame
from fsw.packets.layout import CRC_BYTES, SEQUENCE_MODULUS
from gse.astro.arrays import Floats, Indices
from gse.astro.time import NS
from hil.devices.pixels import PixelCamera
from hil.devices.spots import Image, SpotCamera
from hil.faults.sensors import SensorFault
from hil.flight._harness import Outlet
from hil.scenario.sampling import sampling
from hil.scenario.schema import Scenario
from hil.truth.mounts import body_attitudes, turn_of
from hil.truth.rotations import multiply
from hil.truth.world import World

_BLANK = packets.SPOTS.build(0)


class ImageOutlet:
    """Vision also gives the camera's attitude, off by its misalignment. If the scenario has no star
    tracker, that is sent through `tracker`, in the axes that the core takes the first one to have."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self.every = sampling(scenario, "camera").every
        self._latency_ns = round(scenario.camera.latency_s * NS)
        self._on_the_way: deque[tuple[int, list[bytes]]] = deque()  # Each with its time of arrival.
        self.faults: list[SensorFault] = []
        self._world, self._offset_ns = world, round(scenario.camera.clock_offset_s * NS)
        true_s, renders = self.every * world.true_period_s, scenario.camera.output == "pixels"
        self._camera = (
            PixelCamera(scenario, true_s, world.start_ns, world.spin)
            if renders
            else SpotCamera(scenario, true_s)
        )
        stands_in = renders and not scenario.star_tracker.enabled
        self.tracker = Outlet(packets.STAR_TRACKER) if stands_in else None
        self._vehicle, self._sequence = scenario.vehicle, 0
        self._last: Image | None = None
        self._labels: list[list[int]] = []
        self._width = 2 + len(scenario.further_targets)

    def send(self, frames: list[bytes]) -> None:
        """Add those that arrive in this cycle."""
        now = self._world.now
        if now.cycle % self.every == 0:
            self._on_the_way.append((now.tick_ns + self._latency_ns, self._take(now.cycle)))
        while self._on_the_way and self._on_the_way[0][0] <= now.tick_ns:
            frames += self._on_the_way.popleft()[1]

    def _take(self, cycle: int) -> list[bytes]:
        frames: list[bytes] = []
        truth = self._world.snapshot()
        image, tag_ns = self._camera.take(truth), truth.time_ns + self._offset_ns
        for fault in self.faults:
            # A fault does to every spot what it would do to a target on the boresight.
            if image is None or (spoilt := fault.apply(cycle, tag_ns, [0.0, 0.0])) is None:
                return frames
            tag_ns, shift = spoilt
            image = replace(image, angles_rad=image.angles_rad + shift)
            if fault.scheduled.fault.kind == "stuck":
                image = self._last or image
        if image is not None:
            self._last = image
            if self.tracker:
                self.tracker.send(frames, cycle, tag_ns, self._as_tracker(image.quaternion).tolist())
            self._labels.append([tag_ns, *image.labels.tolist()])
            frames.append(self._framed(image, tag_ns))
        return frames

    def _as_tracker(self, quaternion: Floats) -> Floats:
        if not self._vehicle:
            return quaternion
        body = body_attitudes(self._vehicle.camera, quaternion[None])
        return np.asarray(multiply(body, turn_of(self._vehicle.star_trackers[0]))[0])

    def _framed(self, image: Image, tag_ns: int) -> bytes:
        packet, count = bytearray(_BLANK), len(image.magnitudes)
        record = np.frombuffer(packet, packets.SPOTS.dtype)[0]
        record["header"][1] |= self._sequence
        record["time_ns"], record["quaternion"], record["count"] = tag_ns, image.quaternion, count
        record["azimuths_rad"][:count], record["elevations_rad"][:count] = image.angles_rad.T
        record["magnitudes"][:count], record["sigmas_rad"][:count] = image.magnitudes, image.sigmas_rad
        record["crc"] = zlib.crc32(packet[:-CRC_BYTES])
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        return frame(bytes(packet))

    def save_frames_in(self, folder: Path) -> None:
        if isinstance(self._camera, PixelCamera):
            self._camera.folder = folder

    def take_labels(self) -> Indices:
        """Those since the last call: each image's tag, then each target's spot."""
        labels, self._labels = self._labels, []
        return np.array(labels, np.int64).reshape(-1, self._width)
