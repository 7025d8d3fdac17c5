"""The table of `make accuracy` that holds for thirty days on a board whose clock is off."""

import numpy as np

from fsw import packets
from fsw.api import Core
from fsw.packets import Mode, Outcome
from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.link.session import Session
from hil.flight.simulator import Simulator
from hil.flight.stepping import LockstepFlight
from hil.papers.rows import Row
from hil.scenario.load import load_scenario
from tests.hil.flights import NEAR

MONTH_S = 30 * 86400
LOST = (Outcome.LATE, Outcome.EARLY, Outcome.OVERFLOW)


class Replay:
    """A recorder that feeds a second core, and compares."""

    def __init__(self):
        self.core, self.differences = Core(), 0

    def write(self, uplink, downlink):
        self.differences += self.core.feed(uplink) != downlink


def month(scenario):
    simulator, replay = Simulator(scenario), Replay()
    lost = lapses = 0
    for batch in LockstepFlight(simulator, Session(Channel(LoopLink()), replay)).batches():
        sent = batch.received
        lost += np.isin(sent[packets.INNOVATION]["outcome"], LOST).sum()
        lapses += len(sent[packets.CYCLE_END]) - len(sent[packets.ACTUATION])
        if len(sent[packets.CLOCK]):
            clock, mode = sent[packets.CLOCK][-1], sent[packets.GUIDANCE]["mode"][-1]
    return lost, lapses, replay.differences, mode == Mode.HOLD, clock["drift_ppm"], clock["error_s"]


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
    for ppm, (lost, lapses, differences, holds, drift, error_s) in zip(offsets, runs, strict=True):
        yield Row(f"{ppm} ppm: samples lost", "", lost, 0)
        yield Row(f"{ppm} ppm: cycles without control", "", lapses, 0)
        yield Row(f"{ppm} ppm: batches that replay otherwise", "", differences, 0)
        yield Row(f"{ppm} ppm: ends in the hold", "", holds, least=1)
        yield Row(f"{ppm} ppm: reported drift (ppm)", "", drift)
        yield Row(f"{ppm} ppm: error that is left (s)", "", error_s)
