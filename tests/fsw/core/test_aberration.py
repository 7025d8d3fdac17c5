import erfa
import numpy as np
import pytest

from gse.astro.frames import board_from_gcrf
from gse.astro.time import parse_time

AU_PER_DAY_MPS = erfa.DAU / erfa.DAYSEC


@pytest.mark.parametrize("date", [(1999, 1, 3), (2010, 7, 27), (2024, 3, 20), (2031, 10, 9)])
def test_the_earths_velocity_gives_aberration_to_a_tenth_of_an_arcsecond(probe, date):
    time_ns = parse_time("{}-{:02}-{:02}T00:00:00Z".format(*date))
    _, barycentric = erfa.epv00(*erfa.cal2jd(*date))
    error = (
        probe.orbital_velocity_of_earth(time_ns)
        - board_from_gcrf(time_ns) @ barycentric["v"] * AU_PER_DAY_MPS
    )
    assert np.linalg.norm(error) / erfa.CMPS < 0.1 * erfa.DAS2R
