"""The Earth's orientation, by IAU 2006/2000A with the IERS's corrections (IERS Conventions 2010, Ch. 5).

Each rotation is an (N, 3, 3) array, one matrix for each time. They are ERFA's, because brahe's depend on its
global settings, which belong to the user.
"""

import erfa
import numpy as np

from gse.astro.arrays import Floats, Times
from gse.astro.data import earth_orientation
from gse.astro.time import DAY_NS, NS, ut1_minus_gps_s, utc_mjd

_GPS_EPOCH_JD = 2_444_244.5
_TT_MINUS_GPS_S = 51.184
_Dates = tuple[Floats, Floats]  # Julian dates in two parts


def earth_angle(times_ns: Times) -> Floats:
    """The Earth rotation angle in radians, from CIRS's x to the terrestrial origin."""
    return np.asarray(erfa.era00(*_ut1(times_ns)))


def tirs_from_cirs(times_ns: Times) -> Floats:
    return np.asarray(erfa.rz(earth_angle(times_ns), np.eye(3)))


def itrf_from_tirs(times_ns: Times) -> Floats:
    """Polar motion."""
    x, y = np.array([earth_orientation().get_pm(utc_mjd(time_ns)) for time_ns in times_ns.tolist()]).T
    return np.asarray(erfa.pom00(x, y, erfa.sp00(*_tt(times_ns))))


def cirs_from_gcrf(times_ns: Times) -> Floats:
    x, y, s = erfa.xys06a(*_tt(times_ns))
    dx, dy = _pole_offsets(times_ns)
    return np.asarray(erfa.c2ixys(x + dx, y + dy, s))


def eme2000_from_gcrf(times_ns: Times) -> Floats:
    return np.tile(erfa.bp00(erfa.DJ00, 0.0)[0], (len(times_ns), 1, 1))


def mod_from_gcrf(times_ns: Times) -> Floats:
    return np.asarray(erfa.pmat06(*_tt(times_ns)))


def tod_from_gcrf(times_ns: Times) -> Floats:
    """The IERS's offsets of the pole are turned into the axes of date, where they correct the nutation."""
    longitude, obliquity, mean_obliquity, _, _, mod, _, tod = erfa.pn06a(*_tt(times_ns))
    dx, dy, _ = np.einsum("nij,jn->in", tod[:, :, :2], _pole_offsets(times_ns))
    return np.asarray(
        erfa.numat(mean_obliquity, longitude + dx / np.sin(mean_obliquity), obliquity + dy) @ mod
    )


def teme_from_gcrf(times_ns: Times) -> Floats:
    """SGP4's frame is the one that the mean sidereal time of 1982 turns into the terrestrial one."""
    ut1 = _ut1(times_ns)
    return np.asarray(erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), cirs_from_gcrf(times_ns)))


def _pole_offsets(times_ns: Times) -> Floats:
    return np.array([earth_orientation().get_dxdy(utc_mjd(time_ns)) for time_ns in times_ns.tolist()]).T


def _tt(times_ns: Times) -> _Dates:
    return _dates(times_ns, _TT_MINUS_GPS_S)


def _ut1(times_ns: Times) -> _Dates:
    return _dates(times_ns, ut1_minus_gps_s(times_ns))


def _dates(times_ns: Times, ahead_of_gps_s: Floats | float) -> _Dates:
    days, rest_ns = np.divmod(times_ns, DAY_NS)
    return _GPS_EPOCH_JD + days, (rest_ns + ahead_of_gps_s * NS) / DAY_NS
