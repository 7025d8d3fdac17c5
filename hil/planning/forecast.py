"""Flies a scenario through the flight core, and reduces the flight to its steps, burns and passive safety."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw import packets
from fsw.packets import Cause, Event, Mode, Rule
from fsw.wire import Records
from gse.astro.arrays import Floats, Indices
from gse.report.digest import Digest
from gse.report.mission_digest import FlownStep
from gse.report.words import duration, length
from hil.flight.in_memory import FlightLog, fly_in_memory
from hil.flight.stepping import CycleBatch
from hil.scenario.missions import missions_of
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Scenario
from hil.truth.free_drift import least_free_drift_ranges

_EVEN_MOMENTS, _THRUST_MOMENTS = 300, 700  # How many losses of thrust are tried, at most.


@dataclass(frozen=True)
class Forecast:
    summary: dict[str, Any]
    flown: FlightLog
    loss_s: Floats  # The moments at which thrust is taken to be lost.
    free_drift_m: Floats  # The least range to any target in the day after each.


def forecast(scenario: Scenario, show: Callable[[float], None] = lambda _: None) -> Forecast:
    """`show` is told the cycles flown. Raises RefusedError if the core refuses a request."""
    flown = fly_in_memory(scenario, until=_Ending(scenario, show))
    steps = _mission_steps(flown) if missions_of(scenario) else _legs(scenario, flown)
    end_s = steps[-1].end_s if steps else 0.0
    rows = _moments(flown, end_s)
    loss_s, free_drift_m = flown.time_s[rows], _free_drift_m(scenario, flown, rows)
    keep_out_m = parameter_value(scenario, "keep_out_m")
    figures = [_step_figures(step, flown, loss_s, free_drift_m, keep_out_m) for step in steps]
    summary = {
        "refusal": _refusal(scenario, flown, steps),
        "duration_s": end_s,
        **_spending(flown, 0, end_s),
        "keep_out_m": keep_out_m,
        "least_range_m": flown.least_range_m,
        "least_free_drift_m": float(free_drift_m.min()),
        "steps": figures,
        "burns": _burns(flown, steps),
    }
    return Forecast(summary, flown, loss_s, free_drift_m)


class _Ending:
    """A flight that has aborted, or has reached its last hold, has nothing more to show."""

    def __init__(self, scenario: Scenario, show: Callable[[float], None]) -> None:
        self._show = show
        self._holds_left = np.inf if missions_of(scenario) else max(len(scenario.legs), 1)

    def __call__(self, batch: CycleBatch) -> bool:
        self._show(batch.truth.first)
        events = batch.received[packets.EVENT]
        self._holds_left -= len(_arrivals(events))
        return self._holds_left <= 0 or len(_aborts(events)) > 0


def _of(events: Records, event: Event) -> Records:
    return np.asarray(events[events["event"] == event])


def _aborts(events: Records) -> Records:
    changes = _of(events, Event.MODE_CHANGED)
    return np.asarray(changes[changes["mode"] == Mode.RETREAT])


def _arrivals(events: Records) -> Records:
    changes = _of(events, Event.MODE_CHANGED)
    has_arrived = np.isin(changes["value"], (Cause.LEG_ENDED, Cause.ARRIVED))
    return np.asarray(changes[has_arrived & (changes["mode"] == Mode.HOLD)])


def _mission_steps(flown: FlightLog) -> list[FlownStep]:
    digest = Digest(labels=flown.labels)
    digest.take(flown.received, flown.truths_at)
    return digest.mission.steps


def _legs(scenario: Scenario, flown: FlightLog) -> list[FlownStep]:
    """Each with its hold. A rendezvous counts as one."""
    arrivals_s = flown.seconds(_arrivals(flown.records[packets.EVENT])).tolist()
    holds_s = [*(leg.hold_s for leg in scenario.legs[:-1]), 0.0]
    steps, start_s, last_s = [], 0.0, float(flown.time_s[-1])
    for number, (hold_s, arrival_s) in enumerate(zip(holds_s, [*arrivals_s, None], strict=False), 1):
        end_s = last_s if arrival_s is None else min(arrival_s + hold_s, last_s)
        steps.append(FlownStep(number, "leg" if scenario.legs else "rendezvous", start_s, end_s, arrival_s))
        start_s = end_s
    return steps


def _moments(flown: FlightLog, end_s: float) -> Indices:
    """Rows of the truth: some evenly spread, and those before and after each major cycle with thrust."""
    guidance = flown.records[packets.GUIDANCE]
    rows = np.flatnonzero(flown.time_s <= end_s)
    total_mps = _at(flown, guidance, "delta_v_mps", flown.time_s[rows])
    firing = np.flatnonzero(np.diff(total_mps) > 0)
    return np.union1d(
        _thinned(rows, _EVEN_MOMENTS), _thinned(np.union1d(firing, firing + 1), _THRUST_MOMENTS)
    )


def _thinned(rows: Indices, most: int) -> Indices:
    return np.asarray(rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).astype(int)])


def _free_drift_m(scenario: Scenario, flown: FlightLog, rows: Indices) -> Floats:
    states = [flown.target[rows], *flown.further[rows].transpose(1, 0, 2)]
    ranges_m = [
        least_free_drift_ranges(scenario, flown.time_s[rows], flown.chaser[rows], own, spacecraft=spacecraft)
        for own, spacecraft in zip(states, (scenario.target, *scenario.further_targets), strict=True)
    ]
    return np.asarray(np.min(ranges_m, axis=0))


def _at(flown: FlightLog, records: Records, name: str, time_s: Floats) -> Floats:
    if not len(records):
        return np.zeros(len(time_s))
    return np.asarray(np.interp(time_s, flown.seconds(records), records[name]))


def _spending(flown: FlightLog, start_s: float, end_s: float) -> dict[str, float | None]:
    """As the core counts it. An ideal vehicle has no propellant."""
    span_s, resources = np.array([start_s, end_s]), flown.records[packets.RESOURCES]
    before_mps, after_mps = _at(flown, flown.records[packets.GUIDANCE], "delta_v_mps", span_s).tolist()
    before_kg, after_kg = _at(flown, resources, "propellant_kg", span_s).tolist()
    return {
        "delta_v_mps": after_mps - before_mps,
        "propellant_kg": before_kg - after_kg if len(resources) else None,
    }


def _step_figures(
    step: FlownStep, flown: FlightLog, loss_s: Floats, free_drift_m: Floats, keep_out_m: float
) -> dict[str, Any]:
    """`unsafe_s` is the first and the last moment at which a loss of thrust leads into the sphere."""
    first, last = np.searchsorted(loss_s, [step.start_s, step.end_s])
    own = slice(min(first, len(loss_s) - 1), last + 1)
    unsafe_s = loss_s[own][free_drift_m[own] < keep_out_m]
    return {
        **vars(step),
        **_spending(flown, step.start_s, step.end_s),
        "least_free_drift_m": float(free_drift_m[own].min()),
        "unsafe_s": unsafe_s[[0, -1]].tolist() if len(unsafe_s) else None,
    }


def _step_at(steps: list[FlownStep], time_s: float) -> FlownStep:
    return next((step for step in reversed(steps) if step.start_s < time_s), steps[0])


def _burns(flown: FlightLog, steps: list[FlownStep]) -> list[dict[str, Any]]:
    burns = _of(flown.records[packets.EVENT], Event.BURN_EXECUTED)
    return [
        {"end_s": time_s, "step": _step_at(steps, time_s).number, "delta_v_mps": size_mps}
        for time_s, size_mps in zip(flown.seconds(burns).tolist(), burns["value"].tolist(), strict=True)
        if steps
    ]


def _refusal(scenario: Scenario, flown: FlightLog, steps: list[FlownStep]) -> str | None:
    """The step and the cause, if the flight did not go as planned."""
    if not steps:
        return "step 1: the core has not started the mission"
    time_s, cause = _mishap(scenario, flown) or (steps[-1].end_s, _shortfall(scenario, flown, steps))
    step = _step_at(steps, time_s)
    name = f"step {step.number} ({step.do})" if missions_of(scenario) else f"leg {step.number}"
    return cause and f"{'rendezvous' if step.do == 'rendezvous' else name}, at {duration(time_s)}: {cause}"


def _mishap(scenario: Scenario, flown: FlightLog) -> tuple[float, str] | None:
    """The earliest, with its time."""
    events, alarms, mishaps = flown.records[packets.EVENT], flown.records[packets.ALARM], []
    if flown.least_range_m < parameter_value(scenario, "keep_out_m"):
        text = f"the chaser enters the keep-out sphere, to {length(flown.least_range_m)}"
        mishaps.append((flown.least_range_time_s, text))
    if len(aborts := _aborts(events)):
        text = f"the core aborts. {Cause(int(aborts['value'][0])).description}"
        for alarm in alarms[alarms["aborts"] > 0][:1]:
            rule = Rule(int(alarm["rule"]))
            text += f" Rule {rule.label} has {alarm['value']:.4g} against {alarm['threshold']:.4g}."
        mishaps.append((float(flown.seconds(aborts)[0]), text))
    if len(calls := _of(events, Event.MISSION_CALLED_OFF)):
        text = f"the mission is called off. {Cause(int(calls['value'][0])).description}"
        mishaps.append((float(flown.seconds(calls)[0]), text))
    return min(mishaps, default=None)


def _shortfall(scenario: Scenario, flown: FlightLog, steps: list[FlownStep]) -> str | None:
    """Why a flight with no mishap has not come to its end, if it has not."""
    events, guidance, last = flown.records[packets.EVENT], flown.records[packets.GUIDANCE], steps[-1]
    if len(_of(events, Event.MISSION_COMPLETED)) if missions_of(scenario) else last.arrival_s is not None:
        return None
    mode = Mode.label_of(int(guidance["mode"][-1])) if len(guidance) else Mode.IDLE.label
    text = f"it {'is not reached' if last.arrival_s is None else 'does not end'} within duration_s"
    recent = events[flown.seconds(events) >= last.start_s]
    reasons = [Cause(int(each["value"])).description for each in _of(recent, Event.THRUST_INHIBITED)[-1:]]
    reasons += ["No plan is passively safe."] * bool(len(_of(recent, Event.NO_SAFE_PLAN)))
    return " ".join([f"{text}, and the mode is {mode}.", *reasons])
