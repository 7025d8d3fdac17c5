"""A flight's core beside its twin, which restarts from its checkpoint and then gets the same samples."""

import ctypes
from dataclasses import dataclass

import numpy as np

from fsw import packets
from fsw.api import Core
from fsw.core._core import STATE_BYTES
from fsw.packets import Event, Opcode, sections
from fsw.requests import Requests
from fsw.wire import Packets, covariances, is_frame_of, split_frames

# Nothing acts on these. A new bank settles at another time, and a sensor that is never heard is not stale.
_ONLY_REPORTS = (Event.FILTER_REFITTED, Event.SENSOR_STALE, Event.SENSOR_BACK)
_STEERING = (Event.MODE_CHANGED, Event.BURN_EXECUTED, Event.THRUST_INHIBITED, Event.KEEP_OUT_ALARM)


def memory_of(core):
    """The bytes of its state, which follow the header of the Python object and hold no pointer."""
    return (ctypes.c_uint8 * STATE_BYTES).from_address(id(core) + Core.__basicsize__ - STATE_BYTES)


def copy_of(core):
    copy = Core()
    ctypes.memmove(memory_of(copy), memory_of(core), STATE_BYTES)
    return copy


def cycles_of(uplink):
    """The uplink, cut after each tick."""
    cycles, frames = [], []
    for framed in split_frames(uplink):
        frames.append(framed)
        if len(framed) == packets.TICK.size + 2 and is_frame_of(framed, packets.TICK):
            cycles.append(b"".join(frames))
            frames = []
    return cycles


def sections_in(checkpoint):
    """Their bytes."""
    parts = Packets(checkpoint)[packets.CHECKPOINT_PART]
    return parts["data"].tobytes()[: parts["length"][0]]


def _lacks_a_bank(checkpoint):
    banks = (track.camera.bank for track in sections.parse(sections_in(checkpoint))["tracking"].tracks)
    return any(bank.open and "hypotheses" not in bank for bank in banks)


def _decisions(received):
    events = received[packets.EVENT][["time_ns", "event", "mode"]].tolist()
    return (
        [event for event in events if event[1] not in _ONLY_REPORTS],
        received[packets.GUIDANCE][["time_ns", "mode"]].tolist(),
        received[packets.TRACK][["time_ns", "number", "chosen"]].tolist(),
    )


@dataclass(frozen=True)
class Twins:
    """The downlinks that follow one checkpoint."""

    cycle: int
    lost_bank: bool  # The checkpoint had no room for the hypotheses of some Gaussian-sum bank.
    unbroken: Packets
    restarted: Packets

    def _both(self, kind):
        return self.unbroken[kind], self.restarted[kind]

    @property
    def decide_alike(self):
        """True if they have the same events in the same cycles, the same modes, and the same tracks."""
        return _decisions(self.unbroken) == _decisions(self.restarted)

    @property
    def steer_alike(self):
        """True if they change modes and end burns in the same cycles."""
        one, other = (events[np.isin(events["event"], _STEERING)] for events in self._both(packets.EVENT))
        return one[["time_ns", "event", "mode"]].tolist() == other[["time_ns", "event", "mode"]].tolist()

    @property
    def delta_v_apart_mps(self):
        one, other = (each["delta_v_mps"] for each in self._both(packets.GUIDANCE))
        return float(np.abs(one - other).max(initial=0)) if len(one) == len(other) else np.inf

    @property
    def sigmas_apart(self):
        """The most by which any component of any track's estimate differs, in the unbroken core's sigmas."""
        most = 0.0
        for kind, names in ((packets.NAVIGATION, ["time_ns"]), (packets.TRACK, ["time_ns", "number"])):
            one, other = self._both(kind)
            _, ours, theirs = np.intersect1d(one[names].copy(), other[names].copy(), return_indices=True)
            sigmas = np.sqrt(np.diagonal(covariances(one["covariance"][ours]), axis1=-2, axis2=-1))
            most = max(most, (np.abs(one["state"][ours] - other["state"][theirs]) / sigmas).max(initial=0))
        return most


def twins(uplink, count, compared_cycles, seed=1):
    """At so many cycles, drawn at random."""
    cycles, core, done = cycles_of(uplink), Core(), 0
    drawn = np.random.default_rng(seed).choice(len(cycles) - compared_cycles - 1, count, replace=False)
    for cycle in sorted(drawn.tolist()):
        core.feed(b"".join(cycles[done:cycle]))
        done, unbroken, restarted = cycle, copy_of(core), Core()
        unbroken.feed(Requests(10**9).command(0, Opcode.CHECKPOINT) + cycles[cycle])
        restarted.feed(checkpoint := unbroken.take_checkpoint())
        following = b"".join(cycles[cycle + 1 : cycle + 1 + compared_cycles])
        yield Twins(
            cycle,
            _lacks_a_bank(checkpoint),
            Packets(unbroken.feed(following)),
            Packets(restarted.feed(following)),
        )
