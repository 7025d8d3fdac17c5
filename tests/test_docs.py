"""The manual's examples. Blocks marked `bash` need a board, your files or minutes, and are left out."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hil.scenario.load import load_scenario
from tests.support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


@pytest.mark.parametrize("block", blocks("sh"))
def test_the_commands_run_as_written(block, tmp_path):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    shell = ["bash", "-e", "-o", "pipefail", "-c", block]
    done = subprocess.run(
        shell, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr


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
