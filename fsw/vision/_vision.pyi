from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

STATE_BYTES: int

class Engine:
    def __init__(self, fields: dict[str, Any], projection: int, table: bytes) -> None: ...
    def find(self, rows: NDArray[Any], full_scale: int) -> None: ...
    def process(
        self,
        rows: NDArray[Any],
        full_scale: int,
        time_ns: int,
        attitude: Sequence[float],
        velocity_mps: Sequence[float],
    ) -> tuple[int, bytes, tuple[float, ...] | None, float, int]: ...
    def findings(self) -> int: ...
    def spots(self) -> bytearray: ...
