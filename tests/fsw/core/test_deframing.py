import zlib
from itertools import pairwise, product

import numpy as np
import pytest

from fsw import packets
from fsw.api import Core, frame, unframe
from fsw.packets import Sensor
from fsw.wire import split_frames
from tests.recordings import uplink_of


def gyro_frames(core, count):
    return [core.framed(packets.GYRO, -0.01 * (count - i), 1e-3 * i, 0, 0) for i in range(count)]


def resealed(packet):
    return frame(packet[:-4] + zlib.crc32(packet[:-4]).to_bytes(4))


def test_the_crc_is_zlibs_at_every_length_and_alignment(probe):
    memory = np.random.default_rng(1).bytes(400)
    for start, size in product(range(16), range(300)):
        assert probe.crc(memory, start, size) == zlib.crc32(memory[start : start + size])


@pytest.mark.parametrize("most", [1, 7, 300, 5000])
def test_the_output_does_not_depend_on_how_the_input_is_cut(most):
    uplink, core, random = uplink_of("faults"), Core(), np.random.default_rng(most)
    cuts = np.cumsum([0, *random.integers(1, most + 1, len(uplink))])
    pieces = [uplink[start:end] for start, end in pairwise(cuts) if start < len(uplink)]
    assert b"".join(map(core.feed, pieces)) == Core().feed(uplink)


@pytest.mark.parametrize("value", [0, 1, 0x55, 0xFF])
def test_a_damaged_byte_costs_its_own_frame_and_no_other(core, value):
    """Each byte in turn, the code bytes and the delimiter included."""
    for at in range(packets.GYRO.size + 2):
        core = type(core)()
        before, victim, *after = map(bytearray, gyro_frames(core, 5))
        intact, victim[at] = victim[at] == value, value
        core.feed(b"".join([before, victim, *after]))
        assert core.counters()["fused"][Sensor.GYRO] == 4 + intact, at


@pytest.mark.parametrize(
    "junk",
    [
        b"\0",
        b"\x01\0",
        b"\xff\0",
        b"x" * 1_000_000 + b"\0",
        resealed(packets.GYRO.pack(1, 0, 0, 0, 0) + b"1234"),
        resealed(b"\x18\x7f" + packets.GYRO.pack(1, 0, 0, 0, 0)[2:]),
        frame(packets.GYRO.pack(-1, 0, 0, 0, 0)),
        frame(packets.BOOT.pack(1, 0, 1, 1)),
    ],
    ids=["empty", "one byte", "a false code", "oversize", "too long", "unknown", "before 1980", "telemetry"],
)
def test_junk_raises_a_counter_and_nothing_else(core, junk):
    assert core.core.feed(junk) == b""
    core.feed(b"".join(gyro_frames(core, 3)))
    counters = core.counters()
    assert (counters["bad_frames"], counters["good_frames"], counters["fused"][Sensor.GYRO]) == (1, 3, 3)


def test_none_of_a_million_corrupted_frames_is_accepted(core):
    random = np.random.default_rng(1)
    originals = list({len(framed): framed for framed in split_frames(uplink_of("glideslope"))}.values())
    for index in range(100):
        original = np.frombuffer(originals[index % len(originals)], np.uint8)
        frames = np.tile(original, (10_000, 1))
        rows = np.arange(len(frames))
        for _ in range(1 + index % 7):  # Flipped bits and garbled bytes.
            mask = (
                random.integers(1, 256, len(rows)) if index % 2 else 1 << random.integers(8, size=len(rows))
            )
            frames[rows, random.integers(len(original) - 1, size=len(rows))] ^= mask.astype(np.uint8)
        frames[(frames == original).all(axis=1), 9] ^= 1
        assert core.core.feed(frames.tobytes()) == b""
    counters = core.counters()
    assert counters["good_frames"] == 0
    assert counters["bad_frames"] >= 1_000_000


def test_the_wrap_of_a_sequence_count_is_no_gap(core):
    """The count has 14 bits, so it wraps after 16,384 packets."""
    for second in range(16_400):
        core.sample(packets.GYRO, second, second * 1e-9, 0, 0)
        core.tick()
    assert core.counters()["sequence_gaps"] == 0
    ends = list(split_frames(bytes(core.downlink)))[-1]
    assert packets.CYCLE_END.parse(unframe(ends))["sequence"] == 16_409 - 16_384

    core.framed(packets.GYRO, 0, 0, 0, 0)
    core.sample(packets.GYRO, core.next_s, 1e-3, 0, 0)
    assert core.counters()["sequence_gaps"] == 1
