"""Thirty days in the hold, on a board whose clock runs fast or slow."""

import numpy as np

from fsw import packets
from fsw.api import Core
from fsw.packets import Mode, Outcome
from fsw.wire import Packets
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.acceptance import rows
from tests.hil.flights import NEAR

MONTH_S = 30 * 86400
LOST = (Outcome.LATE, Outcome.EARLY, Outcome.OVERFLOW)


class Replay:
    """Checks each exchange as it happens, because the bytes of a month are too many to keep."""

    def __init__(self):
        self.core = Core()
        self.differences = 0  # Exchanges that a second core answers with other bytes.
        self.uncontrolled_cycles = 0

    def write(self, uplink, downlink):
        self.differences += self.core.feed(uplink) != downlink
        sent = Packets(downlink)
        self.uncontrolled_cycles += len(sent[packets.CYCLE_END]) - len(sent[packets.ACTUATION])


def lost_samples(flown):
    return np.isin(flown.records[packets.INNOVATION]["outcome"], LOST).sum()


def month(scenario):
    """The log of this flight grows by about 30 MB for each day."""
    replay = Replay()
    flown = fly_in_memory(scenario, recorder=replay)
    holds = flown.records[packets.GUIDANCE]["mode"][-1] == Mode.HOLD
    drift_ppm, error_s = flown.records[packets.CLOCK][-1][["drift_ppm", "error_s"]].tolist()
    return lost_samples(flown), replay.uncontrolled_cycles, replay.differences, holds, drift_ppm, error_s


def clock(bench):
    hold = NEAR | {
        "minor_period_s": 1,
        "major_cycles": 10,
        "duration_s": MONTH_S,
        "stop_after_hold_s": MONTH_S,
    }
    offsets = (-100, 100)
    runs = bench.each(
        month, [load_scenario("rendezvous", hold | {"board.oscillator_ppm": p}) for p in offsets]
    )
    for ppm, (lost, uncontrolled, differences, holds, drift, error_s) in zip(offsets, runs, strict=True):
        yield rows.requirement(f"{ppm} ppm: samples lost", lost, most=0)
        yield rows.requirement(f"{ppm} ppm: cycles without control", uncontrolled, most=0)
        yield rows.requirement(f"{ppm} ppm: exchanges that differ in a replay", differences, most=0)
        yield rows.requirement(f"{ppm} ppm: ends in the hold", holds, least=1)
        yield rows.figure(f"{ppm} ppm: reported drift (ppm)", drift)
        yield rows.figure(f"{ppm} ppm: error that is left (s)", error_s)
