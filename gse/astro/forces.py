"""The force model, and choosing it from what the observer's own orbit obeys.

A real orbit obeys every force. One from a simulator may lack some, and its target then lacks them too.
"""

from dataclasses import dataclass, replace

import numpy as np

from gse.astro import field
from gse.astro.arrays import Floats, Indices
from gse.astro.environment import POLE, Environment, oblateness, omitted_field

USUAL_AREA_M2PKG = 0.01  # Cd A/m or Cr A/m: 2.2 times 5 m² over a tonne.
FAST_SHARE = 0.15  # Of the surface forces: what varies faster than once an orbit.
EARTH_TIDES = 2e-8  # Of gravity, at degree 2. They are left out, and so is any field that is as small.
_DEGREES = (2, 4, 8, 12, 20, 30, 40, 70)
_WELL_SAMPLED_DEGREE = 8  # A file that lacks such a term does not lack it for want of samples.
_DRAG, _J2, _TILT, _TIDES, _SUNLIGHT, _FIRST_BAND = range(6)  # Of `force_terms`.


@dataclass(frozen=True)
class ForceModel:
    degree: int
    omitted_share: float = 1.0  # How much of the higher field that Kaula's rule gives is at work.
    oblate: bool = True
    oblate_about_gcrf: bool = False
    tides: bool = True
    drag_m2pkg: float = USUAL_AREA_M2PKG  # The observer's.

    @property
    def j2_area(self) -> float:
        return float(field.J2 * field.RADIUS**2 * self.oblate)

    def pushes(self, environment: Environment, rows: Indices, states: Floats) -> Floats:
        """All beyond J2 on a spacecraft like the observer, but for sunlight. The rows must be consecutive."""
        positions = states[:, :3]
        total = environment.harmonics(rows, positions, self.degree)
        if self.oblate_about_gcrf:
            total += _tilt(environment, positions)
        if self.tides:
            total += environment.tides(rows, positions)
        return total + self.drag_m2pkg * environment.drag(rows, states)

    def omitted_mps2(self, radius_m: float) -> float:
        return self.omitted_share * omitted_field(radius_m, self.degree)

    def describe(self) -> str:
        gravity = (
            f"EGM2008 to degree {self.degree}" if self.degree else "J2" if self.oblate else "a point mass"
        )
        return gravity + ", Sun and Moon" * self.tides + ", drag and sunlight"


def full_model(least_radius_m: float) -> ForceModel:
    allowed = EARTH_TIDES * field.MU / least_radius_m**2
    enough = (degree for degree in _DEGREES if omitted_field(least_radius_m, degree) < allowed)
    return ForceModel(max(next(enough, _DEGREES[-1]), 4))


def obeyed_model(
    full: ForceModel, environment: Environment, rows: Indices, states: Floats, seen: Floats
) -> ForceModel:
    """`seen` is the mean acceleration beyond J2, between each of these rows and the next.

    It is regressed on each force. One is dropped if its factor is clearly nearer to zero than to one.
    """
    terms = force_terms(full, environment, rows, states)
    factors, sigmas, left = _regress(_step_means(terms), seen)
    model, lacking = chosen_model(full, factors, sigmas)
    if model.degree >= _WELL_SAMPLED_DEGREE or lacking is None:
        return model
    unmodelled = _step_means(np.tensordot(factors[lacking:], terms[lacking:], 1))
    radius_m = float(np.linalg.norm(states[:, :3], axis=1).min())
    share = np.hypot(left, np.sqrt(3 * np.mean(unmodelled**2))) / model.omitted_mps2(radius_m)
    return replace(model, omitted_share=min(float(share), 1.0))


def force_terms(full: ForceModel, environment: Environment, rows: Indices, states: Floats) -> Floats:
    """Drag, J2, its tilt, the tides and sunlight, and then the rest of the field in bands of degree."""
    positions = states[:, :3]
    fields = [environment.harmonics(rows, positions, degree) for degree in (0, *_degrees(full))]
    others = [
        environment.drag(rows, states),
        oblateness(positions, POLE),
        _tilt(environment, positions),
        environment.tides(rows, positions),
        environment.sunlight(rows, positions),
    ]
    return np.array([*others, *np.diff(fields, axis=0)])


def factors_of(model: ForceModel, full: ForceModel) -> Floats:
    """Those of `force_terms` that give what the model has beyond J2."""
    others = [model.drag_m2pkg, model.oblate - 1, model.oblate_about_gcrf, model.tides, 0]
    return np.array([*others, *(degree <= model.degree for degree in _degrees(full))], float)


def usual_factors(full: ForceModel) -> tuple[Floats, Floats]:
    """Those of a real orbit, and the sigmas within which a file's may differ."""
    factors = factors_of(full, full)
    sigmas = np.ones(len(factors))
    sigmas[[_DRAG, _SUNLIGHT]] = 3 * USUAL_AREA_M2PKG
    return factors, sigmas


def chosen_model(full: ForceModel, factors: Floats, sigmas: Floats) -> tuple[ForceModel, int | None]:
    """From estimates of those factors. With it comes the index of the first band that is lacking."""
    whole = factors + (np.arange(len(factors)) == _J2)
    absent, present = whole + 3 * sigmas < 0.5, whole - 3 * sigmas > 0.5
    trust = 1 / (1 + (sigmas[_DRAG] / (0.5 * USUAL_AREA_M2PKG)) ** 2)
    drag_m2pkg = max(float(USUAL_AREA_M2PKG + trust * (factors[_DRAG] - USUAL_AREA_M2PKG)), 0.0)
    lacking = next((index for index in range(_FIRST_BAND, len(factors)) if absent[index]), None)
    degree = full.degree if lacking is None else (0, *_degrees(full))[lacking - _FIRST_BAND]
    return ForceModel(
        degree, 1.0, not absent[_J2], bool(present[_TILT]), not absent[_TIDES], drag_m2pkg
    ), lacking


def _degrees(full: ForceModel) -> list[int]:
    return [degree for degree in _DEGREES if degree <= full.degree]


def _tilt(environment: Environment, positions: Floats) -> Floats:
    """Many simulators put J2 about GCRF's z axis, which by 2025 is 0.14° from the pole."""
    return oblateness(positions, environment.board[:, 2]) - oblateness(positions, POLE)


def _step_means(values: Floats) -> Floats:
    """Along the last axis but one: the trapezoid, corrected by the curvature."""
    bends = np.gradient(np.gradient(values, axis=-2, edge_order=2), axis=-2, edge_order=2)
    corrected = values - bends / 12
    return np.asarray((corrected[..., 1:, :] + corrected[..., :-1, :]) / 2)


def _regress(terms: Floats, seen: Floats) -> tuple[Floats, Floats, float]:
    """The factors, their sigmas and the rms of what is left. Steps that hold a burn are left out."""
    kept = np.ones(len(seen), bool)
    for _ in range(4):
        design = terms[:, kept].reshape(len(terms), -1).T
        sizes = np.linalg.norm(design, axis=0) + 1e-30
        inverse = np.linalg.inv((design / sizes).T @ (design / sizes) + 1e-12 * np.eye(len(terms)))
        factors = inverse @ ((design / sizes).T @ seen[kept].ravel()) / sizes
        misses = np.linalg.norm(seen - np.tensordot(factors, terms, 1), axis=1)
        kept = misses <= 5 * np.median(misses)
    left = float(np.sqrt(np.mean(misses[kept] ** 2)))
    # What is left is smooth, so its steps are far from independent: take ten as one.
    return factors, left * np.sqrt(10 / 3 * inverse.diagonal()) / sizes, left
