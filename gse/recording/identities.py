"""labels.csv, which says which spot of each image was which target, and the tracks' identities by it."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import ArrayLike

from fsw.errors import InputError
from fsw.wire import Records
from gse.astro.arrays import Floats, Indices
from gse.formats.text import read_text

LABELS = "labels.csv"
CLUTTER = -1


def start_labels(file: TextIO, targets: int) -> None:
    file.write(",".join(["time_ns", *(f"target_{number + 1}" for number in range(targets))]) + "\n")


def write_labels(file: TextIO, labels: Indices) -> None:
    """Each row is an image's tag, then each target's spot, counted from 1, or 0."""
    file.writelines(",".join(map(str, row)) + "\n" for row in labels.tolist())
    file.flush()


def read_labels(folder: Path) -> Indices | None:
    """None unless a simulated camera gave spots."""
    path = folder / LABELS
    if not path.is_file():
        return None
    header, *lines = read_text(path).split("\n")
    try:
        width = len(header.split(","))
        rows = [[int(cell) for cell in line.split(",")] for line in lines[:-1]]  # The last may be half a row.
        if width > 1 and all(len(row) == width for row in rows):
            return np.array(rows, np.int64).reshape(-1, width)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{path}: this is not as `hil run` wrote it")


class Identities:
    """A track is of the target that has given it the most spots so far."""

    def __init__(self, labels: Indices | None) -> None:
        self.labels = None if labels is None else labels[np.argsort(labels[:, 0], kind="stable")]
        self.targets = 1 if labels is None else labels.shape[1] - 1
        self.sources: dict[int, Counter[int]] = defaultdict(Counter)  # By track: its spots by their targets.
        self._chosen = self._chosen_ns = np.zeros(1, np.int64)

    def take(self, images: Records, tracks: Records) -> None:
        """The assignments and track packets of the next stretch of the downlink."""
        chosen = tracks[tracks["chosen"] == 1]
        self._chosen_ns = np.append(0, chosen["time_ns"].astype(np.int64))
        self._chosen = np.append(self._chosen[-1], chosen["number"].astype(np.int64))
        rows, places = np.nonzero(images["spots"])
        targets = np.full(len(rows), CLUTTER)
        if self.labels is not None and len(self.labels):
            tags_ns = images["time_ns"][rows].astype(np.int64)
            labels = self.labels[
                np.minimum(np.searchsorted(self.labels[:, 0], tags_ns), len(self.labels) - 1)
            ]
            fits = (labels[:, 1:] == images["spots"][rows, places, None]) & (
                labels[:, :1] == tags_ns[:, None]
            )
            targets = np.where(fits.any(axis=1), fits.argmax(axis=1), CLUTTER)
        for number, target in zip(images["tracks"][rows, places].tolist(), targets.tolist(), strict=True):
            self.sources[number][target] += 1

    def chosen_at(self, times_ns: ArrayLike) -> Indices:
        """The chosen track's number at times of that stretch. Zero before any."""
        return self._chosen[
            np.searchsorted(self._chosen_ns, np.asarray(times_ns, np.int64), side="right") - 1
        ]

    def target_of(self, number: int) -> int:
        """From 0, or CLUTTER. With no labels or no track, the one target that there is a truth of."""
        if self.labels is None or number not in self.sources:
            return 0
        return self.sources[number].most_common(1)[0][0]

    def pick(self, numbers: Indices, truths: Floats) -> Floats:
        """Of states by target and row, those of each row's track. NaN for one that follows clutter."""
        distinct, inverse = np.unique(numbers, return_inverse=True)
        targets = np.array([self.target_of(number) for number in distinct.tolist()], int)[inverse]
        return np.where((targets == CLUTTER)[:, None], np.nan, truths[targets, np.arange(len(numbers))])
