"""The profile likelihood of the range: fits at many ranges, placed where they matter."""

import math
from bisect import insort
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from gse.astro.arrays import Floats
from gse.solve.smoother.fit import Fit, Problem, converge

LEAST_RANGE_M, MOST_RANGE_M = 30.0, 1e6  # The prior is even in the logarithm between these.
_IMPLAUSIBLE = 25.0  # A cost this far above the least: five sigmas.
_WIDEST_STEP = 0.4
_MOST_FITS = 70
_OTHER_SOLUTIONS = np.log([0.7, 0.5, 0.33, 1.4, 2, 3])  # Bearings often admit one at half the range.
_POINTS_BETWEEN = 16


class Profile:
    def __init__(self, problem: Problem, start: Fit) -> None:
        self.problem = problem
        self.fits = [converge(problem, start.scaled_to(start.log_range))]
        # A start near a limit moves it, so that a LIDAR or a guess can put the target beyond.
        self._limits = (
            min(math.log(LEAST_RANGE_M), start.log_range - 0.5),
            max(math.log(MOST_RANGE_M), start.log_range + 0.5),
        )

    @property
    def best(self) -> Fit:
        return min(self.fits, key=lambda fit: fit.cost)

    def descend(self, rival_cost: float = math.inf, most_fits: int = 12) -> "Profile":
        """Only find the nearest minimum of the cost."""
        while len(self.fits) < most_fits and (place := next(self._minima(), None)) is not None:
            self._add(place, rival_cost)
        return self

    def complete(self, *, search_far: bool) -> "Profile":
        while len(self.fits) < _MOST_FITS:
            sources = self._minima(), self._flanks(), self._other_solutions() if search_far else iter(())
            if (place := next((place for source in sources for place in source), None)) is None:
                break
            self._add(place)
        return self

    def _add(self, log_range: float, rival_cost: float = math.inf) -> None:
        sound = [fit for fit in self.fits if math.isfinite(fit.cost)] or self.fits
        nearest = min(sound, key=lambda fit: abs(fit.log_range - log_range))
        fit = converge(self.problem, nearest.scaled_to(log_range), min(rival_cost, self.best.cost))
        insort(self.fits, fit, key=lambda fit: fit.log_range)

    def _is_vacant(self, log_range: float, reach: float) -> bool:
        inside = self._limits[0] <= log_range <= self._limits[1]
        return inside and all(abs(fit.log_range - log_range) > reach for fit in self.fits)

    def _minima(self) -> Iterator[float]:
        """Where a fit predicts a plausible minimum that lies between the adjacent fits."""
        ceiling = self.best.cost + _IMPLAUSIBLE
        places = [-math.inf, *(fit.log_range for fit in self.fits), math.inf]
        for index, fit in sorted(enumerate(self.fits), key=lambda pair: pair[1].cost):
            place = float(np.clip(fit.log_range + np.clip(fit.step, -0.7, 0.7), *self._limits))
            promising = fit.cost - (fit.step / fit.width) ** 2 < ceiling
            if (
                promising
                and places[index] < place < places[index + 2]
                and self._is_vacant(place, _reach(fit) / 2)
            ):
                yield place

    def _flanks(self) -> Iterator[float]:
        ceiling = self.best.cost + _IMPLAUSIBLE
        for fit in self.fits:
            for side in (-1, 1) if fit.cost < ceiling else ():
                place = float(np.clip(fit.log_range + side * _reach(fit), *self._limits))
                if self._is_vacant(place, 0.6 * _reach(fit)):
                    yield place

    def _other_solutions(self) -> Iterator[float]:
        return (place for place in self.best.log_range + _OTHER_SOLUTIONS if self._is_vacant(place, 0.15))

    @cached_property
    def density(self) -> tuple[Floats, Floats]:
        """Close-set logarithms of the range, and the weight of each beside the best fit's."""
        places = np.array([fit.log_range for fit in self.fits])
        if len(places) == 1:
            return places, np.array([math.sqrt(math.tau) * min(self.best.width, 1)])
        costs = np.minimum([fit.cost - self.best.cost for fit in self.fits], 1e6)
        steps = np.arange(_POINTS_BETWEEN * (len(places) - 1) + 1) / _POINTS_BETWEEN
        fine = np.interp(steps, np.arange(len(places)), places)
        return fine, np.exp(-PchipInterpolator(places, costs)(fine) / 2) * np.gradient(fine)

    @property
    def cost(self) -> float:
        """-2 log of the probability of the data, whatever the range."""
        return self.best.cost - 2 * math.log(self.density[1].sum())

    def probability_of_nearest(self) -> float:
        """That of the ranges within one step of the nearest that may be tried."""
        fine, weights = self.density
        return float(weights[fine < self._limits[0] + _WIDEST_STEP].sum() / weights.sum())

    def blends(self) -> tuple[Floats, Floats]:
        """The probability of each close-set range, and the share of each fit in the orbit at that range."""
        fine, weights = self.density
        ranges = np.exp([fit.log_range for fit in self.fits])
        shares = np.column_stack([np.interp(np.exp(fine), ranges, one) for one in np.eye(len(ranges))])
        return weights / weights.sum(), shares


def _reach(fit: Fit) -> float:
    """How far apart the fits lie around this one."""
    return min(1.3 * fit.width, _WIDEST_STEP)
