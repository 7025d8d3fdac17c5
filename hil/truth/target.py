"""The body that a scenario gives its target."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gse.astro.arrays import Floats
from gse.astro.frames import rtn_axes
from gse.formats.fields import at
from gse.formats.mesh import Mesh
from hil.scenario.meshes import inertia_tensor, mesh_file
from hil.scenario.schema import Target
from hil.truth._body import RigidBody, Surface, Tumble
from hil.truth.rays import RayCaster
from hil.truth.rotations import from_axes, from_turns, multiply
from hil.truth.shapes import BUILT_IN, Shape, shell
from hil.truth.surface import tabulated


@dataclass(frozen=True, eq=False)
class _Prepared:
    """What the flights of a campaign share. The shape is about the centre of mass."""

    own: Mesh  # As it was given.
    shape: Shape
    surface: Surface


class TargetBody:
    """`rigid` gives a sensor of single returns what it sees, and `caster` takes the rays of the others."""

    def __init__(self, target: Target, state: Floats) -> None:
        """`state` is the target's inertial one at the start."""
        assert target.mesh
        source = target.mesh if target.mesh in BUILT_IN else mesh_file(target.mesh)
        centre = target.centre_of_mass_m and tuple(each / target.size_m for each in target.centre_of_mass_m)
        with at("target.mesh"):
            self._prepared = _prepared(source, centre or None)
        shape = self._prepared.shape
        inertia = inertia_tensor(target.inertia_kgm2) if target.inertia_kgm2 else shape.inertia_m2
        attitude = multiply(from_axes(rtn_axes(state[None])), from_turns(np.radians([target.attitude_deg])))
        self.tumble = Tumble(inertia, attitude[0], np.radians(target.rate_degps))
        self.size_m = target.size_m
        self.rigid = RigidBody(self._prepared.surface, self.size_m / shape.size_m, self.size_m, self.tumble)

    @cached_property
    def mesh(self) -> Mesh:
        """As the ground knows it: scaled, and about its own origin."""
        own = self._prepared.own
        return Mesh(self.size_m / self._prepared.shape.size_m * own.vertices, own.faces)

    @cached_property
    def middle_m(self) -> Floats:
        """That of the box around the mesh, from the centre of mass."""
        shape = self._prepared.shape
        corners = shape.mesh.vertices.min(axis=0) + shape.mesh.vertices.max(axis=0)
        return np.asarray(self.size_m / shape.size_m * corners / 2)

    @cached_property
    def caster(self) -> RayCaster:
        return RayCaster(self._prepared.shape.sized(self.size_m).mesh)


@lru_cache(maxsize=4)
def _prepared(source: str | Mesh, centre: tuple[float, ...] | None) -> _Prepared:
    """`centre` is the centre of mass in the mesh's own axes, as a share of its length."""
    shape = BUILT_IN[source]() if isinstance(source, str) else shell(source)
    own = shape.mesh if isinstance(source, str) else source
    if centre:
        shape = Shape(Mesh(own.vertices - shape.size_m * np.array(centre), own.faces), shape.inertia_m2)
    return _Prepared(own, shape, tabulated(RayCaster(shape.mesh)))
