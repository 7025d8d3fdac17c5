"""The rows of an acceptance table: plain figures, requirements, and statistics with derived limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hil.papers.rows import Row, rms
from tests.acceptance import limits

TABLE_FALSE_ALARM = 0.01  # The chance that a correct filter fails any row of a table.
INTERVAL_MISS_RATE = 0.003  # Of the core's 99.7 % range interval.
KEEP_OUT_M = 50


@dataclass(frozen=True)
class Statistic:
    """A figure whose limits are functions of the chance of a false alarm, which only its table knows."""

    what: str
    value: float
    most: Callable[[float], float] | None = None
    least: Callable[[float], float] | None = None

    def row(self, chance):
        """A row with two limits gives each of them half of its chance."""
        each = chance / 2 if self.most and self.least else chance
        most = self.most(each) if self.most else math.inf
        least = self.least(each) if self.least else -math.inf
        return Row(self.what, "", self.value, most, least)


def with_limits(table):
    """The statistics share the table's chance equally, which holds however they are correlated."""
    table = list(table)
    statistics = sum(isinstance(each, Statistic) for each in table)
    return [
        each.row(TABLE_FALSE_ALARM / statistics) if isinstance(each, Statistic) else each for each in table
    ]


def figure(what, value):
    """Only a figure that is NaN fails."""
    return Row(what, "", value)


def requirement(what, value, most=math.inf, least=-math.inf):
    """A limit that holds in every run, and so has no allowance for chance."""
    return Row(what, "", value, most, least)


def keeps_out(what, least_ranges_m):
    return requirement(what, np.min(least_ranges_m), least=KEEP_OUT_M)


def rms_error(what, errors, required):
    """`required` is the most that the rms of endlessly many runs may be."""
    return Statistic(what, rms(errors), partial(limits.most_rms, runs=len(errors), sigma=required))


def rms_sigmas(what, sigmas, floor=None):
    """Errors in the filter's own sigmas, at one epoch. `floor` is the least that their true rms may be."""
    least = partial(limits.least_rms, runs=len(sigmas), sigma=floor) if floor else None
    return Statistic(what, rms(sigmas), partial(limits.most_rms, runs=len(sigmas)), least)


def rms_ratio(what, errors, others, required):
    most = partial(limits.most_rms_ratio, errors=errors, others=others, ratio=required)
    return Statistic(what, rms(errors) / rms(others), most)


def mean_nees(what, nees, floor=None):
    """`floor` is the least that the true mean may be. It is below six because the process noise has to cover
    stronger disturbances than most scenarios have."""
    least = partial(limits.least_nees, runs=len(nees), mean=floor) if floor else None
    return Statistic(what, np.mean(nees), partial(limits.most_nees, runs=len(nees)), least)


def median_sigmas(what, sigmas):
    most, least = (partial(limit, runs=len(sigmas)) for limit in (limits.most_median, limits.least_median))
    return Statistic(what, np.median(sigmas), most, least)


def worst_run(what, distances, dimensions=1):
    most = partial(limits.most_of_worst_run, runs=len(distances), dimensions=dimensions)
    return Statistic(what, np.max(distances), most)


def worst_epoch(what, worst_sigmas, variations):
    """Each run gives its largest error in sigmas, and the total variation of that error."""
    most = partial(limits.most_of_worst_epoch, runs=len(worst_sigmas), variation=np.sum(variations))
    return Statistic(what, np.max(worst_sigmas), most)


def failed_runs(what, failed, rate):
    """`rate` is the most that the probability of a failure may be."""
    return Statistic(
        what, np.count_nonzero(failed), partial(limits.most_failures, runs=len(failed), rate=rate)
    )


def events(what, count, expected):
    return Statistic(what, count, partial(limits.most_events, expected=expected))


def percent_of(what, parts, wholes, required):
    """Each run gives a part and a whole. `required` is the most that the true percentage may be."""

    def most(chance):
        return required + 100 * limits.share_margin(chance, parts, wholes)

    return Statistic(what, 100 * parts.sum() / wholes.sum(), most)
