"""A camera that renders its images, and runs the flight's vision on them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fsw import packets
from fsw.packets.parameters import ARCSECOND
from fsw.vision import Camera, Sight, Vision
from fsw.wire import Packets
from gse.astro.arrays import Floats, Indices
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS, utc_text
from gse.recording.folder import drafted
from hil.devices.renderer import Exposure, Renderer
from hil.devices.scene import Mounting
from hil.devices.spots import Image
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.rotations import from_turns, into_body, multiply
from hil.truth.world import Snapshot

_TABLE_LIFE_NS = 86_400 * NS  # The ground sends a star table each day, for the Earth's velocity.
_SEARCH_SIGMAS = 5
# A spot so near a target's outline is that target's. Vision has moved it by the stars' aberration.
_LABEL_PX, _LABEL_RAD = 2, 27 * ARCSECOND


@lru_cache(maxsize=1)
def _real_stars(start_ns: int) -> tuple[Floats, Floats]:
    from gse.images.stars import stars_at

    stars = stars_at(start_ns)
    return stars.directions @ board_from_gcrf(start_ns).T, stars.magnitudes


@lru_cache(maxsize=2)
def _star_table(time_ns: int, start_ns: int) -> bytes:
    from gse.images.stars import star_table

    return star_table(time_ns, board_from_gcrf(start_ns))


def _nominal(scenario: Scenario) -> Camera:
    """All that vision knows: the lens as it was drawn, and how well that was calibrated."""
    side, field_rad = scenario.imager.side_px, math.radians(scenario.camera.field_of_view_deg)
    camera = Camera.ideal(side, side, field_rad, 1, scenario.imager.projection)
    corner_rad = math.hypot(camera.corner_sigma_rad, 2 * scenario.imager.calibration_arcsec * ARCSECOND)
    return replace(camera, corner_sigma_rad=corner_rad)


class PixelCamera:
    """Vision works in the camera's nominal axes, and knows nothing of the body's."""

    def __init__(
        self, scenario: Scenario, period_s: float, start_ns: int, spin: Callable[[], Floats]
    ) -> None:
        """`spin` gives the present angular velocity, in inertial axes."""
        self._spin = spin
        self.folder: Path | None = None  # For the images that the scenario saves.
        self._scenario, self._start_ns, self._count = scenario, start_ns, 0
        self._random = generator(scenario.seed, "camera")
        self._mounting = Mounting(scenario.camera, period_s, self._random)
        self._renderer = Renderer(scenario, *_real_stars(start_ns))
        self._hint_rad = math.radians(scenario.imager.hint_error_deg)
        self._load_table(start_ns)

    def _load_table(self, time_ns: int) -> None:
        search_rad = max(_SEARCH_SIGMAS * self._hint_rad, math.radians(1))
        table, self._table_ns = _star_table(time_ns, self._start_ns), time_ns
        self._vision = Vision(_nominal(self._scenario), table, search_rad=search_rad)

    def take(self, truth: Snapshot) -> Image | None:
        """What vision's spots packet holds. None if it has sent none."""
        (azimuth, elevation), to_camera = self._mounting.next_shift(), self._mounting.to_camera(truth)
        if azimuth or elevation:  # A bias turns the whole camera, so it moves the stars too.
            to_camera = to_camera @ into_body(from_turns(np.array([[-azimuth, 0, elevation]])), np.eye(3))
        if self._mounting.is_blinded(truth, to_camera):
            return None
        spin = self._spin() if self._scenario.imager.exposure_s else None
        exposure = self._renderer.expose(truth, to_camera, spin)
        self._save(exposure, truth.time_ns)
        sight = self._see(exposure.pixels, truth.time_ns, *self._rough_state(truth))
        if not sight.frames:
            return None
        spots = Packets(sight.frames)[packets.SPOTS][0]
        used = slice(spots["count"])
        angles = np.column_stack([spots["azimuths_rad"][used], spots["elevations_rad"][used]]).astype(float)
        labels = self._labels(angles, exposure.targets)
        return Image(
            angles, spots["magnitudes"][used], spots["sigmas_rad"][used], spots["quaternion"], labels
        )

    def _rough_state(self, truth: Snapshot) -> tuple[list[float], list[float]]:
        """What a spacecraft would tell its camera: its attitude, roughly, and a velocity from GNSS."""
        errors = self._random.standard_normal((2, 3))
        attitude = multiply(truth.attitude[None], from_turns(self._hint_rad * errors[:1]))[0]
        return attitude.tolist(), (truth.chaser[3:] + self._scenario.gnss.noise_mps * errors[1]).tolist()

    def _see(
        self, pixels: NDArray[np.uint16], time_ns: int, attitude: list[float], velocity_mps: list[float]
    ) -> Sight:
        if time_ns - self._table_ns > _TABLE_LIFE_NS:
            self._load_table(time_ns)
        return self._vision.process(pixels, attitude, time_ns, velocity_mps)

    def _labels(self, angles: Floats, targets: Floats) -> Indices:
        """Which spot is each target's, for scoring the run. The core never gets these."""
        if not len(angles):
            return np.zeros(len(targets), np.int64)
        azimuths, elevations = angles.T
        lens = self._renderer.lens
        x, y = lens.project(np.array([np.tan(elevations), np.cos(azimuths), np.sin(azimuths)]))
        misses = np.hypot(x - targets[:, :1], y - targets[:, 1:2])
        reaches = _LABEL_PX + _LABEL_RAD * lens.focal_px + targets[:, 2]
        return np.where(misses.min(axis=1) < reaches, misses.argmin(axis=1) + 1, 0)

    def _save(self, exposure: Exposure, time_ns: int) -> None:
        every = self._scenario.imager.save_every
        if self.folder and every and self._count % every == 0:
            import PIL.Image

            self.folder.mkdir(exist_ok=True)
            name = utc_text(time_ns).replace("-", "").replace(":", "")
            with drafted(self.folder / f"{name}.png") as draft:
                PIL.Image.fromarray(exposure.pixels).save(draft, "PNG", compress_level=1)
        self._count += 1
