"""Consecutive estimates of the relative state, beside the truth where that is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsw.wire import Records, covariances
from gse.astro.arrays import Floats


def range_sigmas(states: Floats, covariances: Floats) -> Floats:
    """Of relative states, along each one's line of sight. NaN if it is lost in a far larger sigma across."""
    sights = states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True)
    variances = np.einsum("ni,nij,nj->n", sights, covariances[:, :3, :3], sights)
    return np.asarray(np.sqrt(np.where(variances < 0, np.nan, variances)))


@dataclass(frozen=True)
class Estimates:
    time_s: Floats
    navigation: Records
    truth: Floats  # NaN where it is not known.
    intervals: Records | None = None  # The range_interval packets of the same cycles.

    @cached_property
    def interval(self) -> Floats:
        """The near and far end that hold the range with 99.7 % probability. NaN where the core sent none."""
        ends = np.full((len(self.time_s), 2), np.nan)
        if self.intervals is not None:
            _, rows, sent = np.intersect1d(
                self.navigation["time_ns"], self.intervals["time_ns"], return_indices=True
            )
            ends[rows] = np.column_stack([self.intervals["low_m"], self.intervals["high_m"]])[sent]
        return ends

    @cached_property
    def state(self) -> Floats:
        return np.asarray(self.navigation["state"], float)

    @cached_property
    def covariance(self) -> Floats:
        return covariances(self.navigation["covariance"])

    @cached_property
    def sigma(self) -> Floats:
        return np.sqrt(self.covariance.diagonal(axis1=1, axis2=2))

    @cached_property
    def range(self) -> Floats:
        return np.asarray(np.linalg.norm(self.state[:, :3], axis=1))

    @cached_property
    def range_sigma(self) -> Floats:
        return range_sigmas(self.state, self.covariance)

    @cached_property
    def true_range(self) -> Floats:
        return np.asarray(np.linalg.norm(self.truth[:, :3], axis=1))

    @property
    def error(self) -> Floats:
        return self.state - self.truth

    @property
    def range_error(self) -> Floats:
        return self.range - self.true_range

    @property
    def position_error(self) -> Floats:
        return np.asarray(np.linalg.norm(self.error[:, :3], axis=1))

    @cached_property
    def nees(self) -> Floats:
        """The normalised estimation error squared over the six states. Its mean should be 6."""
        scaled = self.error / self.sigma
        correlation = self.covariance / (self.sigma[:, :, None] * self.sigma[:, None, :])
        # The nudge keeps a correlation that has rounded to one from making the matrix singular.
        solved = np.linalg.solve(correlation + 1e-14 * np.eye(6), scaled[:, :, None])[:, :, 0]
        return np.asarray(np.einsum("ni,ni->n", scaled, solved))
