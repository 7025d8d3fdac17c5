"""What the user says of a folder of frames."""

from dataclasses import dataclass
from pathlib import Path

from fsw.errors import InputError
from gse.astro.orbit import Orbit
from gse.astro.time import scale_name

_LIMITS = {"field_deg": (2, 90), "pixel_aspect": (0.25, 4), "snr": (5, 1e6)}


@dataclass(frozen=True)
class Options:
    field_deg: float | None = None
    pixel_aspect: float = 1.0
    camera: Path | None = None  # With one, nothing is calibrated.
    times: Path | None = None
    time_scale: str | None = None
    snr: float | None = None
    observer: Orbit | None = None  # For the aberration of its velocity.

    def __post_init__(self) -> None:
        if self.field_deg is None and self.camera is None:
            raise InputError("give --field-deg, the angle across the frames' width, or else --camera")
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"--{name.replace('_', '-')} {value:g}: it may be {low:g} to {high:g}")
        if self.time_scale:
            scale_name(self.time_scale)
