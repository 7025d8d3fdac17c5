"""Rounded and noisy positions, against the orbit that they were made from."""

from pathlib import Path

import brahe
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.integrate import solve_ivp

from fsw.errors import InputError
from gse.astro.accuracy import SHAPE_SHARE
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS, epoch
from gse.formats import read_orbit
from gse.formats.samples import Samples, arcs_of, smoothing_notes
from gse.solve.smoother.impulses import Impulses
from gse.solve.smoother.observer import Observer
from tests.gse.astro import kepler
from tests.gse.formats import logs
from tests.support import GRACE, needs_shared

BURN_S = 600.4


def flown(step_s, count, delta_v_mps=0.0):
    """Under J2, integrated by scipy."""

    def rates(_, state):
        position, radius = state[:3], np.linalg.norm(state[:3])
        flattening = 1.5 * 1.08263e-3 * (6378137 / radius) ** 2 * ([1, 1, 3] - 5 * (state[2] / radius) ** 2)
        return [*state[3:], *(-kepler.GM * position / radius**3 * (1 + flattening))]

    times_ns, times_s = kepler.times(step_s, count), step_s * np.arange(count)
    options = {"method": "DOP853", "rtol": 1e-12, "dense_output": True}
    before = solve_ivp(rates, (0, BURN_S), kepler.states(times_ns[:1])[0], **options)
    pushed = before.y[:, -1] + [0, 0, 0, delta_v_mps, 0, 0]
    after = solve_ivp(rates, (BURN_S, times_s[-1] + BURN_S + 1), pushed, **options)
    return times_ns, np.where(times_s < BURN_S, before.sol(times_s), after.sol(times_s)).T


def noisy(values, sigma):
    return values + np.random.default_rng(1).normal(size=values.shape) * sigma


def read(times_ns, samples):
    arcs = arcs_of(Samples(np.arange(len(times_ns)), times_ns, samples), "GCRF", "check the frame")
    return SampledOrbit("gnss.csv", "SAT", arcs), smoothing_notes(arcs)


def errors(orbit, times_ns, states):
    """In position and in velocity."""
    return np.linalg.norm((orbit.states(times_ns) - states).reshape(-1, 2, 3), axis=2).T


@pytest.mark.parametrize(
    ("step_s", "count", "sigma_m", "worst_mps"),
    [(1, 61, 0.3, 0.05), (0.1, 3000, 3, 0.05), (1, 1200, 10, 0.1), (10, 300, 10, 0.1), (120, 100, 30, 0.2)],
)
def test_noisy_positions_give_good_velocities_from_end_to_end(step_s, count, sigma_m, worst_mps):
    times_ns, states = flown(step_s, count)
    orbit, notes = read(times_ns, noisy(states[:, :3], sigma_m))
    position_m, velocity_mps = errors(orbit, times_ns, states)
    assert position_m.mean() < sigma_m
    assert velocity_mps.max() < worst_mps
    assert len(notes) == 1
    assert float(notes[0].split()[4]) == pytest.approx(sigma_m, rel=0.35)


@pytest.mark.parametrize("step_s", [1, 10, 60, 120])
def test_exact_positions_are_left_as_they_are(step_s):
    times_ns, states = flown(step_s, 100)
    orbit, notes = read(times_ns, states[:, :3].round(3))
    assert np.abs(orbit.states(times_ns)[:, :3] - states[:, :3]).max() < 0.00051
    assert notes == []


def test_exact_velocities_are_kept_and_noisy_ones_improved():
    times_ns, states = flown(1, 600)
    orbit, _ = read(times_ns, noisy(states, np.repeat([3, 0], 3)))
    assert_array_equal(orbit.states(times_ns)[:, 3:].round(6), states[:, 3:].round(6))
    orbit, _ = read(times_ns, noisy(states, np.repeat([3, 0.2], 3)))
    assert errors(orbit, times_ns, states)[1].max() < 0.05


def test_a_manoeuvre_stays_sharp_and_is_named():
    times_ns, states = flown(1, 1200, delta_v_mps=1.0)
    orbit, notes = read(times_ns, noisy(states[:, :3], 3))
    position_m, velocity_mps = errors(orbit, times_ns, states)
    assert position_m.max() < 3
    assert velocity_mps[np.abs(np.arange(1200) - BURN_S) > 30].max() < 0.06
    assert "a manoeuvre or bad fixes between 2024-02-16T12:0" in notes[1]
    assert float(notes[1].split("(")[1].split()[0]) == pytest.approx(1.0, abs=0.1)


def test_stray_fixes_are_left_out_and_dropouts_bridged():
    times_ns, states = flown(1, 600)
    positions = noisy(states[:, :3], 3)
    positions[[0, 100, 200, 201, 202], 0] += [300, 1e5, 500, 480, 520]
    received = np.delete(np.arange(600), np.r_[300:330, 400:500])
    orbit, notes = read(times_ns[received], positions[received])
    assert errors(orbit, times_ns, states)[0].max() < 3
    assert notes[1:] == ["stray positions left out: 5", "gaps that the fit bridges: 1, of up to 101 s"]


@pytest.mark.parametrize(("count", "sigma_m"), [(61, 0.3), (61, 10), (900, 3)])
def test_smoothing_does_not_hide_a_wrong_frame(count, sigma_m):
    times_ns, states = flown(1, count)
    turns = [brahe.earth_rotation(epoch(time_ns)) for time_ns in times_ns]
    with pytest.raises(InputError, match="departs from the Earth's gravity"):
        read(times_ns, noisy(np.einsum("nij,nj->ni", turns, states[:, :3]), sigma_m))


@needs_shared
@pytest.mark.parametrize(
    ("step_s", "sigma_m", "rms_m", "rms_mps"), [(1, 3, 0.3, 0.001), (10, 10, 1.5, 0.002)]
)
def test_a_real_orbit_is_recovered_from_noisy_fixes_with_no_false_manoeuvre(step_s, sigma_m, rms_m, rms_mps):
    truth = read_orbit(Path(GRACE[0]))
    times_ns = np.arange(truth.start_ns, truth.start_ns + 4 * 3600 * NS, step_s * NS)
    states = truth.states(times_ns)
    orbit, notes = read(times_ns, noisy(states[:, :3], sigma_m))
    assert np.all(np.sqrt(np.mean(errors(orbit, times_ns, states) ** 2, axis=1)) < [rms_m, rms_mps])
    assert len(notes) == 1


@pytest.mark.parametrize("noise_m", [5, 50])
def test_a_poor_log_is_bridged_and_cleaned_and_its_error_is_the_observers(save, noise_m):
    times_ns, states = flown(20, 450)
    *fixes, wild = logs.spoilt(times_ns, logs.earth_fixed(times_ns, states)[:, :3], 2, noise_m)
    orbit = read_orbit(save(logs.nmea_log(*fixes)))
    error_m = np.sqrt(np.mean(errors(orbit, times_ns, states)[0] ** 2) / 3)
    assert error_m < noise_m / 5
    assert int(orbit.notes[1].split()[-1]) == pytest.approx(
        wild.sum(), abs=noise_m / 50
    )  # The least wild hide.
    assert orbit.notes[2:] == ("gaps that the fit bridges: 2, of up to 620 s",)
    observer = Observer(orbit, orbit.start_ns, orbit.stop_ns, Impulses.of([]))
    assert error_m / 1.5 < SHAPE_SHARE * observer.sigma_m < 3 * error_m
    assert (observer.forces.degree, observer.unlisted) == (0, [])


def fixes_of(times_ns, positions):
    arcs = arcs_of(Samples(np.arange(len(times_ns)), times_ns, positions), "GCRF", "", of_receiver=True)
    return SampledOrbit("gnss.log", "SAT", arcs), smoothing_notes(arcs)


@pytest.mark.parametrize("kept", [np.arange(500) % 190 < 20, np.arange(500) % 10 == 0])
def test_a_receiver_may_be_on_for_ten_minutes_an_orbit_or_give_a_fix_in_five(kept):
    times_ns = kepler.times(30, 500)
    states = kepler.states(times_ns)
    orbit, notes = fixes_of(times_ns[kept], noisy(states[kept, :3], 5))
    assert errors(orbit, times_ns[:400], states[:400])[0].max() < 15
    assert not any("manoeuvre" in note for note in notes)


def test_a_gap_is_not_bridged_where_the_fit_is_unsure():
    times_ns, states = flown(1, 1700)
    kept = np.r_[:60, 1640:1700]
    orbit, _ = fixes_of(times_ns[kept], noisy(states[kept, :3], 10))
    assert list(np.flatnonzero(orbit.covers(times_ns))) == list(kept)


def test_fixes_in_no_orbit_or_at_a_wild_time_are_counted_among_the_strays():
    times_ns, states = flown(10, 60)
    positions = noisy(states[:, :3], 3)
    positions[[5, 6]] *= [[0.5], [-1]]
    orbit, notes = fixes_of(times_ns - 86_400 * NS * (np.arange(60) == 30), positions)
    assert (orbit.start_ns, notes[1:]) == (times_ns[0], ["stray positions left out: 3"])
    assert errors(orbit, times_ns, states)[0].max() < 5
