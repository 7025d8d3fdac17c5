"""Tests of what users get wrong. Each is an assumption, judged by the probability of the data under it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.special import logsumexp

from fsw.packets.parameters import ARCSECOND
from gse.solve.smoother.fit import MISSES, Fit, LinearModel, Problem, burn_sigmas
from gse.solve.smoother.profile import Profile
from gse.solve.smoother.search import settle

# A fall in the cost by which the data are ten times as probable. Whatever the geometry, chance gives that to
# one unknown with a normal prior in under 0.6 % of fault-free data sets.
DECISIVE = 2 * math.log(10)
RARE = 2 * math.log(5)  # The penalty for a rarer cause, or one that chance favours more often.
# Sigmas, with their penalties. The larger stand for a mistaken time scale and an uncalibrated camera.
_CLOCKS_S = {1.0: 0.0, 30.0: RARE}
_BIASES_RAD = {40 * ARCSECOND: 0.0, 1000 * ARCSECOND: RARE}
_ROUGHER = {"surface_errors": 5.0, "gravity_errors": 20.0}
_CALMER_SURFACE = 0.3
_KNOT_SHIFTS = (-4, 4, -2, 2, -1, 1)
_MOST_FINDINGS = 8


class Cause(StrEnum):
    CLOCK = "clock"
    BIAS = "bias"
    ABERRATION = "aberration"
    TARGET_BURN = "target-burn"
    FORCES = "forces"


@dataclass(frozen=True)
class Alternative:
    cause: Cause
    assumption: str  # The name of the one that is changed.
    value: object
    penalty: float = 0.0  # What it must gain beyond DECISIVE.


@dataclass(frozen=True)
class Finding:
    alternative: Alternative
    replaced: object  # The assumption's value before.
    gain: float  # The fall in the cost.


def diagnose(profile: Profile) -> tuple[Profile, list[Finding]]:
    """Adopt the best alternative for as long as one is decisive."""
    findings: list[Finding] = []
    for _ in range(_MOST_FINDINGS):
        trials = [(_try(profile, alternative), alternative) for alternative in _alternatives(profile)]
        trial, alternative = min(trials, key=lambda pair: pair[0].cost + pair[1].penalty)
        gain = profile.cost - trial.cost - alternative.penalty
        if not gain > DECISIVE:
            break
        findings.append(
            Finding(alternative, getattr(profile.problem.assumptions, alternative.assumption), gain)
        )
        profile = settle(*_move_burns(trial.problem, trial.best))
    return _prune(profile, findings)


def with_stated_noise(profile: Profile, findings: list[Finding]) -> tuple[Profile, list[Finding]]:
    """The stated noise may allow for errors that are not white, so less scatter narrows nothing.

    Such errors look like rougher forces, which must therefore be decisive under the stated noise too.
    """
    if profile.problem.assumptions.noise_factor >= 1:
        return profile, findings
    profile = Profile(profile.problem.assuming(noise_factor=1.0), profile.best).complete(search_far=True)
    for finding in reversed([each for each in findings if each.alternative.cause is Cause.FORCES]):
        problem = profile.problem.assuming(**{finding.alternative.assumption: finding.replaced})
        without = Profile(problem, profile.best).complete(search_far=True)
        if not without.cost - profile.cost > DECISIVE:
            profile, findings = without, [other for other in findings if other is not finding]
    return profile, findings


def calm(profile: Profile) -> Profile:
    """Shrink the errors of the surface forces, as far as the data clearly allow."""
    problem, best = profile.problem, profile.best
    for _ in range(3):
        calmer = problem.assuming(surface_errors=_CALMER_SURFACE * problem.assumptions.surface_errors)
        trial = Profile(calmer, best).best
        if not best.cost - trial.cost > DECISIVE:
            break
        problem, best = calmer, trial
    return profile if problem is profile.problem else Profile(problem, best).complete(search_far=True)


def _alternatives(profile: Profile) -> Iterator[Alternative]:
    assumed = profile.problem.assumptions
    for sigma_s, penalty in _CLOCKS_S.items():
        if sigma_s > 2 * assumed.clock_s:
            yield Alternative(Cause.CLOCK, "clock_s", sigma_s, penalty)
    for sigma_rad, penalty in _BIASES_RAD.items():
        if sigma_rad > 2 * assumed.bias_rad:
            yield Alternative(Cause.BIAS, "bias_rad", sigma_rad, penalty)
    yield Alternative(Cause.ABERRATION, "astrometric", not assumed.astrometric, RARE)
    for name, factor in _ROUGHER.items():
        yield Alternative(Cause.FORCES, name, factor * getattr(assumed, name), RARE)
    knot, penalty = _likeliest_burn(profile.problem, profile.best)
    yield Alternative(Cause.TARGET_BURN, "target_burns", (*assumed.target_burns, knot), penalty + RARE)


def _try(profile: Profile, alternative: Alternative) -> Profile:
    """The whole profile likelihood is computed only if its nearest minimum is promising."""
    trial = Profile(profile.problem.assuming(**{alternative.assumption: alternative.value}), profile.best)
    trial.descend(profile.best.cost)
    promising = (
        _local_marginal_cost(trial.best) + alternative.penalty < _local_marginal_cost(profile.best) - 1
    )
    return trial.complete(search_far=False) if promising else trial


def _local_marginal_cost(fit: Fit) -> float:
    return fit.cost - 2 * math.log(fit.width)


def _likeliest_burn(problem: Problem, fit: Fit) -> tuple[int, float]:
    """The smoother's adjoint at a knot is the score for a jump there, and its covariance the information."""
    model = LinearModel(problem, fit)
    factors, covariance, _ = model.regress(model.with_free_range())
    adjoints = model.kalman.adjoints(model.whitened)[1:, 3:6]
    scores, by_column = adjoints @ np.append(factors, 1), adjoints[:, :, :MISSES]
    information = model.kalman.informations()[1:, 3:6, 3:6] - by_column @ covariance @ by_column.mT
    sigmas = burn_sigmas(problem, fit.states)[1:, None]
    strengths, axes = np.linalg.eigh(information)
    ratios = 1 + np.maximum(strengths, 0) * sigmas**2
    gains = ((sigmas * np.einsum("ni,nij->nj", scores, axes)) ** 2 / ratios - np.log(ratios)).sum(axis=1)
    best = int(np.argmax(gains))
    return best + 1, float(gains[best] - 2 * logsumexp(gains / 2) + 2 * math.log(len(gains)))


def _move_burns(problem: Problem, fit: Fit) -> tuple[Problem, Fit]:
    """A burn is first placed by a fit that lacked it. Each is moved to where the cost is least."""
    for index in range(len(problem.assumptions.target_burns)):
        for shift in _KNOT_SHIFTS:
            knots = list(problem.assumptions.target_burns)
            knots[index] += shift
            if 0 < knots[index] < problem.knots.count:
                moved = problem.assuming(target_burns=tuple(knots))
                if (trial := Profile(moved, fit).descend(fit.cost, most_fits=3).best).cost < fit.cost:
                    problem, fit = moved, trial
    return problem, fit


def _prune(profile: Profile, findings: list[Finding]) -> tuple[Profile, list[Finding]]:
    """A finding may only have stood in for a later one, or for normal points that had not yet settled."""
    for finding in reversed(findings):
        name, value = finding.alternative.assumption, finding.replaced
        present = getattr(profile.problem.assumptions, name)
        if isinstance(present, tuple) and isinstance(value, tuple):
            value = present[: len(value)] + present[len(value) + 1 :]
        elif present != finding.alternative.value:
            continue
        without = Profile(profile.problem.assuming(**{name: value}), profile.best).complete(search_far=False)
        if not without.cost - profile.cost - finding.alternative.penalty > DECISIVE:
            profile = settle(without.problem, without.best)
            findings = [other for other in findings if other is not finding]
    return profile, findings
