"""A flight with no fault, moment by moment: its step, and what a loss of all control would bring."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fsw import packets
from fsw.packets import Event, Mode, Stage, Step
from fsw.wire import Records
from gse.astro.arrays import Floats
from hil.flight.in_memory import FlightLog
from hil.scenario.schema import Scenario
from hil.truth.free_drift import least_free_drift_ranges

_MOMENTS = 400  # Spread evenly over the flight.
_FEWEST_IN_A_STEP = 20
_GUIDED = (Mode.FINAL_APPROACH, Mode.HOLD)
_PHASES = {Mode.SEARCH: Mode.FAR_RANGE, Mode.HANDOVER: Mode.APPROACH}  # These modes last for minutes.


@dataclass(frozen=True)
class Timeline:
    """Each list has an entry for each moment. A moment stands for the time until the next."""

    time_s: list[float]
    step: list[str]  # Empty before and after a mission.
    is_passive: list[bool]  # The core claims passive safety.
    range_m: list[float]
    direction: list[list[float]]  # To the target, in RTN axes.
    closing_mps: list[float]
    free_drift_m: list[float]
    end_s: float

    @property
    def spans_s(self) -> Floats:
        return np.diff([*self.time_s, self.end_s])

    def moments_of(self, step: str) -> NDArray[np.intp]:
        return np.flatnonzero(np.array(self.step) == step)

    def draw_moment(self, step: str, random: np.random.Generator) -> tuple[int, float]:
        """Any time of the step with equal chance, and the index of the moment that stands for it."""
        moments = self.moments_of(step)
        ends_s = np.cumsum(self.spans_s[moments])
        into_s = random.uniform(0, ends_s[-1])
        place = int(np.searchsorted(ends_s, into_s))
        moment = int(moments[place])
        return moment, float(self.time_s[moment] + self.spans_s[moment] - (ends_s[place] - into_s))


def mission_steps(scenario: Scenario) -> list[str]:
    return [_step_name(number, Step.named(step.do)) for number, step in enumerate(scenario.steps, 1)]


def _step_name(number: int, kind: int) -> str:
    return f"{number} {Step.label_of(kind)}"


def _latest(flown: FlightLog, records: Records, name: str, time_s: Floats) -> NDArray[np.intp]:
    """This field of the last record by each time, or of the first."""
    rows = np.maximum(np.searchsorted(flown.seconds(records), time_s, "right") - 1, 0)
    return np.asarray(records[name][rows], np.intp)


def _steps(flown: FlightLog) -> list[str]:
    """At each major cycle. Without a mission, the modes stand for its steps."""
    status = flown.records[packets.MISSION_STATUS]
    if not len(status):
        modes = map(Mode, _latest(flown, flown.records[packets.GUIDANCE], "mode", flown.time_s).tolist())
        return ["" if mode == Mode.RETREAT else _PHASES.get(mode, mode).label for mode in modes]
    fields = (_latest(flown, status, name, flown.time_s).tolist() for name in ("step", "kind", "stage"))
    return [
        _step_name(number, kind) if stage in (Stage.TRAVELLING, Stage.ARRIVED) else ""
        for number, kind, stage in zip(*fields, strict=True)
    ]


def claims_passive_safety(flown: FlightLog, time_s: Floats) -> NDArray[np.bool_]:
    """It does once a burn has put the chaser on a planned trajectory, and until the leg to a hold begins."""
    events, guidance = flown.records[packets.EVENT], flown.records[packets.GUIDANCE]
    burns_s = flown.seconds(
        events[(events["event"] == Event.BURN_EXECUTED) & ~np.isin(events["mode"], _GUIDED)]
    )
    guided_s = flown.seconds(guidance[np.isin(guidance["mode"], _GUIDED)])
    last_burn_s, last_guided_s = (
        np.array([-np.inf, *times])[np.searchsorted(times, time_s, "right")] for times in (burns_s, guided_s)
    )
    return np.asarray(last_burn_s > last_guided_s)


def _chosen_rows(steps: list[str], is_passive: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Of the major cycles. Each change of the step or of the claim is among them."""
    names = np.array(steps)
    changes = 1 + np.flatnonzero((names[1:] != names[:-1]) | (is_passive[1:] != is_passive[:-1]))
    edges = [0, *changes.tolist(), len(steps)]
    spread = [np.linspace(*ends, _FEWEST_IN_A_STEP, endpoint=False) for ends in pairwise(edges)]
    return np.unique(
        np.concatenate([np.linspace(0, len(steps), _MOMENTS, endpoint=False), *spread]).astype(int)
    )


def timeline_of(scenario: Scenario, flown: FlightLog) -> Timeline:
    steps, is_passive = _steps(flown), claims_passive_safety(flown, flown.time_s)
    rows = _chosen_rows(steps, is_passive)
    time_s, chaser = flown.time_s[rows], flown.chaser[rows]
    free_drift_m = least_free_drift_ranges(scenario, time_s, chaser, flown.target[rows])
    for index, further in enumerate(scenario.further_targets):
        others_m = least_free_drift_ranges(
            scenario, time_s, chaser, flown.further[rows, index], spacecraft=further
        )
        free_drift_m = np.minimum(free_drift_m, others_m)
    position, velocity = flown.relative[rows, :3], flown.relative[rows, 3:]
    range_m = np.linalg.norm(position, axis=1)
    return Timeline(
        time_s.tolist(),
        [steps[row] for row in rows],
        is_passive[rows].tolist(),
        range_m.round(2).tolist(),
        (position / range_m[:, None]).round(3).tolist(),
        (-np.sum(position * velocity, axis=1) / range_m).round(4).tolist(),
        free_drift_m.round(2).tolist(),
        float(flown.time_s[-1]),
    )
