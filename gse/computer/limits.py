"""What each sensor can plausibly read. A reading beyond that is most likely in another unit.

Each check returns what is wrong with the values, or an empty string.
"""

import math
from collections.abc import Sequence

Values = Sequence[float]

_FASTEST_TURN_RADPS = 2.0  # No spacecraft looks for a target at 115°/s.
_UNIT_TOLERANCE = 1e-3  # The core's own, on a squared length.
_LOWEST_RADIUS_M, _HIGHEST_RADIUS_M = 6.3e6, 1e9
_EARTH_MU, _EARTH_SPIN_RADPS = 3.986e14, 7.292e-5
_WHEEL_MARGIN = 1.5  # A tachometer's errors may carry a full wheel past its limit.


def gyro(rate: Values) -> str:
    size = math.hypot(*rate)
    return f"a rate of {size:.4g} is over {_FASTEST_TURN_RADPS:g} rad/s" if size > _FASTEST_TURN_RADPS else ""


def unit_length(values: Values) -> str:
    length = math.hypot(*values)
    return "" if abs(length * length - 1) < _UNIT_TOLERANCE else f"its length must be 1, not {length:.6g}"


def angles(values: Values) -> str:
    if abs(values[0]) <= math.tau and abs(values[1]) <= math.pi / 2:
        return ""
    return f"{values[0]:.6g} and {values[1]:.6g} are no azimuth and elevation in radians"


def lidar(values: Values) -> str:
    return angles(values) or (
        "" if 0.1 <= values[2] <= 1e7 else f"a range of {values[2]:.6g} is not from 0.1 m to 1e7 m"
    )


def pose(values: Values) -> str:
    position_sigmas, attitude_sigmas, orders = values[7:10], values[10:13], values[13:]
    if not 0.1 <= (range_m := math.hypot(*values[:3])) <= 1e7:
        return f"a range of {range_m:.6g} is not from 0.1 m to 1e7 m"
    if not all(order in range(361) for order in orders):
        return "each order of symmetry must be a whole number from 0 to 360"
    if not all(1e-7 <= sigma <= 1e7 for sigma in position_sigmas):
        return "each sigma of the position must be from 1e-7 m to 1e7 m"
    if not all(1e-7 * bool(n) <= sigma <= math.pi for sigma, n in zip(attitude_sigmas, orders, strict=True)):
        return "each sigma of the attitude must be from 1e-7 rad to π, or 0 where the order of symmetry is"
    return (flaw := unit_length(values[3:7])) and f"the quaternion: {flaw}"


def gnss(is_earth_fixed: bool, state: Values) -> str:
    x, y, z, vx, vy, vz = state
    radius = math.hypot(x, y, z)
    if not _LOWEST_RADIUS_M < radius < _HIGHEST_RADIUS_M:
        return f"a position {radius:.6g} from the Earth's centre is no orbit in metres"
    spin = _EARTH_SPIN_RADPS * is_earth_fixed
    share = math.hypot(vx - spin * y, vy + spin * x, vz) / math.sqrt(_EARTH_MU / radius)
    # Of the circular speed: an apogee at an eccentricity of 0.99 has 0.1, and an escape has 1.41.
    return "" if 0.1 < share < 1.5 else f"a speed of {math.hypot(vx, vy, vz):.6g} is no orbit in m/s"


def wheels(limits_nms: Values, momenta: Values) -> str:
    for number, (momentum, limit) in enumerate(zip(momenta, limits_nms, strict=True), 1):
        if abs(momentum) > _WHEEL_MARGIN * limit:
            return f"wheel {number} reads {momentum:.6g}, and holds {limit:g} N m s at most"
    return ""


def manoeuvre(values: Values) -> str:
    is_plausible = math.hypot(*values[:3]) <= 100 and 0 <= values[3] <= 100
    return "" if is_plausible else "its size and its sigma must be from 0 to 100 m/s"


def spot(values: Values) -> str:
    if not (abs(values[2]) <= 100 and 0 <= values[3] <= 0.5):
        return "a spot's magnitude must be within ±100, and its sigma from 0 to 0.5 rad"
    return angles(values)
