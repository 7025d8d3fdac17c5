"""Mission files, and the prior that an orbit file gives."""

import brahe
import numpy as np
import pytest

from fsw.api import InputError
from gse.api import read_mission
from gse.astro.accuracy import element_errors, semi_major_axis
from gse.formats.mission import mission_fields

APPROACH = '{ do = "approach", range_m = 1000 }'


def test_a_file_gives_the_packets_fields(tmp_path):
    (tmp_path / "mission.toml").write_text(
        f"""format = 1
        steps = [
          {APPROACH},
          {{ do = "wait-for-go", timeout_s = 86400 }},
          {{ do = "inspect", radius_m = 100, duration_s = 43200 }},
          {{ do = "hold", position_m = [1, -100, 2], duration_s = 1800 }},
          {{ do = "depart", range_m = 5000, within_s = 9000 }},
        ]"""
    )
    assert mission_fields(read_mission(tmp_path / "mission.toml")) == {
        "count": 5,
        "kinds": [0, 1, 2, 3, 4],
        "sizes_m": [1000, 0, 100, 0, 5000],
        "times_s": [0, 86400, 43200, 1800, 9000],
        "positions_m": [0] * 9 + [1, -100, 2] + [0] * 3,
    }


def test_a_step_from_python_may_hold_numpy_values():
    (step,) = read_mission([{"do": "hold", "position_m": np.array([0, 80, 0]), "duration_s": np.int64(5)}])
    assert (step.position_m, step.duration_s) == ([0, 80, 0], 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a mission has from 1 to 12 steps, not 0"),
        (f"steps = [{', '.join([APPROACH] * 13)}]", "not 13"),
        (f"format = 2\nsteps = [{APPROACH}]", "this is format 2"),
        (f"step = [{APPROACH}]", "'step' is not a key of a mission"),
        (f"steps = {APPROACH}", "steps must be a list"),
        ('steps = ["approach"]', "step 1: expected a table"),
        (f'steps = [{APPROACH}, {{ do = "orbit" }}]', "step 2: do: input should be 'approach'"),
        ('steps = [{ do = "approach", range = 1 }]', "step 1: 'range' is not a key .* nearest is range_m"),
        ('steps = [{ do = "approach", radius_m = 90 }]', "step 1: approach takes range_m .* no radius_m"),
        ('steps = [{ do = "inspect", radius_m = 90 }]', "step 1: inspect needs duration_s"),
        ('steps = [{ do = "approach", range_m = nan }]', "step 1: range_m: input should be a finite"),
        ('steps = [{ do = "wait-for-go", timeout_s = 0 }]', "step 1: timeout_s: input should be greater"),
        ('steps = [{ do = "hold", position_m = [0, 99], duration_s = 1 }]', "three numbers"),
        (f'steps = [{{ do = "depart", range_m = 900 }}, {APPROACH}]', "step 1: depart must be the last"),
    ],
)
def test_an_error_names_the_file_the_step_and_the_cause(tmp_path, text, cause):
    (tmp_path / "mission.toml").write_text(text)
    with pytest.raises(InputError, match=f"mission.toml: .*{cause}"):
        read_mission(tmp_path / "mission.toml")


@pytest.mark.parametrize(("axis_m", "eccentricity"), [(6.93e6, 0.001), (2.6e7, 0.7), (4.2164e7, 0)])
def test_only_one_element_error_drifts_and_it_takes_half_a_day_for_its_sigma(axis_m, eccentricity):
    elements = np.array([axis_m, eccentricity, 1.0, 0.5, 2.0, 1.0])
    state = np.array(brahe.state_koe_to_eci(elements, brahe.AngleFormat.RADIANS))
    changes_m = [
        (semi_major_axis(state + e) - semi_major_axis(state - e)) / 2 for e in element_errors(state, 1e3)
    ]
    drifts_m = 1.5 * brahe.mean_motion(axis_m, brahe.AngleFormat.RADIANS) * 43_200 * np.array(changes_m)
    np.testing.assert_allclose(drifts_m, [1e3, 0, 0, 0, 0, 0], atol=0.1)
