"""What a campaign has gathered for one filter. Its size does not depend on the number of runs."""

from typing import Any, Self

import numpy as np

from gse.astro.arrays import Floats
from hil.campaign.outcome import FINALS, POINTS, SERIES, Outcome

_SHOWN_RUNS = 25
_SQUARED = np.array([name not in ("nees", "nis") for name in SERIES])[:, None]
_NIS, _RANGE = SERIES.index("nis"), SERIES.index("range_share")


class Totals:
    def __init__(self) -> None:
        self.runs = self.lost = 0
        self.sums, self.weights = np.zeros((len(SERIES), POINTS)), np.zeros((len(SERIES), POINTS))
        self.final_sums, self.final_squares = np.zeros(len(FINALS)), np.zeros(len(FINALS))
        self.estimated = 0  # Runs that had an estimate at all.
        self.shown = np.empty((0, POINTS))  # The range errors of the first few runs.
        self.worst_seed, self.worst_percent = 0, -1.0

    def add(self, seed: int, outcome: Outcome) -> None:
        self.runs += 1
        self.lost += outcome.lost
        weights = np.isfinite(outcome.series).astype(float)
        weights[_NIS] *= outcome.components
        self.sums += weights * np.nan_to_num(np.where(_SQUARED, outcome.series**2, outcome.series))
        self.weights += weights
        if np.isfinite(outcome.finals).all():
            self.estimated += 1
            self.final_sums += outcome.finals
            self.final_squares += outcome.finals**2
        if len(self.shown) < _SHOWN_RUNS:
            self.shown = np.vstack([self.shown, outcome.series[_RANGE]])
        percent = float(np.nan_to_num(outcome.finals[FINALS.index("position_error_percent")], nan=np.inf))
        if percent > self.worst_percent:
            self.worst_seed, self.worst_percent = seed, percent

    def series(self, name: str) -> Floats:
        """The rms over the runs, or the mean for NEES and NIS."""
        row = SERIES.index(name)
        mean = self.sums[row] / np.where(self.weights[row] > 0, self.weights[row], np.nan)
        return np.asarray(np.sqrt(mean) if _SQUARED[row] else mean)

    def count(self, name: str) -> Floats:
        return np.asarray(self.weights[SERIES.index(name)])

    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"runs": self.runs, "lost": self.lost, "worst_seed": self.worst_seed}
        if self.estimated:
            rms = dict(zip(FINALS, np.sqrt(self.final_squares / self.estimated).tolist(), strict=True))
            figures |= {f"rms_{name}": rms[name] for name in FINALS[:3]}
            figures["mean_nees"] = float(self.final_sums[FINALS.index("mean_nees")] / self.estimated)
        if self.weights[_NIS].any():
            figures["mean_nis"] = float(self.sums[_NIS].sum() / self.weights[_NIS].sum())
        return figures

    def as_plain(self) -> dict[str, Any]:
        return {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in vars(self).items()
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        totals = cls()
        for name, empty in vars(totals).items():
            array = isinstance(empty, np.ndarray)
            setattr(totals, name, np.reshape(plain[name], (-1, *empty.shape[1:])) if array else plain[name])
        return totals
