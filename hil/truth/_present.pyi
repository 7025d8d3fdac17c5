from gse.astro.arrays import Floats
from hil.truth._plant import Plant

class Present:
    cycle: int
    tick_ns: int
    least_range_m: float
    least_range_time_s: float
    def __init__(self, start_ns: int, period_ns: int, plant: Plant | None) -> None: ...
    def load(self, first: int, rows: Floats, pushes: Floats, lags_ns: Floats, further: Floats) -> None: ...
    def step(self) -> float: ...
