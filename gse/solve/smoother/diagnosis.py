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
# one unknown with a normal prior in under 0.6 % of sound data sets.
DECISIVE = 2 * math.log(10)
_RARE = 2 * math.log(5)  # The toll on what is less often the cause, or can be favoured more often by chance.
# Sigmas, with their tolls. The larger are those of a mistaken time scale, and of a camera never calibrated.
_CLOCKS_S = {1.0: 0.0, 30.0: _RARE}
_BIASES_RAD = {40 * ARCSECOND: 0.0, 1000 * ARCSECOND: _RARE}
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
class Suspicion:
    cause: Cause
    assumption: str  # The name of the one that is changed.
    value: object
    toll: float = 0.0  # What it must gain beyond DECISIVE.


@dataclass(frozen=True)
class Finding:
    suspicion: Suspicion
    replaced: object  # The assumption's value before.
    gain: float  # The fall in the cost.


def diagnose(profile: Profile) -> tuple[Profile, list[Finding]]:
    """Adopt the best suspicion for as long as one is decisive."""
    findings: list[Finding] = []
    for _ in range(_MOST_FINDINGS):
        trials = [(_try(profile, suspicion), suspicion) for suspicion in _suspicions(profile)]
        trial, suspicion = min(trials, key=lambda pair: pair[0].cost + pair[1].toll)
        gain = profile.cost - trial.cost - suspicion.toll
        if not gain > DECISIVE:
            break
        findings.append(Finding(suspicion, getattr(profile.problem.assumptions, suspicion.assumption), gain))
        profile = settle(*_move_burns(trial.problem, trial.best))
    return _prune(profile, findings)


def calm(profile: Profile) -> Profile:
    """Shrink the errors of the surface forces, as far as the data clearly allow."""
    problem, best = profile.problem, profile.best
    for _ in range(3):
        calmer = problem.assuming(surface_errors=_CALMER_SURFACE * problem.assumptions.surface_errors)
        trial = Profile(calmer, best).best
        if not best.cost - trial.cost > DECISIVE:
            break
        problem, best = calmer, trial
    return profile if problem is profile.problem else Profile(problem, best).complete(scout=True)


def _suspicions(profile: Profile) -> Iterator[Suspicion]:
    assumed = profile.problem.assumptions
    for sigma_s, toll in _CLOCKS_S.items():
        if sigma_s > 2 * assumed.clock_s:
            yield Suspicion(Cause.CLOCK, "clock_s", sigma_s, toll)
    for sigma_rad, toll in _BIASES_RAD.items():
        if sigma_rad > 2 * assumed.bias_rad:
            yield Suspicion(Cause.BIAS, "bias_rad", sigma_rad, toll)
    yield Suspicion(Cause.ABERRATION, "astrometric", not assumed.astrometric, _RARE)
    for name, factor in _ROUGHER.items():
        yield Suspicion(Cause.FORCES, name, factor * getattr(assumed, name), _RARE)
    knot, toll = _likeliest_burn(profile.problem, profile.best)
    yield Suspicion(Cause.TARGET_BURN, "target_burns", (*assumed.target_burns, knot), toll + _RARE)


def _try(profile: Profile, suspicion: Suspicion) -> Profile:
    """The whole profile is worked out only if the floor of its valley holds promise."""
    trial = Profile(profile.problem.assuming(**{suspicion.assumption: suspicion.value}), profile.best)
    trial.descend(profile.best.cost)
    promising = _valley_cost(trial.best) + suspicion.toll < _valley_cost(profile.best) - 1
    return trial.complete(scout=False) if promising else trial


def _valley_cost(fit: Fit) -> float:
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
    """An early finding may only have stood in for a later one."""
    for finding in reversed(findings[:-1]):
        name, value = finding.suspicion.assumption, finding.replaced
        present = getattr(profile.problem.assumptions, name)
        if isinstance(present, tuple) and isinstance(value, tuple):
            value = present[: len(value)] + present[len(value) + 1 :]
        elif present != finding.suspicion.value:
            continue
        without = Profile(profile.problem.assuming(**{name: value}), profile.best).complete(scout=False)
        if not without.cost - profile.cost - finding.suspicion.toll > DECISIVE:
            profile = settle(without.problem, without.best)
            findings = [other for other in findings if other is not finding]
    return profile, findings
