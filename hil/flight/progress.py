"""Follows a mission in the downlink, for what a scenario times from its steps or from its end."""

from fsw import packets
from fsw.packets import Event, Stage
from fsw.wire import Packets

_UNDER_WAY = Stage.TRAVELLING, Stage.ARRIVED


class MissionProgress:
    def __init__(self) -> None:
        self.stage: int = Stage.LOADED
        self.has_ended = False  # It is complete, or was called off and the chaser has departed.
        self._begun: set[int] = set()

    @property
    def is_pending(self) -> bool:
        return not self.has_ended and self.stage != Stage.ABANDONED

    def take(self, received: Packets) -> set[int]:
        """Returns the numbers of the steps that have begun for the first time."""
        begun = set()
        if packets.MISSION_STATUS in received:
            status = received[packets.MISSION_STATUS][-1]
            self.stage = int(status["stage"])
            if self.stage in _UNDER_WAY:
                begun.add(int(status["step"]))
            if self.stage != Stage.CALLED_OFF:
                self.has_ended = self.stage == Stage.COMPLETED
        if packets.EVENT in received:
            events = received[packets.EVENT]
            begun.update(events["value"][events["event"] == Event.STEP_STARTED].astype(int).tolist())
            self.has_ended |= self.stage == Stage.CALLED_OFF and Event.STEP_REACHED in events["event"]
        begun -= self._begun
        self._begun |= begun
        return begun
