"""Secured frames, built here from the standards, against the bridge's receiver and the bridge itself."""

import socket
import stat
import subprocess

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from fsw import packets
from fsw.api import InputError
from fsw.packets import Opcode
from fsw.wire import Packets
from gse.bridge.keys import Key, counter_path, generate_key, held_key
from gse.bridge.sdls import Receiver
from tests.gse.bridge.ground import bridge, free_port, next_packet, order
from tests.support import refusal

NOOP = order(Opcode.NOOP)


def with_check(frame):
    """The remainder by x¹⁶ + x¹² + x⁵ + 1, from a register of ones."""
    register = 0xFFFF
    for bit in f"{int.from_bytes(frame):0{8 * len(frame)}b}":
        register = register << 1 & 0xFFFF ^ 0x1021 * (register >> 15 ^ int(bit))
    return frame + register.to_bytes(2)


def secured(secret, counter, data=NOOP):
    vector, size = counter.to_bytes(12), 5 + 14 + len(data) + 16 + 2
    header = bytes([0x20, 1]) + (size - 1).to_bytes(2) + bytes([0, 0, 1]) + vector
    mask = bytes([0, 0, 0xFC, 0, 0, 0xFF, 0xFF]) + bytes(12)
    authenticated = bytes(a & b for a, b in zip(header, mask, strict=True))
    return with_check(header + AESGCM(secret).encrypt(vector, data, authenticated))


@pytest.fixture
def key(tmp_path):
    generate_key(tmp_path / "key")
    return tmp_path / "key"


def test_a_key_is_its_owners_alone_and_is_never_overwritten(key):
    secret = key.read_bytes()
    assert (stat.S_IMODE(key.stat().st_mode), len(secret)) == (0o600, 32)
    assert "never overwritten" in refusal("gse", "key", key)
    assert key.read_bytes() == secret


def test_a_frame_gives_its_packets_however_the_stream_is_cut(key):
    stream = secured(key.read_bytes(), 0, NOOP * 2) + secured(key.read_bytes(), 2**95)
    split = Receiver(Key(key)).stream_splitter()
    assert [body for byte in stream for body in split(bytes([byte]))] == [NOOP[:-4]] * 3


def test_no_bit_of_a_frame_can_be_altered_and_a_refusal_spends_nothing(key):
    receiver, frame = Receiver(Key(key)), secured(key.read_bytes(), 7)
    for bit in range(8 * (len(frame) - 2)):
        altered = (int.from_bytes(frame[:-2]) ^ 1 << bit).to_bytes(len(frame) - 2)
        with pytest.raises(ValueError, match=r"altered|not a"):
            receiver.open_frame(with_check(altered))
    for length in range(len(frame)):
        with pytest.raises(ValueError, match="not a whole"):
            receiver.open_frame(frame[:length])
    assert receiver.open_frame(frame) == [NOOP[:-4]]


def test_a_frame_with_one_bad_packet_gives_none(key):
    with pytest.raises(ValueError, match="too few"):
        Receiver(Key(key)).open_frame(secured(key.read_bytes(), 1, NOOP + b"x"))
    assert counter_path(key).read_text() == "0\n"


def test_a_frame_whose_counter_cannot_be_stored_is_refused(key):
    receiver = Receiver(Key(key))
    key.with_name("key.counter.new").mkdir()
    with pytest.raises(ValueError, match="cannot be stored"):
        receiver.open_frame(secured(key.read_bytes(), 1))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda key: key.chmod(0o640), "others can read"),
        (lambda key: key.write_text("00" * 32), "file of 32 bytes"),
        (lambda key: counter_path(key).write_text(""), "is damaged"),
    ],
)
def test_a_key_that_is_not_safe_is_refused(key, spoil, cause):
    spoil(key)
    with pytest.raises(InputError, match=cause):
        Key(key)


def test_one_key_serves_one_bridge_under_any_name(key):
    key.with_name("other").symlink_to(key)
    with held_key(key), pytest.raises(InputError, match="another bridge"), held_key(key.with_name("other")):
        pass
    assert counter_path(key.with_name("other")) == counter_path(key)


def test_the_bridge_refuses_wrong_altered_and_replayed_frames_before_and_after_it_is_killed(key, tmp_path):
    def numbered(number, counter, secret=None):
        return secured(secret or key.read_bytes(), counter, order(Opcode.NOOP, command_id=number))

    first = numbered(1, 10)
    for run, last in ("before", 2), ("after", 3):
        whole = numbered(9, 50)
        altered = with_check(whole[:25] + bytes([whole[25] ^ 1]) + whole[26:-2])
        frames = [first, numbered(9, 50, bytes(32)), altered, first, order(Opcode.NOOP, command_id=9)]
        options = "--tcp", 0, "--udp", (udp := free_port()), "--key", key, "--out", tmp_path / run
        with (
            bridge("--link", "loop", *options, stderr=subprocess.PIPE) as (child, tcp),
            socket.create_connection(("127.0.0.1", tcp), 60) as listener,
            socket.socket(type=socket.SOCK_DGRAM) as sender,
        ):
            while "has connected" not in child.stderr.readline():
                pass
            for frame in [*frames, numbered(last, 10 + last)]:
                sender.sendto(frame, ("127.0.0.1", udp))
            next_packet(listener.makefile("rb"), packets.ACKNOWLEDGEMENT, command_id=last)
            child.kill()
            said = child.stderr.read()
        taken = Packets((tmp_path / run / "uplink.bin").read_bytes())[packets.COMMAND]["command_id"]
        assert list(taken) == ([1, 2] if run == "before" else [3])
        assert (said.count("another key"), said.count("replay")) == (2, 1 if run == "before" else 2)
