import csv
import json
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest

from fsw.api import InputError
from gse.report.expectations import parse_expectations, with_verdicts
from gse.report.figures import FIGURES, figure
from hil.campaign.influence import Column, best_explanations
from hil.campaign.summary import fly_and_summarise
from hil.scenario.load import load_scenario
from tests.support import command, fly, refusal

# The target drifts past at 1 m/s. Seeds draw how near, and some a noise that is refused.
PASSING = """
base = "cartesian"
name = "=<a> & \\u0001 \\"b\\""
duration_s = 100

[target]
coordinates = "relative"
state = [0, 50, 30, 0, -1, 0]

[expect]
least_range_m = { min = 50 }
"""
DRAWS = """
[dispersions]
"target.state.2" = { uniform = [10, 120] }
"gnss.noise_m" = { choice = [2, -1], weights = [3, 1] }
description = { choice = ["=1+1", "a,b"] }
"""


def names(table):
    for key, value in table.items():
        yield from (f"{key}.{inner}" for inner in names(value)) if isinstance(value, dict) else [key]


def test_a_breach_is_loud_and_a_miss_exits_with_1(tmp_path):
    (tmp_path / "pass.toml").write_text(PASSING)
    done = command(
        "hil", "run", tmp_path / "pass.toml", "--out", tmp_path / "run", "--junit", tmp_path / "ci/j.xml"
    )
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert done.returncode == 1
    assert summary["least_range_m"] == pytest.approx(30, rel=0.02)
    assert "SPHERE ENTERED" in done.stdout and "SPHERE ENTERED" in (tmp_path / "run/report.html").read_text()
    assert command("gse", "report", tmp_path / "run").stdout == done.stdout
    assert "least_range_m" in ElementTree.parse(tmp_path / "ci/j.xml").find(".//failure").get("message")
    wider = command(
        "hil", "run", tmp_path / "pass.toml", "--set", "target.state.2=60", "--out", tmp_path / "wide"
    )
    assert wider.returncode == 0 and "ENTERED" not in wider.stdout


def test_an_unknown_figure_is_refused_before_the_flight(tmp_path):
    line = refusal("hil", "run", "far-range", "--set", "expect.least_range.min=1", "--out", tmp_path / "run")
    assert "the nearest is least_range_m" in line and not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"least_range_m": 50}, "min, max or both"),
        ({"least_range_m": {"minimum": 50}}, "min, max or both"),
        ({"least_range_m": {"min": float("nan")}}, "finite"),
        ({"least_range_m": {"min": 2, "max": 1}}, "min is above max"),
        ({"mode": {"is": "holding"}}, "idle, search"),
        ({"camera": {"min": 1}}, "give the whole name"),
    ],
)
def test_a_bad_expectation_is_named(table, message):
    with pytest.raises(InputError, match=message):
        parse_expectations(table)


@pytest.mark.parametrize(
    ("summary", "table", "met"),
    [
        ({"estimate": {"mean_nees": 4.0}}, {"estimate": {"mean_nees": {"min": 4, "max": 4}}}, True),
        ({"estimate": {"mean_nees": float("nan")}}, {"mean_nees": {"max": 9}}, False),
        ({"estimate": None}, {"worst_range_error_sigmas": {"max": 4}}, False),
        ({"rejected": {}}, {"rejected.camera.gated": {"max": 0}}, True),
        ({"control": {"mode": "hold"}}, {"control.mode": {"is": ["hold", "retreat"]}}, True),
        ({}, {"retreated": {"is": False}}, False),
    ],
)
def test_a_verdict(summary, table, met):
    assert with_verdicts(summary, parse_expectations(table))["expectations"][0]["met"] is met


def test_a_flight_in_memory_has_every_figure_of_the_recorded_one(tmp_path):
    changes = {
        "duration_s": 2000,
        "commands": [{"name": "enable-thrust"}, {"name": "retreat", "at_s": 1500}],
        "faults": [{"kind": "kill", "start_s": 500, "duration_s": 20}, {"kind": "bit-errors", "rate": 1e-5}],
    }
    recorded = fly(tmp_path, "glideslope", **changes)
    _, summary = fly_and_summarise(load_scenario("glideslope", changes))
    not_figures = {"folder", "what_happened", "aborts"}
    assert set(names(summary)) == set(names(recorded)) - not_figures <= set(FIGURES)
    assert summary["control"]["retreated"]
    for name in names(summary):  # truth.csv is rounded to a micrometre.
        wanted = figure(recorded, name)
        wanted = pytest.approx(wanted, rel=1e-4, abs=1e-4) if isinstance(wanted, float) else wanted
        assert figure(summary, name) == wanted, name


def test_a_campaign_goes_on_past_its_failures_and_gives_their_commands(tmp_path):
    source = tmp_path / "it's mine.toml"
    source.write_text(PASSING + DRAWS)

    def campaign(folder, runs, *options):
        return command(
            "hil", "campaign", source, "--runs", runs, "--workers", 1, "--out", tmp_path / folder, *options
        )

    done = campaign("whole", 12, "--json", "--junit", tmp_path / "j.xml")
    text = (tmp_path / "whole/runs.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    refused = [int(row["seed"]) for row in rows if row["gnss.noise_m"] == "-1"]
    near = [int(r["seed"]) for r in rows if r["gnss.noise_m"] == "2" and float(r["target.state.2"]) < 50]
    failures = {run["seed"]: run for run in json.loads(done.stdout)["filters"]["cartesian"]["failures"]}
    assert done.returncode == 1 and refused and near and list(failures) == sorted(refused + near)
    assert {row["description"] for row in rows} == {"'=1+1", "a,b"}
    junit = ElementTree.parse(tmp_path / "j.xml")
    assert [len(junit.findall(f".//{tag}")) for tag in ("testcase", "failure", "error")] == [
        12,
        len(near),
        len(refused),
    ]
    again = command(*shlex.split(failures[near[0]]["rerun"]), "--out", tmp_path / "again")
    assert again.returncode == 1 and failures[near[0]]["why"] in again.stdout
    campaign("resumed", 5)
    assert campaign("resumed", 12).returncode == 1
    assert (tmp_path / "resumed/runs.csv").read_text() == text
    assert "other settings" in campaign("resumed", 12, "--set", "expect.least_range_m.min=5").stderr


def test_a_figure_is_explained_by_the_value_that_it_depends_on():
    random = np.random.default_rng(1)
    drawn = {name: Column(name, random.uniform(-1, 1, 100)) for name in "abcdef"}
    drawn["kind"] = Column.of("kind", random.choice(["x", "y", "z"], 100).tolist())
    values = 3 * drawn["d"].values ** 2 + (drawn["kind"].values == 1)
    best = best_explanations(Column("figure", values), drawn, 2)
    assert [column.name.strip("|") for _, column in best] == ["d", "kind"]
