"""The bridge in this process, on a fake clock, with real sockets on 127.0.0.1."""

import contextlib
import logging
import random
import socket

import pytest

from fsw import packets
from fsw.api import Core, InputError, frame, unframe
from fsw.packets import Opcode, Verdict
from fsw.runtime.port import MissingPortError
from fsw.wire import Packets, split_frames, tick_frame, type_of
from gse.bridge.relay import Relay
from gse.bridge.telecommands import checked, stream_splitter
from gse.bridge.traffic import Traffic
from gse.bridge.udp import UdpServer, destination
from gse.link import server
from gse.link.links import Link, LinkError
from gse.link.server import Ration, TcpServer
from tests.fakes import FakeClock
from tests.gse.bridge.ground import bare, order
from tests.recordings import uplink_of

SECOND = 10**9


class Board(Link):
    """It makes its own ticks, and can be unplugged."""

    name = "board"

    def __init__(self):
        self.core, self.heard, self.unread, self.is_plugged, self.now_ns = Core(), b"", b"", True, 0

    def open(self):
        if not self.is_plugged:
            raise MissingPortError("board: not there")
        return contextlib.nullcontext(self)

    def send(self, data):
        self.heard += data
        self.unread += self.core.feed(data)

    def receive(self, timeout_s):
        if not self.is_plugged:
            raise LinkError("board: the link is down")
        unread, self.unread = self.unread, b""
        return unread

    def cycle(self):
        self.now_ns += SECOND
        self.unread += self.core.feed(tick_frame(self.now_ns))


class Bench:
    def __init__(self, folder, stack, reset=True, baud=115_200):
        self.folder, self.stack, self.board, self.clock = folder, stack, Board(), FakeClock()
        self.tcp = TcpServer("127.0.0.1", 0, stream_splitter, Ration(baud, self.clock))
        self.udp = UdpServer("127.0.0.1", 0, None, Ration(baud, self.clock))
        self.relay, self.traffic = (
            Relay(self.board.open, [self.tcp, self.udp], reset, self.clock),
            Traffic(folder),
        )
        for part in (self.tcp, self.udp, self.relay, self.traffic):
            stack.callback(part.close)
        self.step()

    def step(self, turns=3):
        for _ in range(turns):
            self.relay.step(self.traffic)

    def cycle(self, count=1):
        for _ in range(count):
            self.board.cycle()
            self.step(1)

    def client(self, kind=socket.SOCK_STREAM):
        served = self.tcp if kind == socket.SOCK_STREAM else self.udp
        client = self.stack.enter_context(socket.socket(type=kind))
        client.connect(("127.0.0.1", int(served.address.rpartition(":")[2])))
        client.settimeout(5)
        if kind == socket.SOCK_STREAM:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.step(1)
        return client

    def ask(self, client, packet):
        client.sendall(packet)
        self.step()
        return packets.ACKNOWLEDGEMENT.parse(client.recv(1 << 16)[-packets.ACKNOWLEDGEMENT.size :])

    def recorded(self):
        """The folder's own downlink, once it has been shown to replay."""
        downlink = (self.folder / "downlink.bin").read_bytes()
        assert Core().feed((self.folder / "uplink.bin").read_bytes()) == downlink
        return Packets(downlink)

    def joined(self, name):
        return Packets((self.folder / "joined" / name).read_bytes())


@pytest.fixture
def stack():
    with contextlib.ExitStack() as opened:
        yield opened


@pytest.fixture
def bench(tmp_path, stack):
    return Bench(tmp_path, stack)


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM], ids=["tcp", "udp"])
def test_the_same_bare_command_acts_twice_and_a_numbered_one_once(bench, kind):
    client, noop = bench.client(kind), order(Opcode.NOOP)
    bench.cycle(2)
    without_crc = noop[:4] + (len(noop) - 11).to_bytes(2) + noop[6:-4]
    numbered = packets.COMMAND.build(5, command_id=7)
    answers = [bench.ask(client, packet) for packet in (noop, noop, without_crc, numbered, numbered)]
    assert [answer["verdict"] for answer in answers] == [Verdict.ACCEPTED] * 4 + [Verdict.REPEATED]
    assert answers[-1]["command_id"] == 7
    sent = Packets(bench.board.heard)[packets.COMMAND][-5:]
    assert (sent["header"][:, 1] & 0x3FFF).tolist() == [0, 1, 2, 3, 4]
    assert sent["time_ns"].tolist() == [2 * SECOND] * 3 + [5, 5]
    bench.cycle()
    assert len(bench.recorded()[packets.ACKNOWLEDGEMENT]) == 5
    assert not (bench.folder / "joined").exists()


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM], ids=["tcp", "udp"])
def test_a_vehicle_is_numbered_and_reaches_the_board_whole(bench, kind):
    bench.client(kind).sendall(bare(packets.VEHICLE, mass_kg=24, earth_fixed=1))
    bench.step(10)
    (sent,) = Packets(bench.board.heard)[packets.VEHICLE]
    assert (sent["mass_kg"], sent["earth_fixed"]) == (24, 1)
    assert sent["command_id"] != 0


def test_a_whole_flight_in_lockstep_passes_in_odd_pieces_and_replays(tmp_path, stack):
    bench = Bench(tmp_path, stack, baud=10**12)
    flight = [unframe(framed) for framed in split_frames(uplink_of("cartesian"))][:600]
    client, stream = bench.client(), b"".join(flight)
    for start in range(0, len(stream), 333):
        client.sendall(stream[start : start + 333])
        bench.clock.ns += SECOND
        bench.step(1)
    recorded = bench.recorded()
    assert len(recorded[packets.CYCLE_END]) == sum(type_of(packet) is packets.TICK for packet in flight)
    assert len(recorded[packets.NAVIGATION]) > 5


@pytest.mark.parametrize(
    ("packet", "complaint"),
    [
        (b"GET / HTTP/1.1\r\n", "no telecommand begins with 0x4745"),
        (packets.BOOT.build(0), "no telecommand"),
        (order(Opcode.RETREAT)[:-1] + b"\1", "neither right nor zero"),
        (order(Opcode.RETREAT)[:4] + b"\xff\xff", "has 27 bytes with its CRC, not 65542"),
        (order(Opcode.RETREAT) + b"\0", "its header says 27"),
        (b"", "too few"),
    ],
)
def test_a_bad_packet_is_refused_with_its_reason(packet, complaint):
    with pytest.raises(ValueError, match=complaint):
        checked(packet)


def test_garbage_costs_its_sender_the_connection_and_never_reaches_the_board(bench):
    rude, polite, datagrams = bench.client(), bench.client(), bench.client(socket.SOCK_DGRAM)
    before, junk = len(bench.board.heard), random.Random(1).randbytes(900)
    rude.sendall(order(Opcode.IDLE) + junk)
    for size in (0, 1, 27, 900):
        datagrams.send(junk[:size])
    bench.step()
    assert rude.recv(100) == b""
    assert bench.ask(polite, order(Opcode.NOOP))["verdict"] == Verdict.ACCEPTED
    heard = Packets(bench.board.heard[before:])
    assert (heard[packets.COMMAND]["opcode"].tolist(), heard.damaged) == ([Opcode.IDLE, Opcode.NOOP], 0)


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM], ids=["tcp", "udp"])
def test_a_flood_gets_half_the_line_and_others_still_get_their_turn(bench, kind):
    flood, polite, start_ns = bench.client(kind), bench.client(), bench.clock.ns
    for turn in range(200):
        for _ in range(10):
            flood.send(order(Opcode.NOOP))
        if turn == 150:
            polite.sendall(order(Opcode.IDLE))
        bench.step(1)
    share = 11_520 / 2 * ((bench.clock.ns - start_ns) / SECOND + 0.5)
    assert 0.8 * share < len(bench.board.heard) < 1.1 * share + 1024
    assert Opcode.IDLE in Packets(bench.board.heard)[packets.COMMAND]["opcode"]


def test_a_client_that_does_not_read_is_dropped_and_too_many_are_refused(bench, caplog):
    caplog.set_level(logging.INFO, "gse")
    bench.client()
    for _ in range(300):
        bench.tcp.send([bytes(100_000)])
    assert caplog.text.count("it does not read") == 1
    *_, last_welcome, refused = (bench.client() for _ in range(server.MAX_CLIENTS + 1))
    assert refused.recv(1) == b""
    assert bench.ask(last_welcome, order(Opcode.NOOP))["verdict"] == Verdict.ACCEPTED


def test_a_board_that_resumes_is_heard_again_and_no_command_has_waited_for_it(bench):
    client = bench.client()
    bench.ask(client, order(Opcode.CHECKPOINT))
    bench.cycle(3)
    checkpoint, bench.board.is_plugged = bench.board.core.take_checkpoint(), False
    bench.step()
    client.sendall(order(Opcode.ENABLE_THRUST))
    bench.step()
    bench.board.core, bench.board.is_plugged = Core(), True
    bench.board.unread = bench.board.core.feed(checkpoint)
    bench.step(60)
    assert bench.ask(client, order(Opcode.NOOP))["verdict"] == Verdict.ACCEPTED
    bench.cycle(2)
    heard = Packets(bench.board.heard)
    assert Opcode.ENABLE_THRUST not in heard[packets.COMMAND]["opcode"]
    assert len(heard[packets.RESET]) == 1
    assert len(bench.recorded()[packets.CYCLE_END]) == 5


@pytest.mark.parametrize("mishap", ["lost cycle", "damage", "blank board", "other sender"])
def test_after_a_gap_the_recording_still_replays_and_the_rest_is_kept_beside_it(bench, mishap):
    client = bench.client()
    bench.ask(client, order(Opcode.NOOP))
    bench.cycle(3)
    if mishap == "lost cycle":
        bench.board.cycle()
        bench.board.unread = b""
    elif mishap == "damage":
        bench.board.unread = b"noise\0"
    elif mishap == "blank board":
        bench.board.core = Core()
    else:
        bench.board.send(frame(packets.COMMAND.build(0, command_id=9)))
    bench.cycle(2)
    assert len(bench.recorded()[packets.CYCLE_END]) == 3
    assert len(bench.joined("downlink.bin")[packets.CYCLE_END]) == 2
    client.sendall(bare(packets.RESET, protocol=1, clock_rate=1))
    bench.step()
    bench.cycle(4)
    assert len(bench.recorded()[packets.CYCLE_END]) == 7


def test_a_board_in_flight_is_not_reset(tmp_path, stack):
    bench = Bench(tmp_path, stack, reset=False)
    bench.cycle(2)
    assert bench.board.heard == b""
    bench.ask(bench.client(), order(Opcode.IDLE))
    assert bench.joined("uplink.bin")[packets.COMMAND]["opcode"].tolist() == [Opcode.IDLE]
    assert len(bench.joined("downlink.bin")[packets.CYCLE_END]) == 2


def test_telemetry_goes_to_the_udp_port_that_is_named(stack):
    listener = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    listener.bind(("127.0.0.1", 0))
    listener.settimeout(5)
    peer = destination(str(listener.getsockname()[1]), "127.0.0.1")
    udp = stack.enter_context(contextlib.closing(UdpServer("127.0.0.1", 0, peer, Ration(1, FakeClock()))))
    udp.send([b"one", b"two"])
    assert [listener.recv(10), listener.recv(10)] == [b"one", b"two"]


@pytest.mark.parametrize(("host", "is_warned"), [("127.0.0.1", False), ("::1", True), ("192.0.2.1", True)])
def test_another_address_brings_a_warning(caplog, host, is_warned):
    server.warn_if_exposed(host)
    assert ("not authenticated" in caplog.text) == is_warned


@pytest.mark.parametrize("text", ["", "0", "70000", "yamcs:10", "[::1]:10"])
def test_a_bad_udp_destination_is_refused(text):
    with pytest.raises(InputError, match="--udp-to"):
        destination(text, "127.0.0.1")
