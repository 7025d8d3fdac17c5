"""The rough cameras that a frame is tried with, before any is calibrated."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsw.vision import Camera
from fsw.vision.camera import PROJECTIONS
from fsw.vision.vision import CONFIDENT_SNR, Promise
from gse.images.calibration import Matches, is_wide
from gse.images.lost import LEAST_SPOTS, Effort, effort_after
from gse.images.solver import Exposure

_OTHER_FIELDS_DEG = (28, 21, 16, 12, 9, 6.8, 5.1, 37, 49, 65, 82)  # Each is tried to 15 %.
_LEAST_GUESSED_SIDE_DEG = 3  # The patterns of narrower fields take long to build.
_FRAMES_TO_GUESS_FROM = 3


class Guesses:
    """For the frames of one size."""

    def __init__(self, size: tuple[int, int], field_deg: float, pixel_aspect: float) -> None:
        self._size, self._field_deg, self._aspect = size, field_deg, pixel_aspect
        self._proven: list[Camera] = []
        self._searches = self._failures = 0

    def calibrate(self, exposure: Exposure) -> tuple[Camera, Matches] | None:
        """From this frame alone."""
        for rough, effort in self._cameras(exposure):
            if rough.height <= 3 * abs(rough.focal_y_px) and (
                found := exposure.calibrate_alone(rough, effort)
            ):
                if rough not in self._proven:
                    self._proven.append(_ideal_of(found[0]) if is_wide(rough) else rough)
                self._failures = 0
                return found
        self._failures += len(exposure.spots) >= LEAST_SPOTS
        return None

    def _cameras(self, exposure: Exposure) -> Iterator[tuple[Camera, Effort]]:
        """What has worked, then what the user has said. While nothing has worked, other fields."""
        said = self._lenses(self._field_deg, self._aspect)
        for rank, camera in enumerate(dict.fromkeys([*self._proven, *said])):
            is_likely = rank < max(len(self._proven), 1) or camera == said[0] or self._failures == 0
            yield camera, effort_after(self._failures) if is_likely else Effort.QUICK
        spots = exposure.spots
        starlike = np.count_nonzero((spots["snr"] > CONFIDENT_SNR) & (spots["promise"] == Promise.LIKELY))
        if self._proven or self._searches >= _FRAMES_TO_GUESS_FROM or starlike < 2 * LEAST_SPOTS:
            return
        self._searches += 1
        aspects = dict.fromkeys([1.0, self._aspect, 2.0])
        for field_deg, aspect in itertools.product([self._field_deg, *_OTHER_FIELDS_DEG], aspects):
            height_deg = field_deg * aspect * self._size[1] / self._size[0]
            if field_deg == self._field_deg or height_deg >= _LEAST_GUESSED_SIDE_DEG:
                yield from ((camera, Effort.GUESS) for camera in self._lenses(field_deg, aspect)[:2])

    def _lenses(self, field_deg: float, aspect: float) -> list[Camera]:
        """Those of this field that differ enough to matter, the commonest first."""
        projections = sorted(PROJECTIONS, key=lambda each: each not in ("pinhole", "equidistant"))
        lenses = [Camera.ideal(*self._size, math.radians(field_deg), aspect, each) for each in projections]
        return lenses if is_wide(lenses[0]) else lenses[:1]


def _ideal_of(camera: Camera) -> Camera:
    return replace(camera.with_radial(0), focal_y_px=abs(camera.focal_y_px))
