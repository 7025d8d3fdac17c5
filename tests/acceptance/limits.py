"""The limits that a sample statistic keeps to, except by a stated chance, if the filter is correct.

`chance` is the probability of a false alarm on one side. `runs` counts independent runs: the epochs of one
run are correlated, and are never counted as samples.
"""

import math

import numpy as np
from scipy import optimize, stats


def most_rms(chance, runs, sigma=1.0):
    """For the rms of normal errors with this sigma. Their sum of squares is chi-square."""
    return sigma * math.sqrt(stats.chi2.isf(chance, runs) / runs)


def least_rms(chance, runs, sigma=1.0):
    return most_rms(1 - chance, runs, sigma)


def most_nees(chance, runs, mean=6.0):
    """For the mean NEES of six states, which is chi-square with six degrees of freedom for each run.

    That is exact at one epoch. A mean over a run's epochs scatters less, however they are correlated.
    """
    return mean * most_rms(chance, 6 * runs) ** 2


def least_nees(chance, runs, mean=6.0):
    return most_nees(1 - chance, runs, mean)


def most_of_worst_run(chance, runs, dimensions=1):
    """For the largest Mahalanobis distance among the runs, at one epoch of each."""
    chance_of_each = -math.expm1(math.log1p(-chance) / runs)
    return stats.chi.isf(chance_of_each, dimensions)


def total_variation(sigmas):
    """The length of the path that a run's error takes, in sigmas. Little correlation makes it long."""
    return np.abs(np.diff(sigmas)).sum()


def chance_of_passing(level, runs, variation):
    """An upper bound on the chance that any run's error is ever more than `level` sigmas, on either side.

    A run either starts beyond the level or crosses it. By Rice's formula, the expected number of crossings is
    the normal density there times the total variation, which is summed over the runs (Davies' bound).
    """
    return 2 * runs * stats.norm.sf(level) + variation * stats.norm.pdf(level)


def most_of_worst_epoch(chance, runs, variation):
    """For the largest error in sigmas at any epoch of any run. It is NaN if the variation is not finite."""
    if not math.isfinite(variation):
        return math.nan
    return optimize.brentq(lambda level: chance_of_passing(level, runs, variation) - chance, 0, 40)


def most_median(chance, runs):
    """For the median size of errors in sigmas. An order statistic's quantile has a beta distribution."""
    rank = runs // 2 + 1  # The upper of the middle two, if there are two.
    return stats.halfnorm.ppf(stats.beta.isf(chance, rank, runs + 1 - rank))


def least_median(chance, runs):
    rank = (runs + 1) // 2
    return stats.halfnorm.ppf(stats.beta.ppf(chance, rank, runs + 1 - rank))


def most_failures(chance, runs, rate):
    """For the number of runs that fail, if each does so with this probability. It is binomial."""
    return stats.binom.isf(chance, runs, rate)


def most_events(chance, expected):
    """For the number of rare, independent events. It is Poisson."""
    return stats.poisson.isf(chance, expected)


def most_rms_ratio(chance, errors, others, ratio):
    """For the rms of `errors` over that of `others` on the same seeds, if their sigmas have this ratio.

    This is Pitman and Morgan's test. The more alike the two samples are, the tighter it is.
    """
    freedom = len(errors) - 1
    correlation_squared = np.dot(errors, others) ** 2 / (np.dot(errors, errors) * np.dot(others, others))
    spread = 2 * max(1 - correlation_squared, 0) * stats.t.isf(chance, freedom) ** 2 / freedom
    return ratio * math.sqrt(1 + spread + math.sqrt(spread * (2 + spread)))


def share_margin(chance, parts, wholes):
    """The sampling error of sum(parts) / sum(wholes), by Student's t on the scatter between the runs."""
    runs = len(parts)
    residuals = parts - wholes * parts.sum() / wholes.sum()
    return stats.t.isf(chance, runs - 1) * residuals.std(ddof=1) / (math.sqrt(runs) * wholes.mean())
