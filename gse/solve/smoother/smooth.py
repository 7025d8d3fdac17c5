"""The smoother from end to end."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from fsw.errors import InputError
from fsw.packets import Directions
from fsw.packets.parameters import PARAMETER_TABLE
from gse.astro.arrays import Floats, Times
from gse.astro.field import MU
from gse.astro.frames import rotate_states
from gse.astro.time import NS
from gse.solve.smoother.blunders import Blunder, Reading, best_reading
from gse.solve.smoother.body_offset import BodyOffset
from gse.solve.smoother.diagnosis import Finding, calm, diagnose, with_stated_noise
from gse.solve.smoother.dynamics import Dynamics
from gse.solve.smoother.fit import Assumptions, Problem
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.posterior import Posterior
from gse.solve.smoother.prediction import carried_on
from gse.solve.smoother.residuals import Residuals
from gse.solve.smoother.search import search
from gse.solve.smoother.sightings import Knots, Sightings

_ROUGH_RANGE_M = 1e4
_NO_RANGES = np.zeros(0, np.int64), np.zeros(0)


class Epochs(NamedTuple):
    """The solution at some times, in GCRF."""

    times_ns: Times
    observer: Floats  # As its file has it.
    offsets: Floats
    offset_covariances: Floats
    covariances: Floats  # Of the target's own state, with the observer's error.


@dataclass(frozen=True, eq=False)
class Smoothed:
    posterior: Posterior
    findings: list[Finding]
    residuals: Residuals
    blunder: Blunder | None = None

    def orbits(self, times_ns: Times) -> Iterator[Epochs]:
        """In batches."""
        posterior, observer = self.posterior, self.posterior.problem.observer
        to_gcrf = block_diag(observer.environment.board.T, observer.environment.board.T, 1)
        all_s = observer.seconds(times_ns)
        within_s, beyond_s = np.split(
            all_s, [np.searchsorted(all_s, posterior.problem.knots.times_s[-1], "right")]
        )
        batches = [posterior.mixture.batches(within_s)] if len(within_s) else []
        batches += [carried_on(posterior, beyond_s[-1]).batches(beyond_s)] if len(beyond_s) else []
        for means, covariances in (batch for part in batches for batch in part):
            batch_ns, times_ns = np.split(times_ns, [len(means)])
            yield _epochs(observer, batch_ns, means @ to_gcrf.T, to_gcrf @ covariances @ to_gcrf.T)

    def interval(self, time_ns: int) -> tuple[float, float]:
        posterior = self.posterior
        time_s = (time_ns - posterior.problem.observer.start_ns) / NS
        within = time_s <= posterior.problem.knots.times_s[-1]
        return (posterior.mixture if within else carried_on(posterior, time_s)).interval(time_s)


def _epochs(observer: Observer, times_ns: Times, means: Floats, covariances: Floats) -> Epochs:
    """The last state is the observer's lead. It is not added to the orbit, so its mean counts as an error."""
    states = rotate_states(observer.environment.board.T, observer.at(observer.seconds(times_ns)))
    if (known := observer.orbit.covers(times_ns)).any():
        states[known] = observer.orbit.states(times_ns[known])
    target = states + means[:, :6]
    gravity = -MU * target[:, :3] / np.linalg.norm(target[:, :3], axis=1, keepdims=True) ** 3
    rates = np.hstack([target[:, 3:], gravity])[:, :, None]
    with_lead = np.concatenate([np.broadcast_to(np.eye(6), (len(rates), 6, 6)), rates], axis=2)
    whole = with_lead @ covariances @ with_lead.mT + means[:, 6, None, None] ** 2 * rates @ rates.mT
    whole += observer.covariances(times_ns, states)
    return Epochs(times_ns, states, means[:, :6], covariances[:, :6, :6], whole)


def setting(parameters: Mapping[str, float | str], name: str) -> float:
    return PARAMETER_TABLE[name].number_for(parameters.get(name, PARAMETER_TABLE[name].default))


def assumptions_of(parameters: Mapping[str, float | str]) -> Assumptions:
    """From the core's parameters."""
    return Assumptions(
        bias_rad=setting(parameters, "camera_bias_rad"),
        clock_s=setting(parameters, "clock_sigma_s"),
        thrust_error=setting(parameters, "thrust_scale_error"),
        astrometric=setting(parameters, "directions") == Directions.ASTROMETRIC,
        range_guess_m=setting(parameters, "range_guess_m"),
        range_guess_sigma=setting(parameters, "range_guess_sigma"),
        body_offset=BodyOffset.of(setting(parameters, "target_size_m")),
    )


def smooth(
    observer: Observer, sightings: Sightings, assumptions: Assumptions, rough: tuple[Times, Floats]
) -> Smoothed:
    """`rough` holds times and ranges from which to start, such as the flight filter's. It may be empty."""

    def solve(read_as: Sightings, rough: tuple[Times, Floats] = _NO_RANGES) -> Reading:
        knots = Knots(observer, read_as)
        ranges_m = np.full(knots.count, assumptions.range_guess_m or _ROUGH_RANGE_M)
        if len(rough[0]):
            ranges_m = np.interp(knots.times_s, observer.seconds(rough[0]), rough[1])
        dynamics = Dynamics(observer, knots.times_s)
        problem = Problem(observer, knots, dynamics, knots.first_points(), assumptions, ranges_m)
        return Reading(*diagnose(search(problem, ranges_m)))

    try:
        with np.errstate(all="ignore"):  # A fit at a wild range may overflow, and then has an infinite cost.
            smoothed = _finish(*best_reading(solve(sightings, rough), solve))
        if np.isfinite(smoothed.posterior.mixture.covariances).all():
            return smoothed
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        f"no orbit near that of {observer.orbit.source} fits the bearings; check their frame and their sign"
    )


def _finish(reading: Reading, blunder: Blunder | None) -> Smoothed:
    profile, findings = with_stated_noise(*reading)
    posterior = Posterior(calm(profile))
    return Smoothed(posterior, findings, Residuals.of(posterior.problem, posterior.profile.best), blunder)
