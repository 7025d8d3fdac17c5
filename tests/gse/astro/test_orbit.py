import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.arc import split_at_gaps
from gse.astro.orbit import SampledOrbit
from gse.astro.time import NS
from tests.gse.astro import kepler


def sampled(times_ns, samples):
    return SampledOrbit("sat.oem", "SAT", split_at_gaps(times_ns, samples, (0, 2**62)))


@pytest.mark.parametrize("step_s", [10, 60])
@pytest.mark.parametrize("columns", [3, 6])
def test_states_are_good_to_a_millimetre_from_end_to_end(step_s, columns):
    nodes_ns, times_ns = kepler.times(step_s, 101), kepler.times(step_s / 50, 5001)
    orbit = sampled(nodes_ns, kepler.states(nodes_ns)[:, :columns])
    errors = np.abs(orbit.states(times_ns) - kepler.states(times_ns))
    assert errors[:, :3].max() < 1e-3
    assert errors[:, 3:].max() < 1e-5


def test_a_gap_is_named_and_its_edges_are_covered():
    nodes_ns = np.delete(kepler.times(10, 60), range(25, 35))
    orbit = sampled(nodes_ns, kepler.states(nodes_ns))
    times_ns = kepler.START_NS + NS * np.array([240, 241, 349, 350])
    assert orbit.covers(times_ns).tolist() == [True, False, False, True]
    with pytest.raises(InputError, match=r"sat.oem: .*gap from 2024-02-16T12:04:00.000Z to .*12:05:50.000Z"):
        orbit.states(times_ns)


def test_a_change_of_step_is_not_a_gap():
    nodes_ns = np.union1d(kepler.times(10, 60), kepler.times(60, 30))
    assert sampled(nodes_ns, kepler.states(nodes_ns)).covers(kepler.times(1, 1741)).all()


def test_a_coarse_step_is_named_but_its_samples_are_served():
    nodes_ns = kepler.times(1800, 20)
    orbit = sampled(nodes_ns, kepler.states(nodes_ns))
    assert_allclose(orbit.states(nodes_ns), kepler.states(nodes_ns), rtol=0, atol=1e-4)
    with pytest.raises(InputError, match="step of 1800 s is too coarse"):
        orbit.states(nodes_ns[:1] + NS)


def test_one_step_can_be_fine_at_apogee_and_too_coarse_at_perigee():
    nodes_ns = kepler.times(600, 72)
    orbit = sampled(nodes_ns, kepler.states(nodes_ns, 26.6e6, 0.74))
    assert orbit.covers(nodes_ns[[0, 36]] + NS).tolist() == [False, True]


def test_nothing_is_extrapolated():
    nodes_ns = kepler.times(10, 20)
    with pytest.raises(InputError, match="the orbit runs from"):
        sampled(nodes_ns, kepler.states(nodes_ns)).states(nodes_ns + 1)


def test_no_times_give_no_states():
    nodes_ns = kepler.times(10, 20)
    assert sampled(nodes_ns, kepler.states(nodes_ns)).states(nodes_ns[:0]).shape == (0, 6)
