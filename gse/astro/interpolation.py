"""Piecewise polynomial interpolation that also says how far to trust it."""

from typing import NamedTuple

import numpy as np

from gse.astro.arrays import Floats, Times
from gse.astro.time import NS

POINTS = 10  # degree 9, the usual choice for precise orbits
_BLOCK = 4096  # times handled at once, which keeps the work arrays small


class Interpolated(NamedTuple):
    values: Floats
    rates: Floats  # per second
    errors: Floats  # the size of the polynomial's last term, a cautious estimate


def interpolate(nodes_ns: Times, samples: Floats, times_ns: Times) -> Interpolated:
    """At each time, the polynomial through the `POINTS` nodes around it, or all if there are fewer."""
    result = np.empty((3, len(times_ns), samples.shape[1]))
    for start in range(0, len(times_ns), _BLOCK):
        block = slice(start, start + _BLOCK)
        result[:, block] = _newton(nodes_ns, samples, times_ns[block])
    return Interpolated(*result)


def _newton(nodes_ns: Times, samples: Floats, times_ns: Times) -> Interpolated:
    count = min(POINTS, len(nodes_ns))
    first = np.searchsorted(nodes_ns, times_ns, side="right") - count // 2
    firsts, which = np.unique(first.clip(0, len(nodes_ns) - count), return_inverse=True)
    windows = firsts + np.arange(count)[:, None]
    window_ns = nodes_ns[windows][..., None]

    differences = samples[windows]
    for order in range(1, count):
        spans_s = (window_ns[order:] - window_ns[:-order]) / NS
        differences[order:] = (differences[order:] - differences[order - 1 : -1]) / spans_s

    offsets_s = (times_ns[:, None] - window_ns[:, which]) / NS
    values = differences[-1, which]
    rates = np.zeros_like(values)
    errors = np.abs(values * offsets_s[:-1].prod(axis=0))
    for order in reversed(range(count - 1)):
        rates = rates * offsets_s[order] + values
        values = values * offsets_s[order] + differences[order, which]
    return Interpolated(values, rates, errors)
