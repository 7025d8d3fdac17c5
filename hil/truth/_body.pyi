from gse.astro.arrays import Floats

class Tumble:
    def __init__(self, inertia: Floats, attitude: Floats, rate_radps: Floats) -> None: ...
    def state(self, time_s: float) -> tuple[Floats, Floats]: ...

class Surface:
    def __init__(
        self,
        triangles: Floats,
        boxes: Floats,
        points: Floats,
        normals: Floats,
        exposed: bytes,
        patch_area: float,
    ) -> None: ...

class RigidBody:
    tumble: Tumble
    size_m: float
    def __init__(self, surface: Surface, scale: float, size_m: float, tumble: Tumble) -> None: ...
    def nearest_point(self, time_s: float, sight: Floats) -> Floats: ...
    def centre_of_light(self, time_s: float, sight: Floats, to_sun: Floats) -> tuple[Floats, float]: ...

def cell_directions() -> Floats: ...
