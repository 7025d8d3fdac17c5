from typing import get_args

import numpy as np
import pytest
from scipy import stats

from fsw.api import InputError
from fsw.packets import Opcode
from hil.scenario.load import load_scenario, load_template
from hil.scenario.schema import Fault
from tests.support import fly

SEEDS = range(300)
ISSUED = """
[[faults]]
kind = "off"

[dispersions]
"chaser.inclination_deg" = { uniform = [20, 100] }
"target.state.1" = { log_uniform = [3e3, 150e3], either_sign = true }
"faults.0.start_s" = { normal = [5000, 600] }
"faults.0.sensor" = { choice = ["gyro", "lidar"] }
"""


@pytest.fixture
def written(tmp_path):
    def write(text, base="far-range"):
        (tmp_path / "mine.toml").write_text(f'base = "{base}"\n{text}', "utf-8")
        return str(tmp_path / "mine.toml")

    return write


def draws(source, changes=None):
    return list(map(load_template(source, changes).draw, SEEDS))


def test_each_distribution_is_the_one_that_it_names(written):
    drawn = draws(written(ISSUED))
    along = np.array([each.target.state[1] for each in drawn])
    for values, law in (
        ([each.chaser.inclination_deg for each in drawn], stats.uniform(20, 80)),
        (np.abs(along), stats.loguniform(3e3, 150e3)),
        ([each.faults[0].start_s for each in drawn], stats.norm(5000, 600)),
    ):
        assert stats.kstest(values, law.cdf).pvalue > 0.001
    assert 0.4 < np.mean(along > 0) < 0.6
    assert 0.4 < np.mean([each.faults[0].sensor == "gyro" for each in drawn]) < 0.6


def test_a_key_draws_the_same_whatever_else_is_drawn(written):
    alone = load_scenario(
        written('[dispersions]\n"faults.0.start_s" = { normal = [5000, 600] }\n[[faults]]\nkind = "kill"')
    )
    assert alone.faults[0].start_s == load_scenario(written(ISSUED)).faults[0].start_s


def test_whole_numbers_dates_and_core_parameters_are_drawn(written):
    drawn = draws(
        written("""[dispersions]
        truth.gravity_degree = { uniform = [2, 4] }
        major_cycles = { normal = [10, 1] }
        "core.gate_sigmas" = { uniform = [4, 5] }
        "attitude.error_deg.2" = { choice = [1, 2], weights = [0, 1] }
        start_utc = { uniform = [2024-02-01, "2024-03-31T12:00:00Z"] }""")
    )
    assert {each.truth.gravity_degree for each in drawn} == {2, 3, 4}
    assert {each.core["major_cycles"] % 1 for each in drawn} == {0}
    assert len({each.core["gate_sigmas"] for each in drawn}) == len(SEEDS)
    assert {tuple(each.attitude.error_deg) for each in drawn} == {(0, 0, 2)}
    assert {each.start_utc[:7] for each in drawn} == {"2024-02", "2024-03"}


def test_a_drawn_table_holds_draws_and_takes_a_pin(written):
    source = written("""[[faults]]
        start_s = 7
        [dispersions."faults.0"]
        choice = [{ kind = "kill" }, { kind = "delay", size = { uniform = [1, 2] }, rate = 0.1 }]""")
    faults = [each.faults[0] for each in draws(source, {"faults.0.rate": 0.5})]
    assert {(f.kind, 1 < f.size < 2, f.start_s, f.rate) for f in faults} == {
        ("kill", False, 7, 0.5),
        ("delay", True, 7, 0.5),
    }


def test_a_set_value_pins_its_key_and_scales_the_draws_that_name_it():
    free, pinned = load_scenario("anywhere"), load_scenario("anywhere", {"target.state.1": 1000})
    assert pinned.chaser == free.chaser
    assert pinned.target.state == pytest.approx(np.array(free.target.state) * 1000 / free.target.state[1])


def test_a_value_in_a_file_replaces_the_draw_of_its_base(written):
    source = written("[chaser]\ninclination_deg = 51\n[target]\nstate = [0, 900, 0, 0, 0, 0]", "anywhere")
    drawn = draws(source)
    assert {(each.chaser.inclination_deg, *each.target.state) for each in drawn} == {(51, 0, 900, 0, 0, 0, 0)}
    assert len({each.chaser.node_deg for each in drawn}) == len(SEEDS)


def test_the_settings_of_a_run_fly_the_same_again(tmp_path):
    first = fly(tmp_path / "a", "anywhere", "--seed", 4, duration_s=2000)
    again = fly(tmp_path / "b", tmp_path / "a/scenario.toml")
    assert first["expectations"] == again["expectations"]
    assert (tmp_path / "a/uplink.bin").read_bytes() == (tmp_path / "b/uplink.bin").read_bytes()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('"chaser.inclination" = { uniform = [1, 2] }', "the nearest is chaser.inclination_deg"),
        ('"chaser.ex" = 3', "chaser.ex: expected a table"),
        ('"chaser.ex" = { unifrom = [0, 1] }', "give one of uniform, .* not unifrom"),
        ('"chaser.ex" = { uniform = [0, 1], either = true }', "the nearest is either_sign"),
        ('"chaser.ex" = { uniform = [1, 0] }', "low end first"),
        ('"chaser.ex" = { uniform = [0, inf] }', "two numbers"),
        ('"chaser.ex" = { log_uniform = [0, 1] }', "positive ends"),
        ('"chaser.ex" = { normal = [0, -1] }', "sigma"),
        ('"chaser.ex" = { choice = [] }', "one value or more"),
        ('"chaser.ex" = { choice = [0, 0.1], weights = [1] }', "a number for each"),
        ('"chaser.ex" = { uniform = [2, 3] }', "chaser.ex: input should be less"),
        ('"chaser.ex" = { uniform = [0, 1], times = "chaser.ex" }', "circle"),
        ('"chaser.ex" = { uniform = [0, 1], times = "let.x" }', "let.x, which has no value"),
        ('"camera.eclipses" = { uniform = [0, 1] }', "use choice"),
        ('"truth.gravity_degree" = { uniform = [2.2, 2.8] }', "whole number"),
        ('"faults.0.start_s" = { uniform = [0, 1] }', "no such place"),
        ("start_utc = { uniform = [1, 2] }", "two dates"),
        ("seed = { uniform = [1, 2] }", "seed cannot be drawn"),
    ],
)
def test_a_bad_dispersion_is_named_with_its_file(entry, message, written):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_template(written(f"[dispersions]\n{entry}"))


def test_anywhere_spans_what_it_promises():
    drawn = draws("anywhere")
    state = np.array([each.target.state for each in drawn])
    separation = np.abs(state[:, 1])
    share = np.maximum(np.hypot(*state.T[2:4]), np.hypot(*state.T[4:])) / separation
    assert 100 <= separation.min() < 130 and 150e3 < separation.max() <= 200e3
    assert 0.1 < np.mean(share == 0) < 0.3 and 0.04 < share.max() <= 0.05
    assert len({each.start_utc[5:7] for each in drawn}) == 12


def test_the_gauntlet_draws_every_fault_and_most_of_them_close_in():
    template = load_template("gauntlet")
    faults = [fault for seed in range(1500) for fault in template.draw(seed).faults]
    assert len(faults) == 1500
    drawn_apart = {"stuck-on", "wrong-pose"}  # They need a vehicle and a mesh, which `make accuracy` draws.
    assert {f.kind for f in faults} | drawn_apart == set(get_args(Fault.model_fields["kind"].annotation))
    assert {f.command for f in faults if f.command} == {o.label for o in Opcode} - {
        "close-valve",
        "open-valve",
        "disable-thrust",
        "flip-bit",
        "report-parameters",
    }
    for kind in ("off", "stuck", "bias"):
        for_good = {f.sensor for f in faults if f.kind == kind and f.duration_s > 86_400}
        assert for_good == {"gyro", "star_tracker", "gnss", "camera", "lidar"}
    assert np.mean([f.within_m is not None and f.within_m <= 2000 for f in faults]) > 0.5
