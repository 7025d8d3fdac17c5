"""What the downlink says of a mission: when each step began and arrived, and what it cost."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fsw.packets import Stage, Step
from fsw.wire import Records
from gse.astro.arrays import Floats

_MOST_STEPS = 500  # A mission may be replaced any number of times.


@dataclass
class FlownStep:
    number: int
    do: str
    start_s: float
    end_s: float
    arrival_s: float | None = None
    delta_v_mps: float = 0.0  # As the core has counted it.
    radius_m: float = 0.0


class MissionDigest:
    """Its times are those of the major cycles, in which the core sends its status."""

    def __init__(self) -> None:
        self.steps: list[FlownStep] = []
        self._stage: int | None = None
        self._completed_s: float | None = None
        self._identity: tuple[int, ...] = ()
        self._starts = 0
        self._delta_v_mps = 0.0

    def take(self, time_s: Floats, status: Records, delta_v_mps: Floats, starts_s: Floats) -> None:
        """`delta_v_mps` is the total at each status, and `starts_s` the times of step-started events."""
        starts = self._starts + np.searchsorted(starts_s, time_s, side="right")
        self._starts += len(starts_s)
        columns = (status[name] for name in ("step", "kind", "stage", "radius_m"))
        for row in zip(*(each.tolist() for each in (time_s, delta_v_mps, starts, *columns)), strict=True):
            self._take_status(*row)

    def _take_status(
        self,
        time_s: float,
        total_mps: float,
        starts: int,
        number: int,
        kind: int,
        stage: int,
        radius_m: float,
    ) -> None:
        if self._stage in (Stage.TRAVELLING, Stage.ARRIVED, Stage.CALLED_OFF):
            self.steps[-1].delta_v_mps += total_mps - self._delta_v_mps
            self.steps[-1].end_s = time_s
        self._stage, self._delta_v_mps = stage, total_mps
        self._completed_s = (self._completed_s or time_s) if stage == Stage.COMPLETED else None
        if stage in (Stage.LOADED, Stage.ABANDONED):
            return
        kind = Step.DEPART if stage == Stage.CALLED_OFF else kind
        if (starts, number, kind) != self._identity and len(self.steps) < _MOST_STEPS:
            self._identity = starts, number, kind
            self.steps.append(FlownStep(number, Step.label_of(kind), time_s, time_s))
        self.steps[-1].radius_m = radius_m
        if stage in (Stage.ARRIVED, Stage.COMPLETED) and self.steps[-1].arrival_s is None:
            self.steps[-1].arrival_s = time_s

    def note_arrivals(self, times_s: Floats, numbers: Floats) -> None:
        """From step-reached events. A step that ends on arrival never has the stage `arrived`."""
        for time_s, number in zip(times_s.tolist(), numbers.tolist(), strict=True):
            begun = [step for step in self.steps if step.number == number and step.start_s <= time_s]
            if begun and begun[-1].arrival_s is None:
                begun[-1].arrival_s = time_s

    def summary(self) -> dict[str, Any] | None:
        if self._stage is None:
            return None
        radii = [step.radius_m for step in self.steps if step.do == Step.INSPECT.label]
        return {
            "completed": self._stage == Stage.COMPLETED,
            "completed_s": self._completed_s,
            "stage": Stage.label_of(self._stage),
            "step": self.steps[-1].number if self.steps else None,
            "radius_m": radii[-1] if radii else None,
            "steps": [asdict(step) for step in self.steps],
        }
