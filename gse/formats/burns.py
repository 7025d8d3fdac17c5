"""A manoeuvre that the user lists."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Burn:
    time_ns: int  # of its start
    delta_v: tuple[float, float, float]  # m/s
    axes: str  # "RTN", or a frame as `frame_name` spells it
    duration_s: float = 0.0  # 0 for an impulse
    sigma_mps: float | None = None  # of each component


class BurnList(NamedTuple):
    burns: list[Burn]
    notes: tuple[str, ...]  # what was assumed or left out, for the user
