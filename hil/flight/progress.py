"""Follows a mission in the downlink, for what a scenario times from its steps or from its end."""

from fsw import packets
from fsw.packets import Event, Stage
from fsw.wire import Packets


class MissionProgress:
    def __init__(self) -> None:
        self._stage: int = Stage.LOADED
        self._begun: set[int] = set()

    @property
    def has_ended(self) -> bool:
        return self._stage in (Stage.COMPLETED, Stage.DEPARTED)

    @property
    def is_pending(self) -> bool:
        return not self.has_ended and self._stage != Stage.ABANDONED

    def take(self, received: Packets) -> set[int]:
        """Returns the numbers of the steps that have begun for the first time."""
        begun = set()
        if packets.MISSION_STATUS in received:
            status = received[packets.MISSION_STATUS][-1]
            self._stage = int(status["stage"])
            if self._stage in (Stage.TRAVELLING, Stage.ARRIVED):
                begun.add(int(status["step"]))
        if packets.EVENT in received:
            events = received[packets.EVENT]
            begun.update(events["value"][events["event"] == Event.STEP_STARTED].astype(int).tolist())
        begun -= self._begun
        self._begun |= begun
        return begun
