"""The keys that give the target a body: its mesh file, its size, and their checks."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.formats.fields import at
from gse.formats.mesh import Mesh, read_mesh
from hil.scenario.schema import BUILT_IN_MESHES, LARGEST_TARGET_M, Scenario, Target

BODY_KEYS = ("attitude_deg", "rate_degps", "inertia_kgm2", "centre_of_mass_m")
_BUILT_IN_SIZE_M = 10.0
_SMALLEST_M = 0.01
_FASTEST_DEGPS = 60
_LEAST_MOMENT = 1e-3  # As a share of the greatest.


def mesh_file(name: str) -> Mesh:
    """It is read once, unless it changes."""
    path = Path(name)
    with at("target.mesh"):
        if not path.suffix:
            raise InputError(f"{path.name} is neither a file's name nor {' or '.join(BUILT_IN_MESHES)}")
        return _read(path.absolute(), path.stat().st_mtime_ns if path.exists() else 0)


@lru_cache(maxsize=4)
def _read(path: Path, _changed_ns: int) -> Mesh:
    return read_mesh(path)


def fill_in_size(target: Any) -> None:
    """A mesh with no `size_m` keeps its own length."""
    if not isinstance(target, dict) or not isinstance(name := target.get("mesh"), str) or "size_m" in target:
        return
    target["size_m"] = _BUILT_IN_SIZE_M if name in BUILT_IN_MESHES else mesh_file(name).length
    if target["size_m"] > LARGEST_TARGET_M:
        raise InputError(
            f"target.mesh: {name} is {target['size_m']:g} long, so its unit is not the metre; "
            "give its true length as target.size_m"
        )


def inertia_tensor(values: list[float]) -> Floats:
    xx, yy, zz, xy, xz, yz = [*values, 0, 0, 0][:6]
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], float)


def check_body(scenario: Scenario) -> None:
    target = scenario.target
    if scenario.pose.enabled and not (target.mesh and scenario.lidar.enabled):
        raise InputError("pose.enabled needs a target.mesh and lidar.enabled")
    if target.mesh is None:
        for name in BODY_KEYS:
            if getattr(target, name) != getattr(Target(), name):
                raise InputError(f"target.{name} needs a target.mesh")
        return
    if target.size_m < _SMALLEST_M:
        raise InputError(f"target.size_m must be {_SMALLEST_M} or more for a mesh")
    if math.hypot(*target.rate_degps) > _FASTEST_DEGPS:
        raise InputError(f"target.rate_degps may be {_FASTEST_DEGPS}°/s at most")
    if max(map(abs, target.attitude_deg)) > 360:
        raise InputError("target.attitude_deg must be from -360 to 360")
    if target.inertia_kgm2 is not None:
        _check_inertia(target.inertia_kgm2)
    _check_centre(target, None if target.mesh in BUILT_IN_MESHES else mesh_file(target.mesh))


def _check_inertia(values: list[float]) -> None:
    if len(values) not in (3, 6):
        raise InputError("target.inertia_kgm2 takes three moments, or those and the entries xy, xz and yz")
    least, middle, most = np.linalg.eigvalsh(inertia_tensor(values) / (max(map(abs, values)) or 1))
    if least <= _LEAST_MOMENT * most or least + middle < most * (1 - 1e-9):
        raise InputError(
            "target.inertia_kgm2 is that of no body: each principal moment must be at most the sum of "
            f"the others, and over {_LEAST_MOMENT:g} of the greatest"
        )


def _check_centre(target: Target, mesh: Mesh | None) -> None:
    if target.centre_of_mass_m is not None:
        middle = mesh.vertices.mean(axis=0) * target.size_m / mesh.length if mesh else np.zeros(3)
        if math.dist(target.centre_of_mass_m, middle) > target.size_m:
            raise InputError("target.centre_of_mass_m lies farther from the mesh than the mesh is long")
