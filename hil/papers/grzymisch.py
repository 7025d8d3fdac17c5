"""Grzymisch et al.: the spherical equations, the stability measure and the Monte Carlo."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.integrate import solve_ivp

from fsw.core import _orbits
from gse.astro.arrays import Floats
from gse.astro.field import MU
from hil.flight.in_memory import fly_in_memory
from hil.papers.rows import Bench, Row, rms
from hil.scenario.load import load_scenario
from hil.scenario.schema import Scenario

_PERIOD_S = 5400.0
_A = (MU * (_PERIOD_S / math.tau) ** 2) ** (1 / 3)
_SAMPLE_S = 60.0
_PRINTED_NOISE = {"acceleration_noise": 6.173e-4}
# The start in the paper's axes, and its error. Rows marked † start on a singularity or cross one.
_TABLE_1: dict[str, tuple[list[float], str]] = {
    "arbitrary": ([100, 10, 150, 0.01, 0.1, 0.2], "7.2e-08"),
    "other altitude †": ([0, 0, 150, 0.2617994, 0, 0], "2.3e-08"),
    "release in z †": ([0, 0, 150, 0, 0, 0], "7.3e-08"),
    "release in y †": ([0, 10, 0, 0, 0, 0], "3.3e-10"),
    "velocity in x †": ([0, 0, 0, 0.01, 0, 0], "7.0e-09"),
    "velocity in y †": ([0, 0, 0, 0, 0.1, 0], "9.5e-10"),
}


def _orbit(radius: float, climb: float, momentum: float) -> tuple[float, float, float]:
    """The frame's rate, its change, and the gravity gradient."""
    return momentum / radius**2, -2 * momentum * climb / radius**3, MU / radius**3


def _cartesian_rates(orbit: tuple[float, float, float], state: Floats, push: Floats) -> Sequence[float]:
    """Eq. 16."""
    (w, w_rate, g), (x, y, z, vx, vy, vz) = orbit, state
    natural = (w * w - g) * x + 2 * w * vz + w_rate * z, -g * y, (w * w + 2 * g) * z - 2 * w * vx - w_rate * x
    return [vx, vy, vz, *(push + natural)]


def _axes(theta: float, phi: float) -> Floats:
    """Eq. 22."""
    (ct, cp), (st, sp) = np.cos([theta, phi]), np.sin([theta, phi])
    return np.array([[cp * ct, cp * st, sp], [-st, ct, 0], [-ct * sp, -st * sp, cp]])


def _spherical_rates(orbit: tuple[float, float, float], state: Floats, push: Floats) -> Sequence[float]:
    """The core's Eq. 1 to 3, with the push added."""
    rates = _orbits.printed_spherical_rates(*orbit, state)
    if push.any():
        rates[3:] += _axes(*state[1:3]) @ push / [1, state[0] * math.cos(state[2]), state[0]]
    return list(rates)


def _to_spherical(state: Floats) -> Floats:
    r, theta, phi = (
        np.linalg.norm(state[:3]),
        math.atan2(state[1], state[0]),
        math.atan2(state[2], math.hypot(*state[:2])),
    )
    return np.array([r, theta, phi, *(_axes(theta, phi) @ state[3:] / [1, r * math.cos(phi), r])])


def _integrate(
    rates: Callable[..., Sequence[float]], start: Floats, times: Floats, e: float, push: Floats
) -> Floats:
    """Each row holds the six states, then the chaser's radius and climb. It starts at perigee."""
    momentum = math.sqrt(MU * _A * (1 - e * e))

    def all_rates(_: float, state: Floats) -> list[float]:
        orbit = _orbit(state[6], state[7], momentum)
        return [*rates(orbit, state[:6], push), state[7], (orbit[0] ** 2 - orbit[2]) * state[6] if e else 0]

    solution = solve_ivp(
        all_rates, times[[0, -1]], start, "DOP853", times, rtol=3e-14, atol=1e-16, max_step=20
    )
    return np.asarray(solution.y.T) if solution.success else np.full((len(times), 8), np.nan)


def _regular_arcs(positions: Floats) -> Iterator[slice]:
    """The runs of samples between those on the pole, and between those where the path passes through it."""
    flat = positions[:, 0] + 1j * positions[:, 1]
    turn = np.angle(flat[1:] * flat[:-1].conjugate())
    joined = (np.abs(flat[1:]) > 1e-6) & (np.abs(flat[:-1]) > 1e-6) & (np.abs(turn) < math.pi - 1e-6)
    edges = np.flatnonzero(np.diff([False, *joined, False]))
    return (slice(first, last + 1) for first, last in edges.reshape(-1, 2))


def propagation_error(start: Sequence[float], e: float = 0.0, push: Sequence[float] = (0, 0, 0)) -> float:
    """The largest distance between the two propagations over an orbit.

    The spherical one cannot cross x = y = 0. It is taken up again from the Cartesian one a sample later.
    """
    times = np.arange(0, _PERIOD_S + 1, _SAMPLE_S)
    cartesian = _integrate(_cartesian_rates, np.array([*start, _A * (1 - e), 0]), times, e, np.array(push))
    errors = []
    for arc in _regular_arcs(cartesian):
        first = np.concatenate([_to_spherical(cartesian[arc.start, :6]), cartesian[arc.start, 6:]])
        spherical = _integrate(_spherical_rates, first, times[arc], e, np.array(push))
        positions = [state[0] * _axes(*state[1:3])[0] for state in spherical]
        errors.append(np.linalg.norm(positions - cartesian[arc, :3], axis=1).max())
    return float(np.max(errors))


def stability_measure(angles_of: Callable[[Floats], Floats], state: Floats, sigma_rad: float) -> float:
    """Eq. 11. The product of the Jacobian and the state is the derivative along the state itself."""
    angles, step = angles_of(state), 1e-6
    linearised = (angles_of(state * (1 + step)) - angles_of(state * (1 - step))) / (2 * step)
    return float((angles @ angles - (linearised - angles) @ (linearised - angles)) / sigma_rad**2)


def _stability_rows() -> Iterator[Row]:
    relative = fly_in_memory(load_scenario("flyaround")).relative[::30]
    states = relative[:, [1, 2, 0, 4, 5, 3]] * [-1, 1, 1, -1, 1, 1]
    spherical = np.mean([stability_measure(lambda s: s[1:3], _to_spherical(x), 1e-3 / 3) for x in states])
    cartesian = np.mean([stability_measure(lambda x: _to_spherical(x)[1:3], x, 1e-3 / 3) for x in states])
    yield Row("stability measure, spherical, mean", "> 0", float(spherical), least=1)
    yield Row("stability measure, Cartesian over spherical", "0", float(abs(cartesian) / spherical), 1e-6)


def fly(scenario: Scenario) -> list[float]:
    """Position error as a percentage of range before the burn and at the end, and the mean NEES."""
    estimates = fly_in_memory(scenario).estimates
    share = 100 * estimates.position_error / estimates.true_range
    return [share[estimates.time_s <= 10_800][-1], share[-1], estimates.nees.mean()]


def rows(bench: Bench) -> Iterator[Row]:
    for name, (start, paper) in _TABLE_1.items():
        yield Row(f"Table 1, {name} (m)", paper, propagation_error(start), 1e-6)
    yield Row(
        "Table 1, forced (m)",
        "3.8e-05",
        propagation_error([1000, 10, 15, 0.01, 0.01, 0.02], 0, (1, 2, 3)),
        1e-4,
    )
    for e in (0.1, 0.5):
        yield Row(
            f"Eq. 1-3 against Eq. 16 at e = {e} (m)",
            "",
            propagation_error(_TABLE_1["arbitrary"][0], e),
            1e-6,
        )
    yield from _stability_rows()
    spherical = rms(bench.over_seeds(fly, "flyaround", _PRINTED_NOISE, 100)[:, 1])
    yield Row("printed noise, spherical, end (% of range)", "the better", spherical, 1.2)
    cartesian = rms(bench.over_seeds(fly, "cartesian", _PRINTED_NOISE, 100)[:, 1])
    yield Row("printed noise, Cartesian, end (% of range)", "the worse", cartesian, least=spherical)
    matched = bench.over_seeds(fly, "flyaround", {}, 100)
    yield Row("matched noise, before the burn (%; bound 0.98)", "", rms(matched[:, 0]), 1.15)
    yield Row("matched noise, end (%; bound 0.38)", "", rms(matched[:, 1]), 0.45)
    yield Row("matched noise, mean NEES", "", matched[:, 2].mean(), 6.7, 5.3)
    for pole, most in (("normal", 0.0), ("radial", math.inf)):
        ends = bench.over_seeds(fly, "flyaround", {"target.state.1": -3438, "pole": pole}, 20)[:, 1]
        lost = int(np.count_nonzero(~(ends < 20)))
        yield Row(f"centred fly-around, {pole} pole, runs lost of 20", "", lost, most)
