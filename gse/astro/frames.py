"""Reference frames: those of users' files, the on-board one, and the chaser's radial-along-cross (RTN) axes.

A state is position then velocity, in m and m/s, and arrays of them have the shape (N, 6).
"""

import re
from collections.abc import Callable

import erfa
import numpy as np

from fsw.errors import InputError
from gse.astro import orientation
from gse.astro.arrays import Floats, Times
from gse.astro.time import NS

_Rotation = Callable[[Times], Floats]

_INERTIAL_FROM_GCRF: dict[str, _Rotation] = {
    "EME2000": orientation.eme2000_from_gcrf,
    "TEME": orientation.teme_from_gcrf,
    "TOD": orientation.tod_from_gcrf,
    "MOD": orientation.mod_from_gcrf,
}
# As SANA, STK, GMAT, Orekit and SPICE spell them, less punctuation and the word "Earth". The realisations of
# the terrestrial frame agree to centimetres, so all are taken as one. A bare "ECI" or "inertial" names none.
_SPELLINGS = {
    "GCRF": r"(ECI)?(GCRF|GCRS|ICRF|ICRS)\d?",
    "EME2000": r"(ECI)?(M?EME|M?EMEJ|MEANJ|M?J)(2000|2K)(EQ|ECI)?|EME00|MEME",
    "TEME": r"(ECI)?(TEME(OFDATE)?|TRUEEQUATORMEANEQUINOX)",
    "TOD": r"(ECI)?(TOD(EQ)?|TRUEOFDATE|TETE(OFDATE)?)",
    "MOD": r"(ECI)?(MOD(EQ)?|MEANOFDATE|MEMEOFDATE)",
    "ITRF": r"(ECEF)?((ITRF|ITR|IGS|IGB|IGC)\d*|ITRS|WGS84(G\d+)?)|ECEF|ECF|ECR|(CENTE?RED|BODY)?FIXED",
}
_NODE_SPACING_NS = 3600 * NS  # straight lines between hourly nodes follow nutation to 0.3 mm in low orbit

# The rate of the Earth rotation angle (IERS Conventions 2010, Eq. 5.15).
_EARTH_SPIN = np.array([0.0, 0.0, 2 * np.pi * 1.00273781191135448 / 86_400])

_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])


def frame_name(text: str) -> str:
    """The one name used here for the frame that `text` names."""
    spelling = re.sub(r"[-_\s/(),]|EARTH|(?<=2000)\.0", "", text.upper())
    for name, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, spelling):
            return name
    raise InputError(f"the frame {text[:50]!r} is not supported; use one of {', '.join(_SPELLINGS)}")


def board_from_gcrf(time_ns: int) -> Floats:
    """The rotation from GCRF to CIRS, whose z is the true pole. The board freezes it at its start."""
    return np.asarray(orientation.cirs_from_gcrf(np.array([time_ns]))[0])


def to_gcrf(frame: str, times_ns: Times, states: Floats) -> Floats:
    """States in `frame`, in GCRF. The rate of precession, under 0.1 mm/s in low orbit, is left out."""
    name = frame_name(frame)
    if name == "GCRF" or len(times_ns) == 0:
        return states
    if name != "ITRF":
        return rotate_states(_slow_rotation(_INERTIAL_FROM_GCRF[name], times_ns).mT, states)
    tirs = rotate_states(_slow_rotation(orientation.itrf_from_tirs, times_ns).mT, states)
    tirs[:, 3:] += np.cross(_EARTH_SPIN, tirs[:, :3])
    cirs = rotate_states(orientation.tirs_from_cirs(times_ns).mT, tirs)
    return rotate_states(_slow_rotation(orientation.cirs_from_gcrf, times_ns).mT, cirs)


def from_geodetic(latitudes_rad: Floats, longitudes_rad: Floats, heights_m: Floats) -> Floats:
    """Earth-fixed positions, from heights above the ellipsoid of WGS 84."""
    return np.asarray(erfa.gd2gc(erfa.WGS84, longitudes_rad, latitudes_rad, heights_m))


def rtn_axes(states: Floats) -> Floats:
    """(N, 3, 3) matrices whose rows are the radial, along-track and cross-track unit vectors."""
    return _rtn_frame(states)[0]


def relative_rtn(chaser: Floats, target: Floats) -> Floats:
    """Target minus chaser in the chaser's RTN axes, with the velocity as seen from that turning frame."""
    axes, rate = _rtn_frame(chaser)
    relative = rotate_states(axes, target - chaser)
    relative[:, 3] += rate * relative[:, 1]
    relative[:, 4] -= rate * relative[:, 0]
    return relative


def target_from_rtn(chaser: Floats, relative: Floats) -> Floats:
    """The inverse of `relative_rtn`."""
    axes, rate = _rtn_frame(chaser)
    offset = relative.astype(np.float64)
    offset[:, 3] -= rate * relative[:, 1]
    offset[:, 4] += rate * relative[:, 0]
    return chaser + rotate_states(axes.mT, offset)


def _rtn_frame(states: Floats) -> tuple[Floats, Floats]:
    """The RTN axes, and the rate h/r² at which they turn about the orbit normal."""
    position = states[:, :3]
    momentum = _cross(position, states[:, 3:])
    radius_squared = np.vecdot(position, position)
    momentum_size = np.sqrt(np.vecdot(momentum, momentum))
    axes = np.empty((len(states), 3, 3))
    axes[:, 0] = position / np.sqrt(radius_squared)[:, None]
    axes[:, 2] = momentum / momentum_size[:, None]
    axes[:, 1] = _cross(axes[:, 2], axes[:, 0])
    return axes, momentum_size / radius_squared


def _cross(a: Floats, b: Floats) -> Floats:
    """Row by row. For a single row, np.cross spends most of its time on its arguments."""
    return a.take(_NEXT, 1) * b.take(_PREVIOUS, 1) - a.take(_PREVIOUS, 1) * b.take(_NEXT, 1)


def rotate_states(matrices: Floats, states: Floats) -> Floats:
    """By one matrix, or by one for each state."""
    return (states.reshape(-1, 2, 3) @ matrices.mT).reshape(-1, 6)


def _slow_rotation(rotation: _Rotation, times_ns: Times) -> Floats:
    """`rotation` at each time, interpolated because the nutation series is dear to sum."""
    before, elapsed_ns = np.divmod(times_ns, _NODE_SPACING_NS)
    nodes = np.union1d(before, before + 1)
    matrices = rotation(nodes * _NODE_SPACING_NS)
    index = np.searchsorted(nodes, before)
    weight = (elapsed_ns / _NODE_SPACING_NS)[:, None, None]
    interpolated: Floats = (1 - weight) * matrices[index] + weight * matrices[index + 1]
    return interpolated
