"""What the downlink says of a mission: when each step began and arrived, and what it cost."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fsw.packets import Stage, Step
from fsw.wire import Records
from gse.astro.arrays import Floats

_MOST_STEPS = 500  # A mission may be replaced any number of times, and the latest steps are kept.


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
        self._starts_s = np.array([-np.inf])
        self._delta_v_mps = 0.0

    def note_starts(self, times_s: Floats) -> None:
        """When the first step began. These tell a new mission from an old one that was in the same step."""
        self._starts_s = np.append(self._starts_s[-_MOST_STEPS:], times_s)

    def take(self, time_s: Floats, status: Records, delta_v_mps: Floats) -> None:
        """`delta_v_mps` is the total at each status."""
        # A command's event has the time of the cycle before it, whose status is still the old one.
        started_s = self._starts_s[np.searchsorted(self._starts_s, time_s) - 1]
        columns = (status[name] for name in ("step", "kind", "stage", "radius_m"))
        for row in zip(*(each.tolist() for each in (time_s, delta_v_mps, started_s, *columns)), strict=True):
            self._take_status(*row)

    def _take_status(
        self,
        time_s: float,
        total_mps: float,
        started_s: float,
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
        do = Step.label_of(Step.DEPART if stage == Stage.CALLED_OFF else kind)
        if self._is_new(number, do, started_s):
            self.steps = [*self.steps[1 - _MOST_STEPS :], FlownStep(number, do, time_s, time_s)]
        self.steps[-1].radius_m = radius_m
        if stage in (Stage.ARRIVED, Stage.COMPLETED) and self.steps[-1].arrival_s is None:
            self.steps[-1].arrival_s = time_s

    def _is_new(self, number: int, do: str, started_s: float) -> bool:
        last = self.steps[-1] if self.steps else None
        return last is None or (last.number, last.do) != (number, do) or started_s > last.start_s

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
