"""Vision for Python: numpy images in, packets and a table of spots out."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from fsw.vision._vision import Engine
from fsw.vision.camera import Camera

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
        ("sigma_rad", "f8"),  # Of each angle, with all errors.
        ("noise_rad", "f8"),  # The part that the sky's noise causes.
        ("direction", "f8", 3),  # Astrometric, in the star table's frame.
        ("star_direction", "f8", 3),  # The centre of light of the catalogued stars there.
        ("star", "i4"),  # The table's row of the chief of those, or -1.
        ("kind", "i2"),
        ("fitted", "i2"),  # Whether the attitude rests on it.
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


@dataclass(frozen=True, eq=False)
class Sight:
    status: Status
    frames: bytes  # A star_tracker and a spots packet, framed for the core. Empty unless solved.
    attitude: tuple[float, ...] | None  # The camera's.
    rms_rad: float  # How far the fitted stars lie from their places.
    left_out: int  # The faintest unknown spots, for which the packet has no room.
    spots: NDArray[Any]  # SPOT records, roughly bright to faint. Unless solved, only five fields hold.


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
            self._engine = Engine(asdict(camera) | options, star_table)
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
        full_scale = (1 << 8 * image.itemsize) - 1 if full_scale is None else full_scale
        if (len(attitude), len(velocity_mps)) != (4, 3):
            raise InputError("the attitude must have four numbers, and the velocity three")
        found = self._engine.process(rows, full_scale, time_ns, attitude, velocity_mps)
        return Sight(Status(found[0]), *found[1:], np.frombuffer(self._engine.spots(), SPOT))

    def find(self, image: NDArray[Any]) -> NDArray[Any]:
        """The spots alone, as in a sight that is not solved."""
        self._engine.find(self._rows(image))
        return np.frombuffer(self._engine.spots(), SPOT)

    def _rows(self, image: NDArray[Any]) -> NDArray[np.uint8]:
        shape = self.camera.height, self.camera.width
        if image.shape != shape or image.dtype not in (np.uint8, np.uint16):
            raise InputError(f"the image is {image.dtype} {image.shape}, and must be uint8 or uint16 {shape}")
        return np.ascontiguousarray(image).view(np.uint8)
