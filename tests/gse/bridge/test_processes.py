"""`gse bridge` as users run it."""

import socket

import psutil
import pytest

from fsw import packets
from fsw.api import frame
from fsw.packets import Event, Mode, Opcode, Verdict
from fsw.wire import Packets
from tests.gse.bridge.ground import PATIENCE_S, bridge, free_port, next_packet, order, shared_flight
from tests.support import command, refusal

pytestmark = pytest.mark.system


def connect(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE_S)


def test_its_own_board_is_started_again_when_killed_and_the_recording_replays(tmp_path):
    with bridge("--link", "pty", "--tcp", 0, "--out", tmp_path) as (child, port), connect(port) as client:
        stream, process = client.makefile("rb"), psutil.Process(child.pid)
        assert [each.laddr.ip for each in process.net_connections() if not each.raddr] == ["127.0.0.1"]
        assert "cannot listen here" in refusal("gse", "bridge", "--link", "loop", "--tcp", port)
        next_packet(stream, packets.CYCLE_END)
        process.children()[0].kill()
        next_packet(stream, packets.BOOT)
        client.sendall(order(Opcode.RETREAT))
        next_packet(stream, packets.ACKNOWLEDGEMENT, verdict=Verdict.ACCEPTED)
        next_packet(stream, packets.CYCLE_END)
    assert child.returncode == 0
    assert len(Packets((tmp_path / "downlink.bin").read_bytes())[packets.BOOT]) == 2
    assert command("gse", "replay", tmp_path).stdout.startswith("identical")


def test_it_follows_one_shared_run_after_another_and_each_run_replays(tmp_path):
    shared = free_port()
    options = "--link", f"socket://127.0.0.1:{shared}", "--tcp", 0, "--out", tmp_path / "bridge"
    with bridge(*options) as (_, port), connect(port) as client:
        stream = client.makefile("rb")
        for name in ("first", "second"):
            with shared_flight(tmp_path / name, shared):
                next_packet(stream, packets.GUIDANCE, mode=Mode.FINAL_APPROACH)
                with connect(shared) as rude:
                    rude.sendall(b"junk\0" + frame(packets.RESET.build(0, protocol=1)))
                client.sendall(order(Opcode.RETREAT))
                next_packet(stream, packets.EVENT, event=Event.MODE_CHANGED, mode=Mode.RETREAT)
                next_packet(stream, packets.GUIDANCE, mode=Mode.RETREAT)
            uplink = Packets((tmp_path / name / "uplink.bin").read_bytes())
            assert (len(uplink[packets.RESET]), uplink.damaged) == (1, 0)
            assert uplink[packets.COMMAND]["opcode"][-1] == Opcode.RETREAT
            assert command("gse", "replay", tmp_path / name).stdout.startswith("identical")
