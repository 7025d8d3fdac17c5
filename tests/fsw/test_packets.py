"""The wire, against construct and against other people's libraries."""

import ctypes
import subprocess
import zlib

import numpy as np
import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st
from spacepackets.ccsds.spacepacket import PacketType as Direction
from spacepackets.ccsds.spacepacket import SequenceFlags, SpacePacketHeader

from fsw import packets
from fsw.api import Core, InputError, frame, unframe
from fsw.codegen.c_header import packets_header
from fsw.packets.layout import MAX_PACKET_BYTES
from fsw.wire import Packets, split_frames
from tests.recordings import uplink_of

KINDS = list(packets.BY_APID.values())
WITH_FIELDS = [kind for kind in KINDS if kind.fields]
# Long runs with no zero are where COBS has its corners.
RUNS = st.lists(st.sampled_from([0, 1, 7, 8, 253, 254, 255, 508, 600]), max_size=5)


def random_fields(kind, random):
    fields = {}
    for field in kind.fields:
        dtype = np.dtype(field.code)
        if dtype.kind == "f":
            values = (random.standard_normal(field.count) * 10 ** random.uniform(-20, 20)).astype(dtype)
        else:
            values = np.frombuffer(random.bytes(field.count * dtype.itemsize), dtype)
        fields[field.name] = values.tolist() if field.count > 1 else values.item()
    return fields


@pytest.fixture(scope="module")
def codec(tmp_path_factory):
    """The generated C header, which the core is compiled on, as a library."""
    folder = tmp_path_factory.mktemp("codec")
    wrappers = [
        f"int {way}_{kind.name}(void *from, void *to) {{ return relnav_{way}_{kind.name}(from, to); }}"
        for kind in WITH_FIELDS
        for way in ("pack", "unpack")
    ]
    (folder / "codec.c").write_text("\n".join([packets_header(), *wrappers]))
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-Wall", "-Werror", "codec.c", "-o", "codec.so"], cwd=folder, check=True
    )
    return ctypes.CDLL(folder / "codec.so")


@pytest.mark.parametrize("kind", WITH_FIELDS, ids=lambda kind: kind.name)
def test_the_generated_codec_agrees_with_construct(codec, kind):
    random = np.random.default_rng(kind.apid)
    struct = np.zeros(1, np.dtype([(f.name, f.code, (f.count,)) for f in kind.fields], align=True))
    for _ in range(20):
        fields = random_fields(kind, random)
        payload, packed = kind.payload.build(fields), ctypes.create_string_buffer(kind.size)
        assert getattr(codec, f"unpack_{kind.name}")(bytes(14) + payload, struct.ctypes)
        assert all(struct[name][0].tolist() == np.ravel(value).tolist() for name, value in fields.items())
        assert getattr(codec, f"pack_{kind.name}")(struct.ctypes, packed)
        assert packed.raw[14:-4] == payload


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_the_fast_ways_agree_with_construct(kind):
    fields = random_fields(kind, np.random.default_rng(kind.apid))
    packet = kind.build(-5, 16_384 + 77, **fields)
    parsed, record = kind.layout.parse(packet), Packets(frame(packet))[kind][0]
    assert (parsed.header.apid, parsed.header.sequence, parsed.time_ns) == (kind.apid, 77, -5)
    assert all(parsed[name] == value == record[name].tolist() for name, value in fields.items())
    assert kind.parse(packet) == {"time_ns": -5, "sequence": 77, **fields}


@pytest.mark.parametrize("name", ["roe", "glideslope", "rendezvous"])
def test_cobs_and_spacepackets_read_our_frames(name):
    uplink = uplink_of(name)
    for stream, direction in ((uplink, Direction.TC), (Core().feed(uplink), Direction.TM)):
        for framed in split_frames(stream):
            packet = cobs.decode(framed[:-1])
            header = SpacePacketHeader.unpack(packet)
            assert header.packet_len == len(packet) == packets.BY_APID[header.apid].size
            assert (header.packet_type, header.seq_flags) == (direction, SequenceFlags.UNSEGMENTED)
            assert header.sec_header_flag
            assert zlib.crc32(packet[:-4]) == int.from_bytes(packet[-4:])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.binary(max_size=MAX_PACKET_BYTES) | RUNS.map(lambda runs: b"\0".join(b"x" * n for n in runs)))
def test_any_bytes_are_framed_as_the_cobs_library_frames_them(packet):
    assert frame(packet) == cobs.encode(packet) + b"\0"


@settings(derandomize=True, deadline=None, max_examples=300)
@given(RUNS)
def test_frames_from_the_cobs_library_are_opened(runs):
    body = packets.CHECKPOINT.build(1)[:14] + b"\0".join(b"x" * n for n in runs)
    body = body.ljust(packets.CHECKPOINT.size - 4, b"y")[: packets.CHECKPOINT.size - 4]
    packet = body + zlib.crc32(body).to_bytes(4)
    assert unframe(cobs.encode(packet)) == packet


def test_a_packet_that_is_not_what_it_claims_is_refused():
    packet = packets.GYRO.build(1, rate_radps=[1, 2, 3])
    with pytest.raises(ValueError, match="not a lidar packet"):
        packets.LIDAR.parse(packet)
    with pytest.raises(ValueError, match="CRC"):
        packets.GYRO.parse(packet[:-1] + b"?")
    with pytest.raises(ValueError, match="no field 'rate'"):
        packets.GYRO.build(1, rate=[1, 2, 3])
    with pytest.raises(ValueError, match="holds 3 values, not 4"):
        packets.GYRO.build(1, rate_radps=[1, 2, 3, 4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gate_sigma": 3}, "the nearest is 'gate_sigmas'"),
        ({"gate_sigmas": float("nan")}, "a number from 1 to"),
        ({"major_cycles": 2.5}, "a whole number"),
        ({"filter": "ukf"}, "one of roe, spherical"),
    ],
)
def test_a_bad_parameter_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        packets.parameter_fields(changes)
