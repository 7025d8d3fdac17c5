"""The smoother from end to end."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fsw.errors import InputError
from fsw.packets import Directions
from fsw.packets.parameters import PARAMETER_TABLE
from gse.astro.arrays import Floats, Times
from gse.astro.frames import rotate_states, rtn_axes
from gse.astro.orbit import Orbit
from gse.solve.smoother.diagnosis import Finding, calm, diagnose
from gse.solve.smoother.dynamics import Dynamics
from gse.solve.smoother.fit import Assumptions, Problem
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.posterior import Posterior
from gse.solve.smoother.prediction import carried_on, observer_covariances
from gse.solve.smoother.profile import Profile
from gse.solve.smoother.residuals import Residuals
from gse.solve.smoother.search import search
from gse.solve.smoother.sightings import Knots, Sightings

_ROUGH_RANGE_M = 1e4
ELEMENT_SET_CLOCK_S = 0.15  # An element set is about 1 km out along the track, which acts as a clock would.


@dataclass(frozen=True, eq=False)
class Smoothed:
    posterior: Posterior
    findings: list[Finding]
    residuals: Residuals

    def orbits(self, times_ns: Times) -> Iterator[tuple[Times, Floats, Floats, Floats]]:
        """Batches of times, the observer's GCRF states, the target's offsets, and their covariance."""
        posterior, observer = self.posterior, self.posterior.problem.observer
        to_gcrf = np.kron(np.eye(2), observer.environment.board.T)
        all_s = observer.seconds(times_ns)
        within_s, beyond_s = np.split(
            all_s, [np.searchsorted(all_s, posterior.problem.knots.times_s[-1], "right")]
        )
        batches = [posterior.mixture.batches(within_s)] if len(within_s) else []
        batches += [carried_on(posterior, beyond_s[-1]).batches(beyond_s)] if len(beyond_s) else []
        for offsets, covariances in (batch for part in batches for batch in part):
            batch_ns, times_ns = np.split(times_ns, [len(offsets)])
            known = observer.orbit.covers(batch_ns)
            states = rotate_states(observer.environment.board.T, observer.at(observer.seconds(batch_ns)))
            states[known] = observer.orbit.states(batch_ns[known])
            yield batch_ns, states, offsets @ to_gcrf.T, to_gcrf @ covariances @ to_gcrf.T

    def observer_covariances(self, times_ns: Times, states: Floats) -> Floats:
        """In GCRF: the scatter of its states, or the error of its prediction. A bias does not show."""
        observer = self.posterior.problem.observer
        to_rtn = np.einsum("ij,nkl->nikjl", np.eye(2), rtn_axes(states)).reshape(-1, 6, 6)
        covariances: Floats = to_rtn.mT @ (observer.scatter[:, None] ** 2 * to_rtn)
        if (beyond := times_ns > observer.orbit.stop_ns).any():
            to_gcrf = np.kron(np.eye(2), observer.environment.board.T)
            predicted = observer_covariances(observer, observer.seconds(times_ns[beyond]))
            covariances[beyond] = to_gcrf @ predicted @ to_gcrf.T
        return covariances


def setting(parameters: Mapping[str, float | str], name: str) -> float:
    return PARAMETER_TABLE[name].number_for(parameters.get(name, PARAMETER_TABLE[name].default))


def assumptions_of(parameters: Mapping[str, float | str], orbit: Orbit) -> Assumptions:
    """From the core's parameters."""
    return Assumptions(
        bias_rad=setting(parameters, "camera_bias_rad"),
        clock_s=math.hypot(setting(parameters, "clock_sigma_s"), 0 if orbit.bounded else ELEMENT_SET_CLOCK_S),
        thrust_error=setting(parameters, "thrust_scale_error"),
        astrometric=setting(parameters, "directions") == Directions.ASTROMETRIC,
        range_guess_m=setting(parameters, "range_guess_m"),
        range_guess_sigma=setting(parameters, "range_guess_sigma"),
    )


def smooth(
    observer: Observer, sightings: Sightings, assumptions: Assumptions, rough: tuple[Times, Floats]
) -> Smoothed:
    """`rough` holds times and ranges from which to start, such as the flight filter's. It may be empty."""
    knots = Knots(observer, sightings)
    problem = Problem(observer, knots, Dynamics(observer, knots.times_s), knots.first_points(), assumptions)
    ranges_m = np.full(knots.count, assumptions.range_guess_m or _ROUGH_RANGE_M)
    if len(rough[0]):
        ranges_m = np.interp(knots.times_s, observer.seconds(rough[0]), rough[1])
    try:
        with np.errstate(all="ignore"):  # A fit at a wild range may overflow, and then has an infinite cost.
            smoothed = _solve(problem, ranges_m)
        if np.isfinite(smoothed.posterior.mixture.covariances).all():
            return smoothed
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        f"no orbit near that of {observer.orbit.source} fits the bearings; check their frame and their sign"
    )


def _solve(problem: Problem, rough_ranges_m: Floats) -> Smoothed:
    profile, findings = diagnose(search(problem, rough_ranges_m))
    # The stated noise may allow for errors that are not white.
    if profile.problem.assumptions.noise_factor < 1:
        profile = Profile(profile.problem.assuming(noise_factor=1.0), profile.best).complete(search_far=True)
    posterior = Posterior(calm(profile))
    return Smoothed(posterior, findings, Residuals.of(posterior.problem, posterior.profile.best))
