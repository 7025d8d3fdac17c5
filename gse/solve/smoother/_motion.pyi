from gse.astro.arrays import Floats

class Motion:
    def __init__(
        self, step_s: float, j2_area: float, origins: Floats | None, pushes: Floats, shapes: Floats
    ) -> None: ...
    def propagate(self, states: Floats, starts_s: Floats, ends_s: Floats) -> tuple[Floats, Floats]: ...
