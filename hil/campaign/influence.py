"""Which drawn values explain a figure best.

The runs are grouped by a drawn value, and the measure is the share of the variance of the figure's ranks
that lies between the groups. Unlike a correlation, it sees a figure that is worst at both ends of a span,
and it works for choices. Ranks keep one wild run from deciding it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from gse.astro.arrays import Floats

_MOST_GROUPS = 8


@dataclass(frozen=True)
class Column:
    """A value for each run, NaN where it has none. Words are numbered by their place in `labels`."""

    name: str
    values: Floats
    labels: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, cells: Sequence[float | str | None]) -> "Column":
        if not any(isinstance(cell, str) for cell in cells):
            values = np.array(cells, float)
            return cls(name, np.where(np.isfinite(values), values, np.nan))
        labels = sorted({str(cell) for cell in cells if cell is not None})
        places = [np.nan if cell is None else labels.index(str(cell)) for cell in cells]
        return cls(name, np.array(places, float), tuple(labels))

    @property
    def known(self) -> Floats:
        return np.asarray(self.values[np.isfinite(self.values)])

    @property
    def varies(self) -> bool:
        return len(np.unique(self.known)) > 1

    def forms(self) -> list["Column"]:
        """Itself, and its size if it has either sign."""
        signed = (self.known < 0).any() and (self.known > 0).any()
        return [self, Column(f"|{self.name}|", np.abs(self.values))] if signed else [self]


def _ranks(values: Floats) -> Floats:
    """From 0 to 1. Equal values share one."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[places] / len(values))


def _group_count(runs: int) -> int:
    return min(max(math.isqrt(runs // 2), 2), _MOST_GROUPS)


def chance_share(runs: int, candidates: int) -> float:
    """What the best of so many unrelated values exceeds in 5 % of campaigns, by the F distribution."""
    between, within = _group_count(runs) - 1, runs - _group_count(runs)
    if within < 1 or not candidates:
        return 1.0
    ratio = float(fdtri(between, within, 1 - 0.05 / candidates))
    return between * (ratio - 1) / (between * ratio + within)


def explained_share(figure: Column, drawn: Column) -> float:
    """Less what the groups would explain by chance. Runs that lack the drawn value stay unexplained."""
    rows = np.isfinite(figure.values)
    if not figure.varies:
        return 0.0
    scores = (
        np.eye(len(figure.labels))[figure.known.astype(int)]
        if figure.labels
        else _ranks(figure.known)[:, None]
    )
    total = float(np.sum((scores - scores.mean(axis=0)) ** 2))
    present = np.isfinite(drawn.values[rows])
    scores, values = scores[present], drawn.values[rows][present]
    group_count = _group_count(len(values))
    if not drawn.labels and len(np.unique(values)) > group_count:
        values = np.floor(_ranks(values) * group_count)
    groups = [scores[values == value] for value in np.unique(values)]
    if not 1 < len(groups) < len(values):
        return 0.0
    within = sum(float(np.sum((group - group.mean(axis=0)) ** 2)) for group in groups)
    by_chance = within * (len(groups) - 1) / (len(values) - len(groups))
    between = float(np.sum((scores - scores.mean(axis=0)) ** 2)) - within
    return max(between - by_chance, 0.0) / total


def best_explanations(figure: Column, drawn: Mapping[str, Column], count: int) -> list[tuple[float, Column]]:
    """The best first, each with the share that it explains."""
    candidates = [
        max(((explained_share(figure, form), form) for form in column.forms()), key=lambda pair: pair[0])
        for column in drawn.values()
        if column.varies
    ]
    return sorted(candidates, key=lambda pair: -pair[0])[:count]
