"""Each kind of page, in a real browser."""

import json
import re
import subprocess
from itertools import pairwise

import numpy as np
import pytest

from gse.report.page import BLUE, Chart, Page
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


def comparison_page(folder):
    flown = run_page(folder / HOSTILE.replace("/", "")).parent
    command("gse", "replay", flown, "--set", "lidar_noise_m=1", "--out", folder / "new")
    return folder / "new/comparison.html"


def campaign_page(folder):
    draws = f"dispersions.description={{ choice = ['{HOSTILE}', 'plain'] }}"
    changes = [f"--set={change}" for change in (f"name={HOSTILE}", draws, "expect.cycles.max=1")]
    command("hil", "campaign", "lroe", "--runs", 4, "--workers", 1, *changes, "--out", folder)
    return folder / "report.html"


def observability_page(folder):
    command("gse", "observability", "lroe", "--out", folder)
    return folder / "observability.html"


def drawn(page, profile, *more):
    """The page's body, after its scripts have run with no error."""
    options = ["--headless", "--no-sandbox", "--enable-logging=stderr", f"--user-data-dir={profile}"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    done = subprocess.run(
        ["chromium", *options, *offline, *more, "--dump-dom", page.as_uri()],
        capture_output=True, text=True, check=True, timeout=200,
    )  # fmt: skip
    assert "CONSOLE" not in done.stderr
    return done.stdout.split("</head>")[-1]


@pytest.mark.system
def test_the_labels_of_a_logarithmic_axis_stand_apart_over_any_span_and_after_a_resize(tmp_path):
    require("chromium", "chromium")
    page, spans = Page("spans"), np.geomspace(0.1, 16, 12)
    for decades in spans:
        ends = [1.3, 1.3 * 10**decades]
        page.charts(*(Chart("x", "y", log=True, height=h).line([0, 1], ends, "", BLUE) for h in (270, 430)))
    page.write(tmp_path / "page.html")
    with (tmp_path / "page.html").open("a") as file:
        file.write('<script>setTimeout(() => dispatchEvent(new Event("resize")), 100)</script>')
    body = drawn(tmp_path / "page.html", tmp_path / "profile", "--virtual-time-budget=2000")
    _, *charts = body.split('class="chart js-plotly-plot"')
    assert len(charts) == 2 * len(spans)
    for chart in charts:
        places_px = re.findall(r'class="ytick"><text[^>]* transform="translate\([^,]*,([-\d.]+)', chart)
        assert min(low - high for low, high in pairwise(map(float, places_px))) >= 14
        assert max(map(len, re.findall(r'class="ytick"><text[^>]*>([^<]*)', chart))) <= len("1,000,000")


@pytest.mark.system
@pytest.mark.parametrize(
    "make_page", [run_page, swarm_page, smoothed_page, comparison_page, campaign_page, observability_page]
)
def test_a_page_draws_every_chart_offline_with_no_script_error(make_page, tmp_path):
    require("chromium", "chromium")
    body = drawn(make_page(tmp_path / "page"), tmp_path / "profile")
    assert body.count('class="chart js-plotly-plot"') == body.count('class="chart') >= 3
    assert not re.search(r"<img|(src|href)=\"https?:", body)


CLICKS = """<script>
  const views = () => [...document.querySelectorAll(".chart")].map(({ layout: { xaxis } }) =>
    [xaxis.title.text, ...xaxis.range]);
  const seen = [views()];
  const event = [...document.querySelectorAll(".list a")].find((a) => a.textContent.includes("injected"));
  for (const link of [event, document.querySelector(".story a"), document.querySelector("#moment a")]) {
    link.click();
    seen.push(views());
  }
  document.body.dataset.seen = JSON.stringify(seen);
</script>"""


@pytest.mark.system
def test_a_click_on_an_event_moves_every_chart_against_time_and_no_other(tmp_path):
    require("chromium", "chromium")
    faults = [{"kind": "push", "axis": "y", "size": 1, "start_s": 300, "duration_s": 10}]
    abort_s = fly(tmp_path / "run", "glideslope", duration_s=900, faults=faults)["aborts"][0]["time_s"]
    with (tmp_path / "run/report.html").open("a") as file:
        file.write(CLICKS)
    body = drawn(tmp_path / "run/report.html", tmp_path / "profile")
    seen = json.loads(re.search(r'data-seen="([^"]*)"', body)[1].replace("&quot;", '"'))
    assert abort_s > 300
    assert sum(label == "time (min)" for label, *_ in seen[0]) > 10
    for whole, at_fault, at_abort, again in zip(*seen, strict=True):
        if whole[0] == "time (min)":
            assert 60 * np.mean([at_fault[1:], at_abort[1:]], axis=1) == pytest.approx([300, abort_s])
            assert again[2] - again[1] > 2 * (at_abort[2] - at_abort[1])
        else:
            assert whole == at_fault == at_abort
