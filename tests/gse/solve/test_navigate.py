"""`gse navigate`, on files that are written here as a user would write them."""

import csv
import json
from html import escape
from pathlib import Path

import numpy as np
import oem
import pytest

from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS, format_utc
from gse.formats import read_bearings, read_orbit, read_orbits
from gse.report.build import build_report
from gse.solve.navigate import Navigation
from hil.scenario.load import load_scenario
from hil.truth.world import World
from tests.support import GRACE, SHARED, command, fly, needs_shared, refusal, write_bearings


def write_orbit(path, times_ns, states):
    rows = [
        ",".join([utc, *map(repr, state)])
        for utc, state in zip(format_utc(times_ns), states.tolist(), strict=True)
    ]
    path.write_text("\n".join(["time,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps", *rows]))
    return path


def simulated_files(folder, **changes):
    """Five hours of far-range. Returns the options that name the files, and the target's last position."""
    world = World(load_scenario("far-range", changes), 20 * NS)
    truth, to_gcrf = world.advance(world.cycles), np.kron(np.eye(2), board_from_gcrf(world.start_ns))
    chaser, target = truth.chaser @ to_gcrf, truth.target @ to_gcrf
    write_bearings(folder / "bearings.csv", truth.times_ns, (target - chaser)[:, :3], seed=1)
    observer = write_orbit(folder / "observer.csv", truth.times_ns, chaser)
    return ["--observer", observer, "--bearings", folder / "bearings.csv"], target[-1, :3]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulated_files(tmp_path_factory.mktemp("files"))


def test_the_target_orbit_is_written_with_a_covariance_that_holds_its_error(files, tmp_path):
    options, truth = files
    summary = json.loads(command("gse", "navigate", *options, "--out", tmp_path, "--json").stdout)
    target = read_orbit(tmp_path / "target.oem")
    error = target.states(np.array([target.stop_ns]))[0, :3] - truth
    triangle = (tmp_path / "target.oem").read_text().split("COVARIANCE_STOP")[-2].split()[-21:]
    covariance = np.zeros((6, 6))
    covariance[np.tril_indices(6)] = 1e6 * np.array(triangle, float)
    covariance += np.tril(covariance, -1).T
    assert error @ np.linalg.solve(covariance[:3, :3], error) < 16  # The 99.9 % point.
    assert np.sqrt(np.trace(covariance[:3, :3])) == pytest.approx(
        summary["solution"]["range_sigma_m"], rel=0.02
    )
    assert summary["estimate"]["range_sigma_m"] < 0.02 * summary["estimate"]["range_m"]
    assert command("gse", "replay", tmp_path).returncode == 0


def test_the_notes_on_the_input_are_kept_in_the_summary_and_the_report(files, tmp_path):
    observer, bearings, burns = (tmp_path / f"{name}.csv" for name in ("observer", "bearings", "burns"))
    observer.write_text("\n".join(["# <img src=x> clock", *files[0][1].read_text().splitlines()[:61]]))
    bearings.write_text("\n".join(["# camera axes", *files[0][3].read_text().splitlines()[:64]]))
    first_utc = observer.read_text().splitlines()[9].partition(",")[0]
    burns.write_text(f"time,dv_r_mps,dv_t_mps,dv_n_mps,valve\n{first_utc},0,1e-6,0,3\n")
    out = tmp_path / "run"
    done = command(
        "gse", "navigate", "--observer", observer, "--bearings", bearings, "--burns", burns, "--out", out
    )
    told = [line.removeprefix("gse: ") for line in done.stderr.splitlines()]
    for cause in "clock", "camera axes", "'valve'", "3 bearings are left out":
        assert sum(cause in note for note in told) == 1
    assert json.loads((out / "summary.json").read_text())["notes"] == told
    assert build_report(out)["notes"] == told
    page = (out / "report.html").read_text("utf-8").split("</head>")[-1]
    assert all(escape(note) in page for note in told)
    assert "<img" not in page


def test_a_geostationary_observer_needs_no_flag(tmp_path):
    orbit = {"semi_major_axis_m": 42_164_170.0, "inclination_deg": 0.0}
    state = [0, 100e3, 1000, 1000, -1000, 1000]
    options, truth = simulated_files(tmp_path, chaser=orbit, duration_s=2 * 86_400, **{"target.state": state})
    summary = json.loads(command("gse", "navigate", *options, "--out", tmp_path / "run", "--json").stdout)
    observer = read_orbit(options[1])
    true_range = np.linalg.norm(truth - observer.states(np.array([observer.stop_ns]))[0, :3])
    for result in (summary["estimate"], summary["solution"]):
        assert abs(result["range_m"] - true_range) < 3 * result["range_sigma_m"] < 0.15 * true_range
    assert not summary["diagnoses"]


def test_bearings_of_another_day_are_refused_with_both_spans(files, tmp_path):
    (tmp_path / "later.csv").write_text("time,ra_deg,dec_deg\n2025-01-01T00:00:00,10,20\n")
    message = refusal("gse", "navigate", *files[0][:3], tmp_path / "later.csv", "--out", tmp_path / "run")
    assert "2025-01-01" in message
    assert "2024-03-20" in message
    assert not (tmp_path / "run").exists()


@needs_shared
@pytest.mark.parametrize(("order", "guess"), [(1, []), (-1, ["--range-guess", 320e3])])
def test_the_range_between_the_grace_satellites_is_found(order, guess, tmp_path):
    observer, target = (read_orbit(Path(name)) for name in GRACE[::order])
    times_ns = np.arange(observer.start_ns, observer.start_ns + 5 * 3600 * NS + 1, 10 * NS)
    sights = (target.states(times_ns) - observer.states(times_ns))[:, :3]
    write_bearings(tmp_path / "bearings.csv", times_ns, sights, seed=1)
    files = "--observer", observer.source, "--bearings", tmp_path / "bearings.csv"
    assert command("gse", "navigate", *files, *guess, "--out", tmp_path / "run").returncode == 0
    with (tmp_path / "run/estimates.csv").open() as table:
        ranges, sigmas = np.array(
            [(row["range_m"], row["range_sigma_m"]) for row in csv.DictReader(table)], float
        ).T
    assert (np.abs(ranges - np.linalg.norm(sights, axis=1)) < 3.5 * sigmas).all()
    assert sigmas[-1] < 0.005 * ranges[-1]


@needs_shared
@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("clock-offset", ["--clock-sigma-s", 0.5]),
        ("star-referenced-bearings", ["--noise-arcsec", 5, "--directions", "astrometric"]),
    ],
)
def test_bearings_as_cameras_give_them_end_at_the_true_range(case, options, tmp_path):
    folder = SHARED / "inputs" / case
    files = ["--observer", folder / "observer.oem", "--bearings", folder / "bearings.csv"]
    done = command("gse", "navigate", *files, *options, "--out", tmp_path, "--json")
    estimate = json.loads(done.stdout)["estimate"]
    assert abs(estimate["range_m"] - 25_080) < 3 * estimate["range_sigma_m"]


def test_the_table_ends_with_the_interval_of_each_estimate(files, tmp_path):
    command("gse", "navigate", *files[0], "--out", tmp_path)
    rows = list(csv.DictReader((tmp_path / "estimates.csv").open()))
    assert list(rows[0])[-3:] == ["filter", "range_low_m", "range_high_m"]
    assert all(float(row["range_low_m"]) < float(row["range_m"]) < float(row["range_high_m"]) for row in rows)
    assert float(rows[0]["range_low_m"]) < 100 < 300e3 < float(rows[0]["range_high_m"])


def test_an_unknown_kind_of_direction_is_refused(files):
    assert "geometric, astrometric" in refusal("gse", "navigate", *files[0], "--directions", "apparent")


@needs_shared
@pytest.mark.parametrize(
    ("case", "flag"),
    [("clock-offset", "--clock-sigma-s 1"), ("star-referenced-bearings", "--directions astrometric")],
)
def test_with_no_flag_the_summary_begins_with_the_one_to_use(case, flag, tmp_path):
    folder = SHARED / "inputs" / case
    files = ["--observer", folder / "observer.oem", "--bearings", folder / "bearings.csv"]
    lines = command("gse", "navigate", *files, "--out", tmp_path).stdout.splitlines()
    assert lines[0].startswith("DIAGNOSIS")
    assert lines[0].endswith(f"use {flag}")
    assert flag in (tmp_path / "report.html").read_text("utf-8")
    assert command("gse", "report", tmp_path).stdout.splitlines()[0] == lines[0]


def test_the_oem_package_interpolates_the_prediction_too(files, tmp_path):
    options, truth = files
    done = command("gse", "navigate", *options, "--predict-h", 1.5, "--out", tmp_path)
    assert "0.1 s of clock would move that by 1," in done.stdout  # 2 a n = 15 km for each second.
    assert "DIAGNOSIS" not in done.stdout
    ephemeris = oem.OrbitEphemerisMessage.open(tmp_path / "target.oem")
    first, last = ephemeris.states[0].epoch, ephemeris.states[-1].epoch
    assert (first.scale, (last - first).sec) == ("utc", pytest.approx(6.5 * 3600))
    between = ephemeris(first + (last - first) * (5 / 6.5))
    assert np.linalg.norm(1e3 * between.position - truth) < 600


def test_listed_burns_reach_the_core_and_one_that_is_missing_is_named(tmp_path):
    burns = [{"start_s": 3000, "delta_v_mps": [0, 0.05, 0]}, {"start_s": 9000, "delta_v_mps": [0, 0, 0.08]}]
    options, _ = simulated_files(tmp_path, burns=burns)
    start = read_orbit(options[1]).start_ns
    (tmp_path / "burns.csv").write_text(
        f"time,dv_r_mps,dv_t_mps,dv_n_mps\n{format_utc(np.array([start + 3000 * NS]))[0]},0,0.05,0\n"
    )
    done = command(
        "gse", "navigate", *options, "--burns", tmp_path / "burns.csv", "--out", tmp_path / "run", "--json"
    )
    summary = json.loads(done.stdout)
    (found,) = summary["diagnoses"]
    assert found["cause"] == "observer-burn"
    assert "a burn of 0.08" in found["text"]
    assert (summary["fused"]["manoeuvre"] >= 2, summary["rejected"].get("camera")) == (True, None)
    assert command("gse", "replay", tmp_path / "run").returncode == 0


@pytest.mark.parametrize(("scenario", "hours"), [("far-range", 5), ("glideslope", 1.5), ("rendezvous", 36)])
def test_a_recorded_flight_is_smoothed_within_its_sigma(scenario, hours, tmp_path):
    fly(tmp_path, scenario, duration_s=3600 * hours)
    done = command("gse", "smooth", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    smoothed, truth = (
        np.loadtxt(tmp_path / name, delimiter=",", skiprows=1, usecols=columns)
        for name, columns in (("smoothed.csv", (0, 8, 9)), ("truth.csv", (0, 2, 3, 4)))
    )
    true_ranges = np.interp(smoothed[:, 0], truth[:, 0], np.linalg.norm(truth[:, 1:], axis=1))
    assert (np.abs(smoothed[:, 1] - true_ranges) < 4.5 * smoothed[:, 2]).all()
    assert (smoothed[:, 2] < 0.03 * true_ranges).all()
    assert "target.oem exists; give --out" in refusal("gse", "smooth", tmp_path)


def test_the_target_orbit_has_no_hole_where_the_observer_has_a_gap_between_two_files(files, tmp_path):
    options, _ = files
    header, *rows = options[1].read_text().splitlines()
    for name, part in ("early.csv", rows[:100]), ("late.csv", rows[160:260]):
        (tmp_path / name).write_text("\n".join([header, *part]))
    observer = read_orbits([tmp_path / "early.csv", tmp_path / "late.csv"])
    epochs_ns = Navigation(observer, read_bearings(options[3]), options[3]).epochs_ns
    assert (epochs_ns[0], epochs_ns[-1]) == (observer.start_ns, observer.stop_ns)
    assert np.diff(epochs_ns).max() == 10 * NS


def test_a_second_file_of_bearings_is_not_dropped():
    options = ["--observer", "a.oem", "--bearings", "a.csv", "--bearings", "b.csv"]
    assert "--bearings is given 2 times" in refusal("gse", "navigate", *options)
