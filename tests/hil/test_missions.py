"""Missions and priors in scenarios, from Python and the console, and `gse plan`."""

import json

import numpy as np
import pytest

from fsw import packets
from fsw.api import InputError
from fsw.packets import Outcome, Sensor
from gse.api import FlightComputer, connect
from gse.astro.time import NS, parse_time
from gse.cli.plan import PLANNER
from gse.report.figures import figure, full_name
from gse.terminal.console import Console
from hil.campaign.outcome import fly_one
from hil.campaign.summary import fly_and_summarise
from hil.planning.command import plan
from hil.scenario.load import load_scenario, load_template
from hil.scenario.missions import flown_commands
from hil.truth.free_drift import least_free_drift_ranges
from hil.truth.motion import PlantMotion
from hil.truth.start import chaser_state
from tests.hil.catalogue import target_tle
from tests.hil.flights import flight, worst_sigmas
from tests.support import command

WAIT = {"do": "wait-for-go", "timeout_s": 600}
INSPECT = {"do": "inspect", "radius_m": 150, "duration_s": 300}
DEPART = {"do": "depart", "range_m": 600}
# On the ellipse already, and known to be, so that a mission is short.
NEAR = {
    "truth.model": "j2",
    "target.state": [0, 0, 0, 150, 0, 150],
    "first_guess.sigma": [0.1] * 6,
    "duration_s": 60_000,
    "stop_after_mission_s": 50,
}


def near(steps, **changes):
    return load_scenario("rendezvous", NEAR | {"steps": steps} | changes)


def test_a_mission_file_counts_from_the_scenario_that_names_it(tmp_path):
    (tmp_path / "m.toml").write_text('steps = [{ do = "depart", range_m = 600 }]')
    (tmp_path / "s.toml").write_text(
        'base = "inspection"\nmission = "m.toml"\n[[commands]]\nmission = "m.toml"'
    )
    scenario = load_scenario(str(tmp_path / "s.toml"), {"steps.0.range_m": 700})
    assert (scenario.steps[0].range_m, scenario.commands[0].steps[0].range_m) == (700, 600)


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        (["enable-thrust", "rendezvous"], ["enable-thrust", "start-mission"]),
        (["rendezvous"], ["enable-thrust", "start-mission"]),
        (["go"], ["go", "enable-thrust", "start-mission"]),
        (["start-mission"], ["start-mission"]),
    ],
)
def test_a_scenario_with_steps_flies_them(written, sent):
    scenario = near([WAIT], commands=[{"name": name} for name in written])
    assert [each.name for each in flown_commands(scenario)] == sent


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"steps.2.radius_m": 50}, "step 3: inspect at 50 m is not outside keep_out_m"),
        ({"steps.0.radius_m": 90}, "step 1: approach takes"),
        ({"commands.2.step": 5}, "commands.2: there is no step 5: the mission has 4"),
        ({"faults": [{"kind": "kill", "step": 1, "within_m": 9}]}, "either step or within_m"),
        ({"attitude.mode": "track"}, "a mission needs attitude.mode"),
        ({"mission": "nowhere.toml"}, "mission: nowhere.toml: cannot be read"),
        ({"first_guess.satellite": "A"}, "go with first_guess.orbit"),
    ],
)
def test_a_mistake_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("inspection", changes)


def test_commands_and_faults_count_from_their_step():
    flown, summary = fly_and_summarise(
        near(
            [INSPECT, WAIT, INSPECT],
            commands=[{"name": "go", "step": 2, "at_s": 200}],
            faults=[{"kind": "off", "sensor": "camera", "step": 3, "start_s": 30, "duration_s": 10}],
        )
    )
    mission = summary["mission"]
    first, wait, last = mission["steps"]
    assert mission["completed"]
    assert first["end_s"] - first["arrival_s"] == pytest.approx(300, abs=10)
    assert last["start_s"] - wait["start_s"] == pytest.approx(200, abs=20)
    assert flown.fault_starts_s[0] - last["start_s"] == pytest.approx(30, abs=10)
    assert summary["duration_s"] == mission["completed_s"] + 50
    assert figure(summary, full_name("mission.steps.2.radius_m")) == mission["radius_m"] >= 150


def test_a_replaced_mission_that_times_out_ends_the_run_once_it_has_departed():
    replace = {"at_s": 100, "steps": [WAIT, DEPART]}
    flown, summary = fly_and_summarise(near([INSPECT], commands=[replace]))
    mission = summary["mission"]
    assert [step["do"] for step in mission["steps"]] == ["inspect", "wait-for-go", "depart"]
    assert (mission["completed"], mission["stage"]) == (False, "called-off")
    assert summary["duration_s"] < NEAR["duration_s"]
    assert np.linalg.norm(flown.relative[-1, :3]) > 600
    spent_mps = sum(step["delta_v_mps"] for step in mission["steps"])
    assert spent_mps == pytest.approx(summary["control"]["delta_v_mps"])


def test_a_hold_ends_the_run_only_after_the_mission():
    hold = {"do": "hold", "position_m": [0, -150, 0], "duration_s": 400}
    _, summary = fly_and_summarise(near([hold], stop_after_hold_s=100, stop_after_mission_s=5000))
    assert summary["duration_s"] == summary["mission"]["completed_s"] + 100


def test_a_mission_that_is_refused_in_flight_is_an_error():
    commands = [{"at_s": 20, "steps": [WAIT, INSPECT | {"radius_m": 40}]}]
    with pytest.raises(InputError, match=r"at 20 s: the core refused step 2 of the mission: .*keep_out_m"):
        fly_and_summarise(near([WAIT], commands=commands))


@pytest.fixture(scope="module")
def catalogued(tmp_path_factory):
    """A target 20 km behind, and a day-old TLE of it that is 1.5 km wrong."""
    changes = {"target.state.1": -20_000, "duration_s": 3000}
    scenario, path = load_scenario("rendezvous", changes), tmp_path_factory.mktemp("tle") / "my target.tle"
    path.write_text(target_tle(scenario, [15, 1500, 200, -200, 200, -200], age_days=1))
    return changes, scenario, path


def test_a_tle_points_the_camera_and_its_sigmas_hold_the_truth(catalogued):
    changes, _, path = catalogued
    flown = flight("rendezvous", changes, {"first_guess.orbit": str(path)})
    seen = flown.records[packets.INNOVATION]
    seen = seen[(seen["sensor"] == Sensor.CAMERA) & (seen["outcome"] == Outcome.FUSED)]
    assert flown.seconds(seen)[0] < 400
    assert 1000 < flown.estimates.position_error[0] < 2500
    assert worst_sigmas(flown) < 3
    assert flown.estimates.nees.mean() < 12


def test_a_campaign_draws_priors_and_keeps_the_missions_figures():
    changes = {"first_guess.catalogue_age_days": 1, "duration_s": 20, "expect.mission.steps.0.end_s.max": 20}
    template = load_template("inspection", changes)
    runs = [fly_one(template, seed, 20) for seed in (1, 2)]
    assert [(run.error, run.missed, run.figures["mission.completed"]) for run in runs] == [
        ("", "", False)
    ] * 2
    assert len({run.figures["estimate.range_error_sigmas"] for run in runs}) == 2
    assert all(run.figures["estimate.mean_nees"] < 25 for run in runs)


def test_a_flight_computer_takes_a_prior_and_a_mission(catalogued):
    _, scenario, path = catalogued
    start_ns, chaser = parse_time(scenario.start_utc), chaser_state(scenario)
    with FlightComputer(start_ns, filter="roe") as computer:
        with pytest.raises(InputError, match="give its state as chaser"):
            computer.prior(path)
        with pytest.raises(InputError, match="the limits are 1 m and 1000 km"):
            computer.prior(path, chaser=-chaser)
        given = computer.prior(path, chaser=chaser)
        assert computer.step(start_ns, gnss=chaser).estimate.range_m == pytest.approx(given.range_m, abs=1)
        assert computer.prior(path).range_m == pytest.approx(given.range_m, abs=1)
        with pytest.raises(InputError, match="refused step 2 of the mission"):
            computer.mission([WAIT, INSPECT | {"radius_m": 40}])
        computer.mission([WAIT, DEPART])
        computer.command("start-mission")
        status = [computer.step(start_ns + second * NS) for second in range(1, 11)][-1].mission
    assert (status["step"], status["count"], status["kind"]) == (1, 2, "wait-for-go")


def test_the_console_takes_a_prior_and_a_mission(catalogued, tmp_path, capsys, monkeypatch):
    _, scenario, path = catalogued
    start_ns, chaser = parse_time(scenario.start_utc), chaser_state(scenario)
    (tmp_path / "m.toml").write_text('steps = [{ do = "depart", range_m = 600 }]')
    (tmp_path / "typed").write_text(f"prior {path} sigma_m=2000\nmission {tmp_path}/m.toml\nprior\n")
    with connect("loop") as board, (tmp_path / "typed").open() as typed:
        board.reset(start_ns)
        board.send("gnss", start_ns, position_m=chaser[:3], velocity_mps=chaser[3:])
        send = board.command  # This board has no timer, so a cycle follows each command.
        monkeypatch.setattr(board, "command", lambda *a, **k: (send(*a, **k), board.tick(start_ns)))
        Console(board, 0).run(typed)
    said = capsys.readouterr()
    for line in ("± 2,000.0 m along its track", "prior: accepted", "mission: accepted"):
        assert line in said.out
    assert "prior: give the path" in said.err


def test_the_least_range_in_free_drift_is_that_of_the_full_truth():
    low = {"chaser.semi_major_axis_m": 6_778_137, "chaser.drag_m2pkg": 0.03, "attitude.mode": "track"}
    scenario = load_scenario("rendezvous", low | {"target.state": [0, 500, 0, 150, 0, 150]})
    states = PlantMotion(scenario, 5.0).plant.coast(np.zeros((6000, 6)))
    range_m, rows = np.linalg.norm(states[:, 6:9] - states[:, :3], axis=1), np.arange(0, 2000, 333)
    found_m = least_free_drift_ranges(scenario, 5.0 * (rows + 1), states[rows, :6], states[rows, 6:], 20_000)
    np.testing.assert_allclose(found_m, [range_m[row : row + 4001].min() for row in rows], rtol=0.02)


def planned(tmp_path, source, start=None, **changes):
    accepted = plan(str(source), start, changes, tmp_path / "plan", as_json=False)
    return accepted, json.loads((tmp_path / "plan/summary.json").read_text())


def test_a_mission_file_is_planned_from_a_scenario_without_its_faults(tmp_path, capsys):
    (tmp_path / "m.toml").write_text(
        'steps = [{ do = "wait-for-go", timeout_s = 600 }, { do = "depart", range_m = 600 }]'
    )
    accepted, summary = planned(tmp_path, tmp_path / "m.toml", **NEAR, faults=[{"kind": "thrust"}])
    assert accepted
    assert [step["do"] for step in summary["steps"]] == ["wait-for-go", "depart"]
    assert sum(burn["delta_v_mps"] for burn in summary["burns"]) == pytest.approx(summary["delta_v_mps"], 0.1)
    assert summary["propellant_kg"] >= 0.95 * 24 * summary["delta_v_mps"] / (60 * 9.80665) > 0
    assert 50 < summary["least_free_drift_m"] < 160
    said = capsys.readouterr().out
    for note in ("those of inspection", "faults are left out", "go is sent as soon as step 1"):
        assert note in said


@pytest.mark.parametrize(
    ("source", "changes", "cause"),
    [
        (
            "inspection",
            {"duration_s": 300},
            "step 1 (approach), at 300 s: it is not reached within duration_s",
        ),
        ("glideslope", {"delta_v_budget_mps": 0.5}, "leg 1, at "),
    ],
)
def test_a_plan_that_cannot_be_flown_names_the_step_and_the_cause(tmp_path, source, changes, cause):
    accepted, summary = planned(tmp_path, source, **changes)
    assert not accepted
    assert summary["refusal"].startswith(cause)


def test_gse_loads_the_planner_and_exits_with_1_for_a_refused_uplink(tmp_path):
    assert f"{plan.__module__}:{plan.__name__}" == PLANNER
    done = command(
        "gse", "plan", "inspection", "--set", "keep_out_m=100", "--set", "hold_range_m=200", cwd=tmp_path
    )
    assert done.returncode == 1
    assert "step 3: inspect at 100 m is not outside keep_out_m" in done.stdout
