from collections.abc import Callable, Iterable

import brahe

from gse.astro.arrays import Floats

class Force:
    def __call__(self, time_s: float, state: Floats) -> tuple[float, float, float]: ...

class Field(Force):
    def __init__(self, degree: int, start_ns: int) -> None: ...

class ThirdBody(Force):
    def __init__(self, position_at: Callable[[brahe.Epoch], Floats], mu: float, start_ns: int) -> None: ...

class ExponentialDrag(Force):
    def __init__(self, ballistic: float) -> None: ...

class Drag(Force):
    def __init__(self, ballistic: float, start_ns: int) -> None: ...

class Radiation(Force):
    def __init__(self, area_m2pkg: float, start_ns: int) -> None: ...

class Sum(Force):
    def __init__(self, forces: Iterable[Force]) -> None: ...
