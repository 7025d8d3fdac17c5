"""Which forces beyond the point mass and J2 act on a spacecraft."""

import brahe

from hil.scenario.schema import Chaser, FurtherTarget, Truth
from hil.truth._forces import Drag, ExponentialDrag, Field, Force, Radiation, Sum, ThirdBody


def forces_on(spacecraft: Chaser | FurtherTarget, truth: Truth, start_ns: int) -> Force:
    forces: list[Force] = []
    if truth.model == "full":
        forces.append(Field(truth.gravity_degree, start_ns))
        if truth.sun_and_moon:
            forces.append(ThirdBody(brahe.sun_position, brahe.GM_SUN, start_ns))
            forces.append(ThirdBody(brahe.moon_position, brahe.GM_MOON, start_ns))
        if spacecraft.drag_m2pkg:
            forces.append(Drag(spacecraft.drag_m2pkg, start_ns))
    elif truth.model == "j2" and spacecraft.drag_m2pkg:
        forces.append(ExponentialDrag(spacecraft.drag_m2pkg))
    if spacecraft.radiation_m2pkg:
        forces.append(Radiation(spacecraft.radiation_m2pkg, start_ns))
    return Sum(forces)
