"""Follows a mission in the downlink, for what a scenario times from its steps or from its end."""

from collections.abc import Sequence

from fsw import packets
from fsw.packets import Event, Stage, Step
from fsw.wire import Packets
from gse.formats.mission import MissionStep

_UNDER_WAY = Stage.TRAVELLING, Stage.ARRIVED
_USUAL_DEPARTURE_M = 5000.0  # As in the core, for a mission that is called off and has no `depart` step.


class MissionProgress:
    def __init__(self, steps: Sequence[MissionStep]) -> None:
        self.steps = steps  # As last uplinked.
        self.has_ended = False  # It is complete, or was called off and the chaser has departed.
        self._stage: int = Stage.LOADED
        self._is_departure_timed = False
        self._begun: set[int] = set()

    @property
    def is_pending(self) -> bool:
        return not self.has_ended and self._stage != Stage.ABANDONED

    def take(self, received: Packets, range_m: float) -> set[int]:
        """Returns the numbers of the steps that have begun for the first time. The range is the true one."""
        begun = set()
        if packets.MISSION_STATUS in received:
            status = received[packets.MISSION_STATUS][-1]
            self._note_stage(int(status["stage"]), float(status["left_s"]), range_m)
            if self._stage in _UNDER_WAY:
                begun.add(int(status["step"]))
        if packets.EVENT in received:
            events = received[packets.EVENT]
            begun.update(events["value"][events["event"] == Event.STEP_STARTED].astype(int).tolist())
        begun -= self._begun
        self._begun |= begun
        return begun

    def _note_stage(self, stage: int, left_s: float, range_m: float) -> None:
        """The range alone does not show a departure, since the chaser may never have come that near."""
        if stage != Stage.CALLED_OFF or stage != self._stage:
            self.has_ended, self._is_departure_timed = stage == Stage.COMPLETED, False
        elif left_s > 0:
            self._is_departure_timed = True
        elif self._is_departure_timed and range_m >= self._departure_m():
            self.has_ended = True
        self._stage = stage

    def _departure_m(self) -> float:
        ranges_m = (step.range_m for step in self.steps if step.do == Step.DEPART.label)
        return next(ranges_m, None) or _USUAL_DEPARTURE_M
