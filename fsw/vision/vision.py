"""Vision for Python: numpy images in, packets and a table of spots out."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from fsw.vision._vision import Engine
from fsw.vision.camera import PROJECTIONS, Camera

SEARCH_RAD = math.radians(1)
CONFIDENT_SNR = 18.0
SPOT = np.dtype(
    [
        ("x_px", "f8"),
        ("y_px", "f8"),
        ("flux", "f8"),  # Counts, through the centroid's window.
        ("snr", "f8"),
        ("wings", "f8"),  # The light around its brightest pixel, over the light in that.
        ("magnitude", "f8"),
        ("sigma_rad", "f8"),  # Of each angle, with all errors. A streak's is that along it.
        ("noise_rad", "f8"),  # The part that the sky's noise causes.
        ("direction", "f8", 3),  # Astrometric, in the star table's frame.
        ("star_direction", "f8", 3),  # The centre of light of the catalogued stars there.
        ("star", "i4"),  # The table's row of the chief of those, or -1.
        ("kind", "i2"),
        ("fitted", "i2"),  # Whether the attitude rests on it.
        ("across_rad", "f8"),  # The sigma across a streak. A point's is `sigma_rad`.
        ("streak", "f8", 3),  # From one end's direction to the other's, either way. Zero for a point.
        ("streak_px", "f4"),
        ("promise", "i4"),
    ]
)


class Status(IntEnum):
    SOLVED = 0
    BLINDED = 1  # Most of the image is at full scale.
    EMPTY = 2  # There are too few spots.
    NO_MATCH = 3  # The spots are not the stars near the rough attitude.
    MISFIT = 4  # They are, but the camera's model puts many in the wrong place.
    BAD_INPUT = 5  # An attitude or a velocity that cannot be.


class Kind(IntEnum):
    FAINT = 0  # No star, and too weak to be sure of.
    STAR = 1
    HOT = 2  # Sharper than the optics allow.
    UNKNOWN = 3
    CLUTTER = 4  # One of a crowd of glints.


class Promise(IntEnum):
    """How likely a spot is to be a star, before the attitude is known."""

    LIKELY = 0
    NARROW = 1  # It may be a hot pixel that demosaicing or compression has spread.
    SINGLE = 2  # It is one pixel.
    CROWDED = 3


class Finding(IntFlag):
    MOSAIC = 1  # A colour mosaic, such as Bayer's.
    STRIPES = 2  # Offsets of whole columns or rows.
    BORDER = 4  # Zeros that stand for no data.
    COVER = 8  # Something lit, which hides a part of the sky.
    TRAILS = 16  # The stars are streaks.


NO_FINDINGS = Finding(0)


@dataclass(frozen=True, eq=False)
class Sight:
    status: Status
    frames: bytes  # A star_tracker and a spots packet, framed for the core. Empty unless solved.
    attitude: tuple[float, ...] | None  # The camera's.
    rms_rad: float  # How far the fitted stars lie from their places.
    left_out: int  # The faintest unknown spots, for which the packet has no room.
    spots: NDArray[Any]  # SPOT records, roughly bright to faint. Unless solved, none has a direction.
    findings: Finding = NO_FINDINGS


class Vision:
    """One camera. Quaternions have their scalar last, and `mounting` turns camera vectors into body ones."""

    def __init__(
        self,
        camera: Camera,
        star_table: bytes,
        *,
        mounting: Sequence[float] = (0.0, 0.0, 0.0, 1.0),
        search_rad: float = SEARCH_RAD,
        confident_snr: float = CONFIDENT_SNR,
    ) -> None:
        self.camera = camera
        options = {"mounting": list(mounting), "search_rad": search_rad, "confident_snr": confident_snr}
        try:
            self._engine = Engine(asdict(camera) | options, PROJECTIONS.index(camera.projection), star_table)
        except (ValueError, IndexError, OverflowError) as error:
            raise InputError(str(error)) from None

    def process(
        self,
        image: NDArray[Any],
        attitude: Sequence[float],
        time_ns: int = 0,
        velocity_mps: Sequence[float] = (0.0, 0.0, 0.0),
        full_scale: int | None = None,
    ) -> Sight:
        """`attitude` is the body's, roughly, and the velocity is about the Earth: both in the table's frame.

        Without the velocity, the attitude is off by up to 5″ in low orbit, and the directions by under 1″.
        """
        rows = self._rows(image)
        if (len(attitude), len(velocity_mps)) != (4, 3):
            raise InputError("the attitude must have four numbers, and the velocity three")
        found = self._engine.process(rows, _full_scale(image, full_scale), time_ns, attitude, velocity_mps)
        spots = np.frombuffer(self._engine.spots(), SPOT)
        return Sight(Status(found[0]), *found[1:], spots, Finding(self._engine.findings()))

    def find(self, image: NDArray[Any], full_scale: int | None = None) -> NDArray[Any]:
        """The spots alone, as in a sight that is not solved."""
        self._engine.find(self._rows(image), _full_scale(image, full_scale))
        return np.frombuffer(self._engine.spots(), SPOT)

    def _rows(self, image: NDArray[Any]) -> NDArray[np.uint8]:
        shape = self.camera.height, self.camera.width
        if image.shape != shape or image.dtype not in (np.uint8, np.uint16):
            raise InputError(f"the image is {image.dtype} {image.shape}, and must be uint8 or uint16 {shape}")
        return np.ascontiguousarray(image).view(np.uint8)


def _full_scale(image: NDArray[Any], stated: int | None) -> int:
    return (1 << 8 * image.itemsize) - 1 if stated is None else stated
