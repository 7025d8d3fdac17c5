"""The summary that `hil run` would give, of a flight that is kept in memory and writes no files."""

from typing import Any

from fsw.recorder import Recorder
from fsw.wire import Packets
from gse.report.digest import Digest, LeastRange
from hil.flight.in_memory import FlightLog, fly_in_memory
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import Scenario


class _DownlinkInMemory(Recorder):
    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, uplink: bytes, downlink: bytes) -> None:
        self.pieces.append(downlink)


def fly_and_summarise(scenario: Scenario) -> tuple[FlightLog, dict[str, Any]]:
    downlink = _DownlinkInMemory()
    flown = fly_in_memory(scenario, recorder=downlink)
    digest = Digest(labels=flown.labels)
    digest.take(Packets(b"".join(downlink.pieces)), flown.truths_at)
    least = LeastRange(flown.least_range_m, flown.least_range_time_s)
    return flown, digest.summary(least, parameter_value(scenario, "keep_out_m"))
