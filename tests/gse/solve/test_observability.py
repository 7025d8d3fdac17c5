import numpy as np
import pytest

from gse.solve.observability import proposition_one, singular_values
from tests.support import command

RADIUS_M = 6_878_137.0


def test_motion_in_the_orbit_plane_fails_both_tests_and_inclined_motion_passes():
    """Lovell and Lee, Table 1: the matrix is rank-deficient at zero inclination."""
    states = np.array([[-9e5, 4e5, 0, 300, 1500, 0], [-9e5, 4e5, 7e5, 300, 1500, 3000]])
    values, volumes = singular_values(states, RADIUS_M), proposition_one(states, RADIUS_M)
    assert values[0, -1] / values[0, 0] < 1e-14 < 1e-10 < values[1, -1] / values[1, 0]
    assert volumes[0] == 0 < volumes[1]


@pytest.mark.parametrize(
    ("scenario", "verdict"), [("far-range", "enough for a real camera"), ("lroe", "needs a manoeuvre")]
)
def test_the_verdict_is_given_in_words(scenario, verdict, tmp_path):
    assert (
        verdict
        in command("gse", "observability", scenario, "--set", "duration_s=1000", "--out", tmp_path).stdout
    )
    assert verdict in command("gse", "observability", tmp_path).stdout
