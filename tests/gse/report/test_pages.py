"""Each kind of page, in a real browser."""

import re
import subprocess

import pytest

from tests.support import command, fly, require

HOSTILE = "</script><img src=x onerror=console.error(1)> $title"


def run_page(folder):
    faults = [{"kind": "drop", "start_s": 100, "duration_s": 50, "rate": 0.5}]
    fly(folder, "glideslope", duration_s=300, name=HOSTILE, description=HOSTILE, faults=faults)
    return folder / "report.html"


def swarm_page(folder):
    fly(folder, "swarm", name=HOSTILE, duration_s=4000, minor_period_s=10, major_cycles=1, expect={})
    return folder / "report.html"


def smoothed_page(folder):
    fly(folder, "far-range", duration_s=3000)
    command("gse", "smooth", folder)
    return folder / "report.html"


def campaign_page(folder):
    draws = f"dispersions.description={{ choice = ['{HOSTILE}', 'plain'] }}"
    changes = [f"--set={change}" for change in (f"name={HOSTILE}", draws, "expect.cycles.max=1")]
    command("hil", "campaign", "lroe", "--runs", 4, "--workers", 1, *changes, "--out", folder)
    return folder / "report.html"


def observability_page(folder):
    command("gse", "observability", "lroe", "--out", folder)
    return folder / "observability.html"


@pytest.mark.system
@pytest.mark.parametrize(
    "make_page", [run_page, swarm_page, smoothed_page, campaign_page, observability_page]
)
def test_a_page_draws_every_chart_offline_with_no_script_error(make_page, tmp_path):
    require("chromium", "chromium")
    options = ["--headless", "--no-sandbox", "--enable-logging=stderr", f"--user-data-dir={tmp_path}/profile"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    done = subprocess.run(
        ["chromium", *options, *offline, "--dump-dom", make_page(tmp_path / "page").as_uri()],
        capture_output=True, text=True, check=True, timeout=200,
    )  # fmt: skip
    body = done.stdout.split("</head>")[-1]
    assert "CONSOLE" not in done.stderr
    assert body.count('class="chart js-plotly-plot"') == body.count('class="chart') >= 3
    assert not re.search(r"<img|(src|href)=\"https?:", body)
