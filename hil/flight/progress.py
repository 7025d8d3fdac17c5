"""Follows a mission in the downlink, for what a scenario times from its steps or from its end."""

from fsw import packets
from fsw.packets import Event, Stage
from fsw.wire import Packets
from hil.flight._harness import has_mission_news


class MissionProgress:
    def __init__(self) -> None:
        self._stage: int = Stage.LOADED
        self._step = 0
        self._begun: set[int] = set()
        self.has_ended = False

    def has_news(self, downlink: bytes) -> bool:
        """Most cycles have none, and this is far quicker than sorting their packets."""
        return has_mission_news(downlink, self._stage, self._step)

    @property
    def is_pending(self) -> bool:
        return not self.has_ended and self._stage != Stage.ABANDONED

    def take(self, received: Packets) -> set[int]:
        """Returns the numbers of the steps that have begun for the first time."""
        begun = set()
        if packets.MISSION_STATUS in received:
            status = received[packets.MISSION_STATUS][-1]
            self._stage, self._step = int(status["stage"]), int(status["step"])
            self.has_ended = self._stage in (Stage.COMPLETED, Stage.DEPARTED)
            if self._stage in (Stage.TRAVELLING, Stage.ARRIVED):
                begun.add(self._step)
        if packets.EVENT in received:
            events = received[packets.EVENT]
            begun.update(events["value"][events["event"] == Event.STEP_STARTED].astype(int).tolist())
        begun -= self._begun
        self._begun |= begun
        return begun
