"""A survey's unknown spots, as `gse navigate` takes them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.errors import InputError
from fsw.packets.uplink import MAX_SPOTS
from fsw.vision import Kind
from gse.formats import Spots
from gse.images.survey import Survey


def unknown_spots(survey: Survey) -> Iterator[tuple[int, NDArray[Any]]]:
    """In time order, each frame's time and the spots that a packet would carry."""
    dated = [(frame.time_ns, frame) for frame in survey.frames if frame.time_ns is not None]
    for time_ns, frame in sorted(dated, key=lambda pair: pair[0]):
        yield time_ns, frame.of_kind(Kind.UNKNOWN)[:MAX_SPOTS]


def as_spots(survey: Survey) -> Spots:
    """Their rows are those of bearings.csv."""
    times_ns, groups = zip(*unknown_spots(survey), strict=True)
    spots = np.concatenate(groups)
    if not len(spots):
        solved = sum(frame.solved for frame in survey.frames)
        cause = f"{solved} of {len(survey.frames)} frames are solved, and none shows an unknown spot"
        raise InputError(f"{survey.folder}: {cause}")
    rows, times = np.arange(len(spots)), np.repeat(times_ns, [len(group) for group in groups])
    return Spots(times, spots["direction"].copy(), spots["sigma_rad"].copy(), (), np.zeros_like(rows), rows)
