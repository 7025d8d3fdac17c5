import json
import shlex
import shutil

import numpy as np
import pytest
from scipy import stats

from hil.api import safety
from hil.campaign.statistics import bound_text, percentiles, runs_needed, upper_bound
from hil.safety import study
from hil.safety.faults import FAULT_MODES, draw_fault
from hil.scenario import schema
from hil.scenario.load import load_scenario
from tests.support import command, refusal

SHORT = """
format = 1
base = "rendezvous"
description = "<b>Ours</b>"
stop_after_mission_s = 60
steps = [
  { do = "inspect", radius_m = 100, duration_s = 1000 },
  { do = "hold", position_m = [0, -100, 0], duration_s = 3000 },
]
core = { minor_period_s = 5, major_cycles = 2 }
truth = { model = "j2" }
target = { state = [0, 300, 0, 100, 0, 100] }
"""
ONLY = ["LIDAR: false", "stuck on", "loss of all thrust"]


@pytest.fixture(scope="module", autouse=True)
def few_nominal_flights():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "NOMINALS_PER_RUN", 2)
        yield


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "short.toml"
    path.write_text(SHORT)
    return path


@pytest.fixture(scope="module")
def flown(scenario, tmp_path_factory):
    return safety(scenario, 1, only=ONLY, out=tmp_path_factory.mktemp("study"))


def row_of(summary, fault):
    return next(row for row in summary["faults"] if row["fault"] == fault)


@pytest.mark.parametrize(("count", "runs"), [(0, 1), (0, 299), (1, 8), (7, 3000), (5, 5)])
def test_the_bound_is_clopper_and_pearsons(count, runs):
    exact = stats.binomtest(count, runs, alternative="less").proportion_ci(0.95, "exact").high
    assert upper_bound(count, runs) == pytest.approx(exact, rel=1e-9)
    assert float(bound_text(exact).removesuffix(" %")) >= 100 * exact - 1e-7


@pytest.mark.parametrize("bound", [0.05, 1e-2, 1e-4])
def test_the_runs_needed_are_the_fewest_that_give_the_bound(bound):
    runs = runs_needed(bound)
    assert stats.binom.pmf(0, runs, bound) <= 0.05 < stats.binom.pmf(0, runs - 1, bound)


def test_a_percentile_is_the_value_of_a_run():
    assert percentiles([*range(1, 21), np.nan]) == {"p50": 10, "p95": 19, "p99": 20}


def test_the_matrix_has_every_kind_of_fault_and_each_is_valid():
    scenario, random = load_scenario("inspection"), np.random.default_rng(1)
    faults = [draw_fault(m, turn, scenario, random) for m in FAULT_MODES for turn in range(len(m.variants))]
    checked = load_scenario("inspection", {"faults": [fault | {"start_s": 10} for fault in faults]})
    kinds = schema.Fault.model_json_schema()["properties"]["kind"]["enum"]
    assert {fault.kind for fault in checked.faults} == set(kinds)


def test_a_cell_names_the_rule_that_acted_and_when(flown):
    assert flown.summary["steps"] == ["1 inspect", "2 hold"]
    cell = row_of(flown.summary, "LIDAR: false target")["cells"]["2 hold"]
    assert (cell["entered"]["runs"], cell["abort_rules"]) == (1, {"lidar-lost": 1})
    assert 0 < cell["detection_s"] < 200


def test_a_loss_of_control_in_a_hold_is_reported_and_is_no_breach(flown):
    drift = flown.summary["free_drift"]
    assert (drift["1 inspect"]["entered"]["count"], drift["2 hold"]["entered"]["count"]) == (0, 2)
    assert flown.passed


def test_the_page_marks_what_is_untested_and_keeps_text_as_text(flown):
    page = (flown.folder / "report.html").read_text()
    assert page.count("untested: the ideal vehicle has no valves") == 2
    assert page.count("untested: it was not asked for") == 2 * (len(FAULT_MODES) - len(ONLY))
    assert "&lt;b&gt;Ours" in page


def test_an_interrupted_study_resumes_to_the_same_results(flown, scenario, tmp_path):
    folder = shutil.copytree(flown.folder, tmp_path / "study")
    kept = (folder / "flights.jsonl").read_bytes()
    (folder / "flights.jsonl").write_bytes(kept[:-30])
    assert safety(scenario, 1, only=ONLY, out=folder).summary == flown.summary
    assert (folder / "flights.jsonl").read_bytes() == kept
    assert "other settings" in refusal("hil", "safety", "inspection", "--out", folder)


def test_an_ellipse_that_is_too_small_fails_and_its_worst_case_can_be_flown_again(scenario, tmp_path):
    changes = {
        "keep_out_m": 10,
        "expect.least_range_m.min": 50,
        "steps": [{"do": "inspect", "radius_m": 30, "duration_s": 1000}],
    }
    failed = safety(scenario, 1, changes, only="loss of all thrust")
    breaches = {(each["fault"], each["step"]): each for each in failed.summary["breaches"]}
    assert not failed.passed
    assert {("no fault", "the whole flight"), ("free drift from any moment", "1 inspect")} <= set(breaches)
    worst = row_of(failed.summary, "loss of all thrust")["worst"]
    command(*shlex.split(worst["rerun"]), "--out", tmp_path / "again")
    again = json.loads((tmp_path / "again/summary.json").read_text())
    assert again["least_range_m"] == pytest.approx(worst["least_range_m"], abs=1e-6)


def test_a_push_at_the_target_is_a_breach_only_if_the_monitor_cannot_abort(scenario):
    def breaches(budget_mps):
        changes = {"abort_budget_mps": budget_mps, "duration_s": 40_000}
        found = safety(scenario, 1, changes, only="at the target").summary["breaches"]
        return {each["fault"] for each in found}

    assert (breaches(3.5), breaches(0.01)) == (set(), {"push at the target"})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["far-range"], "does not steer"),
        (["inspection", "--set", "hold_range_m=20"], "hold_range_m"),
        (["inspection", "--runs", 0], "from 1 to 1000"),
        (["inspection", "--only", "radar"], "no fault has 'radar'"),
    ],
)
def test_what_cannot_be_studied_is_refused(arguments, cause, tmp_path):
    assert cause in refusal("hil", "safety", *arguments, "--out", tmp_path / "study")
    assert not (tmp_path / "study").exists()
