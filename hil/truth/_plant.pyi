from collections.abc import Sequence

from gse.astro.arrays import Floats

class Plant:
    def __init__(
        self, state: Floats, forcing: Floats, mu: float, j2_area: float, inertia: Sequence[float] | None
    ) -> None: ...
    def advance(self, duration: float, steps: int) -> None: ...
