"""The flights of a safety study, each reduced to what its report needs. They run on the workers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Event, Mode, Rule, Sensor
from gse.labels import as_label
from hil.flight.in_memory import FlightLog, fly_in_memory
from hil.safety.timeline import Timeline, claims_passive_safety, timeline_of
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Fault, Scenario

Symptom = tuple[float, str]  # When it came, and its name.
_SAME_TIME_S = 300  # A symptom of the flight with no fault that is this near is the same one.
# The events with which the core tells the ground that something is wrong.
_SYMPTOMS = (
    Event.SENSOR_STALE,
    Event.SENSOR_STUCK,
    Event.SAMPLE_LATE,
    Event.COVARIANCE_RESET,
    Event.FILTER_RESTARTED,
    Event.STATE_CORRUPTED,
    Event.GYRO_DROPPED,
    Event.THRUST_INHIBITED,
    Event.OFF_COURSE,
    Event.THRUST_SHORT,
    Event.THRUST_UNCOMMANDED,
    Event.THRUST_UNDELIVERED,
    Event.THRUSTER_ISOLATED,
    Event.WHEEL_SATURATED,
    Event.TARGET_MANOEUVRED,
    Event.CHECKPOINT_DAMAGED,
    Event.VEHICLE_LOST,
    Event.NO_SAFE_PLAN,
    Event.STEP_LATE,
)


@dataclass(frozen=True)
class Run:
    mode: str  # The fault mode's name. It is empty with no fault, and so is the step.
    step: str
    seed: int
    changes: dict[str, Any] = field(default_factory=dict)  # To the scenario.
    error: str = ""  # Why it could not be flown. The rest then has no meaning.
    began: bool = False  # The fault did.
    is_passive: bool = False  # The core claimed passive safety when it began.
    least_range_m: float = 0.0  # Since it began.
    delta_v_mps: float = 0.0  # Of the whole flight. With a vehicle it is the true one.
    fault_mps: float = 0.0  # Commanded since the fault began.
    abort_mps: float = 0.0  # Commanded in aborts.
    propellant_kg: float | None = None
    detection_s: float | None = None
    detected_by: str = ""
    abort_rule: str = ""  # Of the first abort.
    completed: bool = False  # The mission.


@dataclass(frozen=True)
class Nominal:
    """A flight with no fault. The runs with a fault repeat it until their fault begins."""

    run: Run
    timeline: Timeline | None = None
    symptoms: Sequence[Symptom] = ()
    thrust_mps2: float = 0.0


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def fly_nominal(scenario: Scenario) -> Nominal:
    """Whatever goes wrong in a run fails that run alone."""
    try:
        flown = fly_in_memory(scenario)
        resources = flown.records[packets.RESOURCES]
        thrust = (
            resources["max_thrust_mps2"].max()
            if len(resources)
            else parameter_value(scenario, "max_thrust_mps2")
        )
        run = Run("", "", scenario.seed, **_figures(flown, 0))
        return Nominal(run, timeline_of(scenario, flown), _symptoms(flown), float(thrust))
    except Exception as error:
        return Nominal(Run("", "", scenario.seed, error=_cause(error)))


def fly_fault(scenario: Scenario, planned: Run, twin: Nominal) -> Run:
    """`twin` is the flight of the same seed with no fault."""
    identity = planned.mode, planned.step, planned.seed, planned.changes
    try:
        flown = fly_in_memory(scenario)
    except Exception as error:
        return Run(*identity, error=_cause(error))
    if (start_s := flown.fault_starts_s[0]) is None:
        return Run(*identity)
    news = (each for each in _symptoms(flown) if _is_news(each, scenario.faults[0], start_s, twin))
    detected_s, name = next(news, (None, ""))
    return Run(
        *identity,
        began=True,
        is_passive=bool(claims_passive_safety(flown, np.array([start_s]))[0]),
        detection_s=None if detected_s is None else detected_s - start_s,
        detected_by=name,
        **_figures(flown, start_s),
    )


def _symptoms(flown: FlightLog) -> list[Symptom]:
    alarms, events = flown.records[packets.ALARM], flown.records[packets.EVENT]
    events = events[np.isin(events["event"], _SYMPTOMS)]
    times_s = [*flown.seconds(alarms).tolist(), *flown.seconds(events).tolist()]
    names = [*map(Rule.label_of, alarms["rule"].tolist())]
    names += [
        f"{Sensor.label_of(int(value))} stale" if event == Event.SENSOR_STALE else Event.label_of(event)
        for event, value in events[["event", "value"]].tolist()
    ]
    return sorted(zip(times_s, names, strict=True), key=lambda symptom: symptom[0])


def _is_news(symptom: Symptom, fault: Fault, start_s: float, twin: Nominal) -> bool:
    """A sensor also goes stale in an eclipse or out of its reach, so that counts only where the fault could
    be the cause, and the twin shows that nothing else is."""
    time_s, name = symptom
    if name.endswith(" stale"):
        is_affected = (
            name.startswith(as_label(fault.sensor)) if fault.sensor else fault.duration_s is not None
        )
        end_s = start_s + (fault.duration_s or math.inf) + _SAME_TIME_S
        if not (is_affected and twin.timeline and time_s < min(end_s, twin.timeline.end_s)):
            return False
    return time_s >= start_s and not any(
        name == other and abs(time_s - at_s) < _SAME_TIME_S for at_s, other in twin.symptoms
    )


def _least_range_m(flown: FlightLog, since_s: float) -> float:
    """The least of the whole flight is known between the cycles too."""
    if flown.least_range_time_s >= since_s:
        return flown.least_range_m
    positions = flown.truths_at(flown.time_s[flown.time_s >= min(since_s, flown.time_s[-1])])[..., :3]
    return float(np.linalg.norm(positions, axis=-1).min())


def _figures(flown: FlightLog, start_s: float) -> dict[str, Any]:
    guidance, alarms = flown.records[packets.GUIDANCE], flown.records[packets.ALARM]
    spent = np.maximum(np.diff(guidance["delta_v_mps"].astype(float), prepend=0), 0)
    rules = alarms["rule"][(alarms["aborts"] == 1) & (flown.seconds(alarms) >= start_s)]
    return {
        "least_range_m": _least_range_m(flown, start_s),
        "delta_v_mps": flown.vehicle.delta_v_mps if flown.vehicle else float(spent.sum()),
        "fault_mps": float(spent[flown.seconds(guidance) >= start_s].sum()),
        "abort_mps": float(spent[guidance["mode"] == Mode.RETREAT].sum()),
        "propellant_kg": flown.vehicle.propellant_used_kg if flown.vehicle else None,
        "abort_rule": Rule.label_of(int(rules[0])) if len(rules) else "",
        "completed": bool(Event.MISSION_COMPLETED in flown.records[packets.EVENT]["event"]),
    }
