"""What the core is told before its first cycle."""

from collections.abc import Iterator

import numpy as np

from fsw.packets import Filter
from fsw.requests import Requests
from gse.astro.accuracy import element_set_sigma_m, relative_prior
from gse.astro.arrays import Floats
from gse.astro.drag import drag_sigma
from gse.astro.frames import relative_rtn, target_from_rtn
from gse.astro.time import ut1_minus_gps_s
from gse.formats.fields import at
from gse.formats.mission import mission_fields
from gse.formats.prior import Prior, read_prior
from hil.scenario.parameters import core_parameters, parameter_value
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.start import relative_from


def setup_requests(
    scenario: Scenario, requests: Requests, start_ns: int, chaser: Floats, target: Floats
) -> Iterator[bytes]:
    """`chaser` and `target` are the true states at the start."""
    guess = scenario.first_guess
    random = generator(scenario.seed, "first guess")
    settings = core_parameters(scenario)
    if parameter_value(scenario, "filter") == Filter.ROE and scenario.truth.model in ("full", "j2", "files"):
        settings.setdefault("drag_sigma_mps2", drag_sigma(chaser, start_ns))
    if guess.range_error is not None:
        true_range = float(np.linalg.norm(target[:3] - chaser[:3]))
        settings.setdefault("range_guess_m", true_range * (1 + random.choice([-1, 1]) * guess.range_error))
    if scenario.vehicle and scenario.vehicle.gnss.frame == "earth-fixed":
        settings.setdefault("ut1_minus_gps_s", float(ut1_minus_gps_s(np.array([start_ns]))[0]))
    yield requests.parameters(start_ns, settings)
    if scenario.vehicle:
        yield requests.vehicle(start_ns, scenario.vehicle.packet_fields())
    if scenario.gravity_terms_degree:
        from gse.astro.kaula import periodic_terms

        yield from requests.gravity_terms(
            start_ns, periodic_terms(chaser, start_ns, scenario.gravity_terms_degree)
        )
    if guess.sigma:
        yield requests.first_state(start_ns, *_first_state(scenario, random, chaser, target))
    if scenario.legs:
        legs = [(leg.point_m, leg.start_speed_mps, leg.end_speed_mps, leg.hold_s) for leg in scenario.legs]
        yield requests.plan(start_ns, legs)
    if scenario.steps:
        yield requests.mission(start_ns, mission_fields(scenario.steps))


def catalogue_prior(scenario: Scenario, start_ns: int, chaser: Floats, target: Floats) -> Prior | None:
    """From the true states at the start. The operator is taken to know the chaser's."""
    guess = scenario.first_guess
    if guess.orbit is not None:
        with at("first_guess.orbit"):
            return read_prior(
                guess.orbit,
                start_ns,
                chaser,
                satellite=guess.satellite,
                sigma_m=guess.orbit_sigma_m,
                columns=guess.columns,
            )
    if guess.catalogue_age_days is None:
        return None
    sigma_m = element_set_sigma_m(target, guess.catalogue_age_days)
    state, covariance = relative_prior(chaser, target, sigma_m)
    error = np.linalg.cholesky(covariance) @ generator(scenario.seed, "catalogue").standard_normal(6)
    believed = target_from_rtn(chaser[None], (state + error)[None])[0]
    return Prior(*relative_prior(chaser, believed, sigma_m), sigma_m)


def _first_state(
    scenario: Scenario, random: np.random.Generator, chaser: Floats, target: Floats
) -> tuple[Floats, Floats]:
    guess = scenario.first_guess
    error = np.array(guess.spread or guess.sigma) * random.standard_normal(6) + guess.offset
    sigma = guess.factor * np.array(guess.sigma)
    if scenario.truth.model == "files":
        return guess.factor * (relative_rtn(chaser[None], target[None])[0] + error), np.diag(sigma**2)
    values = guess.factor * (scenario.target.state + error)
    state = relative_from(scenario, values)
    jacobian = np.column_stack([relative_from(scenario, values + step) - state for step in np.eye(6)])
    scaled = jacobian * sigma
    return state, scaled @ scaled.T
