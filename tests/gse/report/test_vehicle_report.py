"""A vehicle's figures, from a bare recording."""

import json
from itertools import count

import pytest

from fsw import packets
from fsw.packets import Cause, Event, Sensor, Verdict
from fsw.wire import Packets
from gse.labels import event_text
from gse.recording.decode import json_lines
from gse.report.build import build_report
from gse.report.words import summary_rows
from gse.terminal.live import Status
from tests.gse.refitted import accepted, built, refit, vehicle_with

# Propellant, pulses and undelivered Δv. After the third report the core resumes from its first.
REPORTS = [(1.999, 2, 0), (1.99, 20, 0.25), (1.98, 40, 0.5), (1.999, 2, 0), (1.994, 12, 0.25)]


def with_resources(source, folder):
    reports = count()

    def resources(fields):
        index = next(reports)
        propellant_kg, pulses, undelivered_mps = REPORTS[min(index, len(REPORTS) - 1)]
        return built(packets.HOUSEKEEPING, fields) + built(
            packets.RESOURCES,
            {"time_ns": fields["time_ns"], "thrust_scale": 0.9375, "closed_valves": 0b100010},
            propellant_kg=propellant_kg,
            pulses=pulses,
            undelivered_mps=undelivered_mps,
            wheel_momenta_nms=[0.25, -0.08 if index == 7 else 0.01, 0.005 * index],
        )

    refused = vehicle_with(propellant_kg=5), Verdict.OUT_OF_RANGE
    return refit(
        source, folder, [*accepted(vehicle_with()), refused], None, {packets.HOUSEKEEPING: resources}
    )


@pytest.fixture(scope="module")
def run(short_run, tmp_path_factory):
    folder = with_resources(short_run, tmp_path_factory.mktemp("vehicle") / "run")
    (folder / "scenario.toml").write_text(
        "[expect]\npulses = { max = 49 }\nvehicle.closed_valves = { max = 2 }\n"
    )
    return folder, build_report(folder)


def test_the_summary_adds_up_what_was_spent_across_a_restart(run):
    assert run[1]["vehicle"] == {
        "propellant_used_kg": pytest.approx(0.020 + 0.005),
        "propellant_left_kg": 1.994,
        "pulses": 40 + 10,
        "peak_wheel_momentum_percent": pytest.approx(80),
        "thrust_scale": 0.9375,
        "max_thrust_mps2": 0,
        "undelivered_mps": 0.75,
        "undelivered_nms": 0,
        "closed_valves": 2,
        "closed_valve_numbers": [2, 6],
    }
    assert [verdict["met"] for verdict in run[1]["expectations"]] == [False, True]


def test_the_terminal_and_the_page_show_it(run):
    folder, summary = run
    assert dict(summary_rows(summary))["vehicle"] == (
        "25.0 g of propellant used and 1.994 kg left, 50 pulses, wheels up to 80 %, thrust scale 0.938, "
        "thrust limited to 0 m/s², "
        "valves 2, 6 closed"
    )
    page = (folder / "report.html").read_text("utf-8")
    assert all(label in page for label in ("propellant left (kg)", "pulses so far", '"wheel 3"'))
    assert '"wheel 4"' not in page
    status = Status()
    status.take(Packets((folder / "downlink.bin").read_bytes()))
    assert dict(status.rows())["vehicle"].startswith("1.994 kg of propellant, 12 pulses")


def test_the_ideal_vehicle_has_no_such_table_and_the_same_counts(run, short_run):
    ideal = json.loads((short_run / "summary.json").read_text())
    fixes = Packets((short_run / "downlink.bin").read_bytes())[packets.HOUSEKEEPING]["fused"][-1, Sensor.GNSS]
    assert "vehicle" not in ideal
    assert ideal["fused"]["gnss"] == run[1]["fused"]["gnss"] == fixes


def test_decode_gives_the_new_packets(run):
    vehicle, _ = map(json.loads, json_lines(run[0] / "uplink.bin", {"vehicle"}))
    assert (vehicle["mass_kg"], vehicle["thrusters"], vehicle["max_momenta_nms"][2]) == (20, 6, 1)


@pytest.mark.parametrize(
    ("event", "value", "text"),
    [
        (Event.SAMPLE_LATE, Sensor.WHEELS, "sample late: wheels"),
        (Event.THRUST_UNDELIVERED, 0.25, "thrust undelivered: 25% of the force is given"),
        (Event.WHEEL_SATURATED, 2, "wheel saturated: 2"),
        (Event.THRUST_INHIBITED, Cause.NO_PROPELLANT, "thrust inhibited (no-propellant)"),
    ],
)
def test_a_vehicles_events_are_put_in_words(event, value, text):
    assert event_text(event.label, "idle", float(value)) == text
