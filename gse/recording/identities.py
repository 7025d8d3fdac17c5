"""labels.csv, which says which spot of each image was which target, and the tracks' identities by it."""

from bisect import bisect_right, insort
from collections import Counter, defaultdict
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import ArrayLike

from fsw.errors import InputError
from fsw.packets import Event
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
    """A track is of the target that has given it the most spots since its filter last started.

    A restarted filter may settle on another target, and a board that resumes from a checkpoint may give a
    number out again. So each arc of a track, from one start to the next, has its own count.
    """

    def __init__(self, labels: Indices | None) -> None:
        self.labels = None if labels is None else labels[np.argsort(labels[:, 0], kind="stable")]
        self.targets = 1 if labels is None else labels.shape[1] - 1
        self.sources: dict[int, Counter[int]] = defaultdict(Counter)  # By track: its spots by their targets.
        self._starts_ns: dict[int, list[int]] = defaultdict(lambda: [0])  # By track: those of its arcs.
        self._arcs: dict[int, dict[int, Counter[int]]] = defaultdict(dict)  # By track, then by start.
        self._chosen = self._chosen_ns = np.zeros(1, np.int64)

    def take(self, images: Records, tracks: Records, events: Records) -> None:
        """The assignments, track packets and events of the next stretch of the downlink."""
        chosen = tracks[tracks["chosen"] == 1]
        self._chosen_ns = np.append(0, chosen["time_ns"].astype(np.int64))
        self._chosen = np.append(self._chosen[-1], chosen["number"].astype(np.int64))
        self._take_starts(events)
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
        columns = images["tracks"][rows, places].tolist(), images["time_ns"][rows].tolist(), targets.tolist()
        for number, tag_ns, target in zip(*columns, strict=True):
            self.sources[number][target] += 1
            starts_ns = self._starts_ns[number]
            start_ns = starts_ns[max(bisect_right(starts_ns, tag_ns) - 1, 0)]
            self._arcs[number].setdefault(start_ns, Counter())[target] += 1

    def _take_starts(self, events: Records) -> None:
        for event in events:
            if event["event"] in (Event.TRACK_CONFIRMED, Event.TRACK_RESTARTED):
                insort(self._starts_ns[int(event["value"])], int(event["time_ns"]))
            elif event["event"] == Event.FILTER_RESTARTED:
                insort(self._starts_ns[int(self.chosen_at(event["time_ns"]))], int(event["time_ns"]))

    def chosen_at(self, times_ns: ArrayLike) -> Indices:
        """The chosen track's number at times of that stretch. Zero before any."""
        return self._chosen[
            np.searchsorted(self._chosen_ns, np.asarray(times_ns, np.int64), side="right") - 1
        ]

    def target_of(self, number: int) -> int:
        """That of its last arc, from 0, or CLUTTER."""
        return self._targets(number)[1][-1]

    def right_spots(self, number: int) -> int:
        """How many of its spots came from the target that it was following then."""
        leaders = (spots.most_common(1)[0] for spots in self._arcs[number].values())
        return sum(count for target, count in leaders if target != CLUTTER)

    def _targets(self, number: int) -> tuple[list[int], list[int]]:
        """The starts and targets of its arcs. With no labels or no spots, it is of the first target."""
        arcs = self._arcs.get(number)
        if self.labels is None or not arcs:
            return [0], [0]
        return sorted(arcs), [arcs[start_ns].most_common(1)[0][0] for start_ns in sorted(arcs)]

    def pick(self, numbers: Indices, times_ns: ArrayLike, truths: Floats) -> Floats:
        """Of states by target and row, those of each row's track. NaN for one that follows clutter."""
        times_ns, targets = np.asarray(times_ns, np.int64), np.zeros(len(numbers), int)
        for number in np.unique(numbers).tolist():
            starts_ns, followed = self._targets(number)
            own = numbers == number
            targets[own] = np.array(followed)[np.searchsorted(starts_ns[1:], times_ns[own], side="right")]
        return np.where((targets == CLUTTER)[:, None], np.nan, truths[targets, np.arange(len(numbers))])
