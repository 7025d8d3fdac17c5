"""Lets a bridge or a console attach to the board of a run, as they would to its serial line."""

from fsw.core._core import unframe
from fsw.runtime.clock import MonotonicClock
from fsw.runtime.port import DEFAULT_BAUD
from fsw.wire import Cutter, split_frames, type_of
from gse.dictionary.operations import REQUESTS
from gse.link.server import LOOPBACK, Ration, Splitter, TcpServer


def share_board(port: int, baud: int | None) -> TcpServer:
    """Only sound frames of requests come out of it. Resets, ticks and samples remain the run's own."""
    return TcpServer(LOOPBACK, port, _request_splitter, Ration(baud or DEFAULT_BAUD, MonotonicClock()))


def _request_splitter() -> Splitter:
    cutter = Cutter()
    return lambda data: filter(_is_request, split_frames(cutter.whole(data)))


def _is_request(framed: bytes) -> bool:
    packet = unframe(framed)
    return packet is not None and type_of(packet) in REQUESTS
