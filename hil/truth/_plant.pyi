from collections.abc import Sequence

import numpy as np

from gse.astro.arrays import Floats
from hil.truth._forces import Force

class Plant:
    def __init__(
        self,
        first: Floats,
        start_ns: int,
        period_s: float,
        j2_area: float,
        chaser_forces: Force,
        target_forces: Force,
    ) -> None: ...
    def release(
        self,
        attitude: Floats,
        body_rate: Sequence[float],
        inertia: Sequence[float],
        shake_nm: float,
        random: np.random.Generator,
    ) -> None: ...
    def make_vehicle(self, mass_kg: float, pressure_centre_m: Sequence[float]) -> None: ...
    def divide_cycles(self, parts: int) -> None: ...
    def set_stray_push(self, acceleration: Floats) -> None: ...
    def coast(self, pushes: Floats) -> Floats: ...
