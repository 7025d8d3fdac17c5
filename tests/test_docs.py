"""The manual's examples. Blocks marked `bash` need a board, your files or minutes, and are left out."""

import csv
import json
import math
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from hil.scenario.load import load_scenario
from tests.support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "docs").glob("first-*.md"))
VEHICLE_GUIDE = ROOT / "docs/vehicle.md"


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{index}")
        for page in PAGES
        if page not in (*TUTORIALS, VEHICLE_GUIDE)  # Their steps build on each other.
        for index, block in enumerate(blocks_of(page, language))
    ]


def run_shell(script, folder):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    shell = ["bash", "-e", "-o", "pipefail", "-c", script]
    done = subprocess.run(
        shell, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def words_of(line):
    """Without its numbers, which may differ on another machine."""
    return re.sub(r"[-+]?\d[\d,.]*(e-\d+)?|\s", "", line)


def follow(page, folder):
    """Its commands must run, and print lines that begin as those that it shows."""
    save_files_of(page, folder)
    printed = [words_of(line) for line in run_shell("".join(blocks_of(page, "sh")), folder).splitlines()]
    shown = [line for block in blocks_of(page, "text") for line in block.splitlines() if line.strip(". ")]
    assert shown
    assert [line for line in shown if not any(each.startswith(words_of(line)[:12]) for each in printed)] == []
    assert not [line for line in printed if line.startswith("DIAGNOSIS")]


@pytest.mark.system
@pytest.mark.parametrize("block", blocks("sh"))
def test_the_commands_run_as_written(block, tmp_path):
    run_shell(block, tmp_path)


@pytest.mark.system
def test_the_guide_leads_from_frames_to_the_true_range(tmp_path):
    follow(ROOT / "docs/first-orbit.md", tmp_path)
    (target,) = json.loads((tmp_path / "orbit/summary.json").read_text())["targets"]
    with (tmp_path / "practice/truth.csv").open() as file:
        truth = next(row for row in csv.DictReader(file) if row["utc"] == target["last_utc"])
    range_m = math.hypot(*(float(truth[f"{axis}_m"]) for axis in ("radial", "along", "cross")))
    solution = target["solution"]
    assert abs(solution["range_m"] - range_m) < 3.5 * solution["range_sigma_m"] < 0.1 * range_m
    assert (tmp_path / "orbit/target-1.oem").is_file()


@pytest.mark.system
@pytest.mark.parametrize("name", ["mission", "simulator", "board"])
def test_a_tutorial_gives_the_output_that_it_shows(name, tmp_path):
    follow(ROOT / f"docs/first-{name}.md", tmp_path)


def save_files_of(page, folder):
    """Each such block names its file in a comment on its first line."""
    for block in blocks_of(page, "(?:toml|py)"):
        (folder / block.splitlines()[0].removeprefix("# ")).write_text(block, "utf-8")


@pytest.mark.parametrize("name", ["flight.toml", "valve.toml"])
def test_the_vehicle_guides_scenarios_load_its_vehicle(name, tmp_path):
    save_files_of(VEHICLE_GUIDE, tmp_path)
    assert load_scenario(str(tmp_path / name)).vehicle.mass_kg == 150


@pytest.mark.system
def test_the_vehicle_guide_leads_to_a_hold_and_names_each_figure(tmp_path):
    save_files_of(VEHICLE_GUIDE, tmp_path)
    run_shell("".join(blocks_of(VEHICLE_GUIDE, "sh")), tmp_path)
    summary = json.loads((tmp_path / "runs/microsat/summary.json").read_text())
    assert summary["control"]["mode"] == "hold"
    named = re.findall(r"`(?:vehicle\.)?(\w+)`", VEHICLE_GUIDE.read_text("utf-8"))
    assert set(summary["vehicle"]) <= set(named)


@pytest.mark.parametrize("block", blocks("python"))
def test_the_python_runs_as_written(block):
    assert subprocess.run([sys.executable, "-c", block], check=False).returncode == 0


@pytest.mark.parametrize("block", blocks("toml"))
def test_the_scenarios_load(block, tmp_path):
    (tmp_path / "example.toml").write_text(block, "utf-8")
    assert load_scenario(str(tmp_path / "example.toml")) != load_scenario("far-range")


@pytest.mark.parametrize(
    ("page", "maker"), [("packets.md", "gse dictionary"), ("scenario-keys.md", "hil scenarios --keys")]
)
def test_a_generated_page_is_up_to_date(page, maker):
    assert (ROOT / "docs" / page).read_text("utf-8") == command(*maker.split()).stdout, "run make docs"


@pytest.mark.parametrize("module", ["fsw.api", "fsw.pose", "fsw.vision", "gse.api", "hil.api"])
def test_the_manual_lists_the_public_names(module):
    (row,) = re.findall(rf"^\| `{module}` \|(.*)", (ROOT / "docs/python.md").read_text("utf-8"), re.M)
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(import_module(module).__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
