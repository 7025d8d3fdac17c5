"""From the rows that a reader found to arcs in GCRF, with the checks that every format shares."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import brahe
import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from gse.astro.arc import Arc, Thrust
from gse.astro.arrays import Floats, Times
from gse.astro.data import EOP_VARIABLE, earth_orientation
from gse.astro.frames import to_gcrf
from gse.astro.interpolation import interpolate
from gse.astro.smoothing import are_noisy, count_outliers, smoothed_arcs
from gse.astro.time import NS, format_utc, utc_mjd

MIN_RADIUS_M, MAX_RADIUS_M = 6.4e6, 3e8  # from the ground to where the Moon's pull starts to matter
ALL_TIME = (-(2**62), 2**62)

# J2 is 0.2 % of gravity in low orbit, and the Coriolis term of a mistaken frame 9 % or more.
_MAX_GRAVITY_MISMATCH = 0.04
_MAX_VELOCITY_MISMATCH = 0.01
_CHECKED_STEPS = 100

Lines = NDArray[np.int64]


class Row(NamedTuple):
    line: int
    time_ns: int
    values: list[float]


class Samples(NamedTuple):
    """Rows, as arrays."""

    lines: Lines
    times_ns: Times
    values: Floats

    def in_time_order(self, advice: str = "") -> "Samples":
        """A repeated row counts once; rows that contradict are refused."""
        _, firsts, which = np.unique(self.times_ns, return_index=True, return_inverse=True)
        differs = np.any(self.values != self.values[firsts[which]], axis=1)
        if differs.any():
            bad = differs.argmax()
            raise InputError(
                f"line {self.lines[bad]}: has the time of line {self.lines[firsts[which[bad]]]} but other "
                f"values; remove one, or save the times with all their digits{advice}"
            )
        return Samples(self.lines[firsts], self.times_ns[firsts], self.values[firsts])


def in_time_order(rows: Sequence[Row]) -> Samples:
    lines, times_ns, values = zip(*rows, strict=True)
    return Samples(np.array(lines), np.array(times_ns, dtype=np.int64), np.array(values)).in_time_order()


def build_arcs(
    rows: Sequence[Row], frame: str, frame_advice: str, span_ns: tuple[int, int] = ALL_TIME
) -> list[Arc]:
    return arcs_of(in_time_order(rows), frame, frame_advice, span_ns)


def arcs_of(
    samples: Samples,
    frame: str,
    frame_advice: str,
    span_ns: tuple[int, int] = ALL_TIME,
    *,
    of_receiver: bool = False,
) -> list[Arc]:
    """Arcs from positions or whole states in `frame`, in m and m/s, once they are seen to orbit the Earth."""
    lines, times_ns, values = samples.in_time_order()
    width = values.shape[1]
    gcrf = to_gcrf(frame, times_ns, np.pad(values, ((0, 0), (0, 6 - width))))[:, :width]
    bound = _are_bound(gcrf)
    # Among a receiver's fixes, a few that are in no orbit are only the wildest.
    if not (bound.all() or (bound.mean() > 0.5 and (of_receiver or are_noisy(times_ns[bound], gcrf[bound])))):
        raise _not_an_orbit(lines[bound.argmin()], gcrf[bound.argmin()])
    arcs = smoothed_arcs(times_ns[bound], gcrf[bound], span_ns, of_receiver)
    if not (bound.all() or count_outliers(arcs, int((~bound).sum()))):
        raise _not_an_orbit(lines[bound.argmin()], gcrf[bound.argmin()])
    thrusts = [thrust for arc in arcs if arc.smoothing for thrust in arc.smoothing.thrusts]
    for arc in arcs:
        first, last = lines[np.searchsorted(times_ns, [arc.start_ns, arc.stop_ns])]
        velocity_mismatch, gravity_mismatch = _mismatches(arc, thrusts)
        if velocity_mismatch > _MAX_VELOCITY_MISMATCH:
            raise InputError(
                f"lines {first}-{last}: the velocities differ from the motion of the positions "
                f"by {velocity_mismatch:.0%}; check their unit and frame"
            )
        if gravity_mismatch > _MAX_GRAVITY_MISMATCH:
            raise InputError(
                f"lines {first}-{last}: taken as {frame}, the motion departs from the Earth's gravity "
                f"by {gravity_mismatch:.0%}; {frame_advice}"
            )
    return arcs


def smoothing_notes(arcs: Sequence[Arc]) -> list[str]:
    """What the user should know of any smoothing that the arcs were given."""
    done = [arc.smoothing for arc in arcs if arc.smoothing]
    if not done:
        return []
    variances = np.concatenate([arc.sigmas_m**2 for arc in arcs if arc.sigmas_m is not None])
    notes = [
        f"the positions scatter by {_rounded(max(each.noise_m for each in done))} m, and were smoothed: "
        f"the fitted orbit is good to about {_rounded(np.sqrt(variances.mean()))} m on each axis"
    ]
    if outliers := sum(each.outliers for each in done):
        notes.append(f"stray positions left out: {outliers}")
    if bridged_s := [gap_s for each in done for gap_s in each.bridged_s]:
        notes.append(f"gaps that the fit bridges: {len(bridged_s)}, of up to {max(bridged_s):.0f} s")
    if thrusts := [thrust for each in done for thrust in each.thrusts]:
        start_ns, stop_ns, delta_v_mps = max(thrusts, key=lambda thrust: thrust.delta_v_mps)
        start, stop = format_utc(np.array([start_ns, stop_ns]))
        others = f", and at {len(thrusts) - 1} other times" if len(thrusts) > 1 else ""
        notes.append(
            f"the positions show a manoeuvre or bad fixes between {start} and {stop} ({delta_v_mps:.2g} m/s)"
            f"{others}; velocities there are less sure"
        )
    return notes


def orientation_notes(frame: str, time_scale: str, last_ns: int) -> list[str]:
    """What the user should know if the file depends on the Earth's rotation past the end of its table."""
    if frame != "ITRF" and time_scale != "UT1":
        return []
    end_mjd = earth_orientation().mjd_max()
    if utc_mjd(last_ns) <= end_mjd:
        return []
    return [
        f"the Earth orientation data end on {date(1858, 11, 17) + timedelta(end_mjd)}, and their last values "
        f"are held; set {EOP_VARIABLE} to a newer finals2000A.all from the IERS"
    ]


def _rounded(value: float) -> str:
    """To two digits, with no exponent."""
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _are_bound(samples: Floats) -> NDArray[np.bool_]:
    radii = np.linalg.norm(samples[:, :3], axis=1)
    speeds = np.linalg.norm(samples[:, 3:], axis=1)
    return np.asarray(
        (radii >= MIN_RADIUS_M) & (radii <= MAX_RADIUS_M) & (speeds**2 * radii < 2 * brahe.GM_EARTH)
    )


def _not_an_orbit(line: int, sample: Floats) -> InputError:
    speed = f" at {np.linalg.norm(sample[3:]) / 1e3:.6g} km/s" if sample[3:].any() else ""
    return InputError(
        f"line {line}: {np.linalg.norm(sample[:3]) / 1e3:.6g} km from the Earth's centre{speed} "
        "is not an Earth orbit; check the values and their units"
    )


def _mismatches(arc: Arc, thrusts: Sequence[Thrust]) -> tuple[float, float]:
    """How far dr/dt is from v, and dv/dt from gravity, as fractions. Medians, to pass over a burn."""
    times_ns = arc.midpoints_ns[arc.step_is_smooth]
    if len(times_ns) < 2:
        return 0.0, 0.0
    times_ns = times_ns[:: 1 + len(times_ns) // _CHECKED_STEPS]
    states, rates, _ = interpolate(arc.times_ns, arc.states(arc.times_ns), times_ns)
    positions, velocities = states[:, :3], states[:, 3:]
    radii = np.linalg.norm(positions, axis=1)
    gravity = -brahe.GM_EARTH * positions / radii[:, None] ** 3
    velocity_errors = np.linalg.norm(rates[:, :3] - velocities, axis=1) / np.sqrt(brahe.GM_EARTH / radii)
    gravity_errors = np.linalg.norm(rates[:, 3:] - gravity, axis=1) / np.linalg.norm(gravity, axis=1)
    # A fit may have gathered a steady departure from gravity into a few pushes, which a median would miss.
    # One push in the middle bends the path as far as twice as much spread along it.
    pushed_mps = sum(
        size
        for start_ns, stop_ns, size in thrusts
        if arc.times_ns[0] <= (start_ns + stop_ns) // 2 <= arc.times_ns[-1]
    )
    pushed = 2 * pushed_mps / (np.ptp(arc.times_ns) / NS * np.linalg.norm(gravity, axis=1).mean())
    return float(np.median(velocity_errors)), float(max(np.median(gravity_errors), pushed))
