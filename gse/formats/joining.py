"""Joining the ephemerides of one spacecraft from several files."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import brahe
import numpy as np

from fsw.errors import InputError
from gse.astro.arc import Arc, after_gaps
from gse.astro.interpolation import POINTS
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS, utc_text

_LONGEST_SEAM_NS = 60 * NS  # A parabola follows a low orbit to 350 m for this long.
_FARTHEST_M = 1000.0


def joined_arcs(parts: Sequence[SampledOrbit]) -> list[Arc]:
    """Their arcs, and one across each step from the last sample of a file to the first of the next."""
    _check_one_spacecraft(parts)
    arcs = [arc for part in parts for arc in part.arcs]
    for early, late in pairwise(sorted(parts, key=lambda part: part.start_ns)):
        before, after = early.arcs[-1], late.arcs[0]
        ends_ns = before.times_ns[-POINTS:], after.times_ns[:POINTS]
        span_ns = early.stop_ns, late.start_ns
        if (
            (ends_ns[0][-1], ends_ns[1][0]) != span_ns
            or span_ns[0] >= span_ns[1]
            or min(map(len, ends_ns)) < 2
        ):
            continue
        if not after_gaps(times_ns := np.concatenate(ends_ns)):
            arcs.append(
                Arc(times_ns, np.vstack([before.states(ends_ns[0]), after.states(ends_ns[1])]), span_ns)
            )
    return arcs


def _check_one_spacecraft(parts: Sequence[SampledOrbit]) -> None:
    """Refuse files that are far apart where they overlap, or where one nearly follows on from another."""
    for early, late in combinations(sorted(parts, key=lambda part: part.start_ns), 2):
        start_ns = late.first_covered_ns()
        near_ns = np.array([min(start_ns, early.stop_ns)])
        seam_ns = start_ns - int(near_ns[0])
        if seam_ns > _LONGEST_SEAM_NS or not (early.covers(near_ns) & late.covers(np.array([start_ns])))[0]:
            continue
        position, velocity = early.states(near_ns).reshape(2, 3)
        gravity = -brahe.GM_EARTH * position / np.linalg.norm(position) ** 3
        expected = position + velocity * (seam_ns / NS) + gravity * (seam_ns / NS) ** 2 / 2
        apart_m = np.linalg.norm(late.states(np.array([start_ns]))[0, :3] - expected)
        if apart_m > _FARTHEST_M:
            raise InputError(
                f"{early.source} and {late.source} are {apart_m / 1e3:.1f} km apart at {utc_text(start_ns)}: "
                "they are not of one spacecraft, or not in one frame and time scale"
            )
