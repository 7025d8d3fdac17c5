"""`hil run`, as users meet it."""

import csv
import json

import pytest

from tests.support import command, fly, refusal

COLUMNS = ["time_s", "utc", "radial_m", "along_m", "cross_m", "radial_mps", "along_mps", "cross_mps"]


def rows_of(path):
    with path.open() as table:
        return list(csv.DictReader(table))


def test_a_run_leaves_its_tables_and_its_summary(short_run):
    estimates, truth = rows_of(short_run / "estimates.csv"), rows_of(short_run / "truth.csv")
    assert list(estimates[0])[:10] == [*COLUMNS, "range_m", "range_sigma_m"]
    assert list(truth[0]) == COLUMNS
    assert [float(row["time_s"]) for row in estimates] == list(range(0, 601, 10))
    assert estimates[-1]["utc"] == truth[-1]["utc"]
    assert estimates[-1]["utc"].startswith("2024-03-20T00:10:00")
    assert float(truth[0]["along_m"]) == pytest.approx(15_000, rel=0.1)  # Ahead is positive.
    summary = json.loads((short_run / "summary.json").read_text())
    assert summary["estimate"]["range_m"] == pytest.approx(float(estimates[-1]["range_m"]))


def test_the_resolved_scenario_flies_the_same_run_and_another_seed_does_not(short_run, tmp_path):
    for seed in (1, 2):
        fly(tmp_path / str(seed), short_run / "scenario.toml", "--seed", seed)
    same, other = ((tmp_path / seed / "downlink.bin").read_bytes() for seed in "12")
    assert same == (short_run / "downlink.bin").read_bytes() != other


def test_an_existing_folder_is_never_overwritten(tmp_path):
    (tmp_path / "uplink.bin").write_text("mine")
    assert "not empty" in refusal("hil", "run", "far-range", "--out", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["far-rang"], "the nearest built-in is far-range"),
        (["orbits"], "needs --orbits"),
        (["orbits", "--orbits", "a.oem", "b.oem"], "a.oem"),
        (["far-range", "--filter", "ukf"], "one of roe"),
        (["far-range", "--realtime"], "needs a board with its own timer"),
        (["far-range", "--realtime", "--link", "pty", "--baud", 1200], "1200 baud carries 120; use"),
    ],
)
def test_bad_input_is_refused_in_one_line_before_anything_is_written(arguments, message, tmp_path):
    assert message in refusal("hil", "run", *arguments, "--out", tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_closed_loop_in_real_time_replays_and_reports_its_timing(tmp_path):
    summary = fly(
        tmp_path, "glideslope", "--link", "pty", "--baud", 460_800, "--realtime", "--speed", 20, duration_s=80
    )
    assert {"cycle_time_us", "wake_up_jitter_us", "latency_us", "overruns"} <= summary["timing"].keys()
    assert summary["fused"]["lidar"] > 0
    assert command("gse", "replay", tmp_path).returncode == 0


def test_a_timed_command_changes_the_filter_in_flight(tmp_path):
    fly(tmp_path, "far-range", duration_s=100, commands=[{"at_s": 55, "set": {"filter": "two-body"}}])
    assert [row["filter"] for row in rows_of(tmp_path / "estimates.csv")] == ["roe"] * 6 + ["two-body"] * 5
