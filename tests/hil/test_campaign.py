import json
import shlex
import subprocess
import sys
import time

import pytest

from tests.support import command, refusal

SCENARIO = ["flyaround", "--set", "duration_s=900", "--filter", "spherical", "--filter", "cartesian"]
RUNS = 12


def campaign(folder, *options, runs=RUNS):
    done = command("hil", "campaign", *SCENARIO, "--runs", runs, "--out", folder, *options)
    assert done.returncode == 0, done.stderr
    return results(folder)


def results(folder):
    return [(folder / name).read_text() for name in ("summary.json", "runs.csv")]


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return campaign(tmp_path_factory.mktemp("campaign"), "--workers", 1)


def test_the_results_do_not_depend_on_the_workers(reference, tmp_path):
    assert campaign(tmp_path, "--workers", 3) == reference


def test_a_killed_campaign_resumes(reference, tmp_path):
    campaign(tmp_path, runs=3)
    with (tmp_path / "runs.csv").open("a") as table:  # What a kill between two saves leaves behind.
        table.write("4,spherical,0.3")
    assert campaign(tmp_path) == reference
    assert "other settings" in refusal("hil", "campaign", "lroe", "--runs", RUNS, "--out", tmp_path)


def test_a_campaign_stored_with_fewer_keys_and_columns_resumes(reference, tmp_path):
    def first_columns(text):
        return [",".join(row.split(",")[:8]) for row in text.splitlines()]

    (tmp_path / "runs.csv").write_text("\n".join(first_columns(campaign(tmp_path, runs=3)[1])) + "\n")
    state = json.loads((tmp_path / "campaign.json").read_text())
    for scenario in state["identity"]["scenarios"].values():
        del scenario["stop_after_hold_s"]
    (tmp_path / "campaign.json").write_text(json.dumps(state))
    _, table = campaign(tmp_path)
    assert first_columns(table) == first_columns(reference[1])
    assert {row.count(",") for row in table.splitlines()} == {reference[1].splitlines()[0].count(",")}


def test_the_command_for_the_worst_seed_flies_that_run(reference, tmp_path):
    figures = json.loads(reference[0])["filters"]["cartesian"]
    worst = max(float(row.split(",")[4]) for row in reference[1].splitlines() if ",cartesian," in row)
    estimate = json.loads(command(*shlex.split(figures["rerun_worst"]), "--out", tmp_path, "--json").stdout)[
        "estimate"
    ]
    assert 100 * estimate["position_error_m"] / estimate["true_range_m"] == pytest.approx(worst, rel=1e-4)


def test_a_dask_cluster_gives_the_same_results(reference, tmp_path):
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    with subprocess.Popen([*dask, "scheduler", "--port", "0", *local]) as scheduler:
        workers = [
            subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local]) for _ in range(2)
        ]
        try:
            wait_until(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
            assert (
                campaign(tmp_path / "run", "--scheduler", json.loads(file.read_text())["address"])
                == reference
            )
        finally:
            for process in (*workers, scheduler):
                process.kill()
                process.wait()
