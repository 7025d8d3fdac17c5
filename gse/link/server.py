"""A TCP server that never waits for a client, so that no client can hold a board up."""

import ipaddress
import logging
import socket
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from fsw.errors import InputError
from fsw.runtime.clock import Clock
from gse.link.paced import BITS_PER_BYTE

LOOPBACK = "127.0.0.1"
MAX_CLIENTS = 16
MAX_UNSENT_BYTES = 1 << 20
_READ_BYTES = 1024
_BURST_NS = 500_000_000
_log = logging.getLogger("gse")
# One for each client. It takes bytes as they come and yields whole messages, or raises ValueError.
Splitter = Callable[[bytes], Iterable[bytes]]


def bound_socket(host: str, port: int, kind: socket.SocketKind) -> socket.socket:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        raise InputError(f"{host!r} is not an IP address, such as {LOOPBACK}") from None
    bound = socket.socket(socket.AF_INET if address.version == 4 else socket.AF_INET6, kind)
    try:
        if kind == socket.SOCK_STREAM:  # A restart need not wait for the old connections to time out.
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind((host, port))
    except OSError as error:
        bound.close()
        raise InputError(f"{host}:{port}: cannot listen here: {error.strerror}") from None
    bound.setblocking(False)
    return bound


def warn_if_exposed(host: str) -> None:
    if host != LOOPBACK:
        _log.warning(
            "commands are not authenticated: whoever reaches %s can fire the thrusters; use --key", host
        )


def address_text(address: tuple[str, int]) -> str:
    return f"[{address[0]}]:{address[1]}" if ":" in address[0] else f"{address[0]}:{address[1]}"


class Tally:
    """Counts events that a flood could repeat. After the first few, only each doubling is logged."""

    def __init__(self, first: int = 10) -> None:
        self.count, self._first = 0, first

    def log(self, message: str, *values: object, level: int = logging.INFO) -> None:
        self.count += 1
        if self.count <= self._first or self.count.bit_count() == 1:
            suffix = f" ({self.count} so far)" if self.count >= self._first else ""
            _log.log(level, f"{message}%s", *values, suffix)


class Ration:
    """A sender's share of the uplink: half of what the line carries, with half a second's worth at once."""

    def __init__(self, baud: float, clock: Clock) -> None:
        self._byte_ns, self._clock = round(2 * BITS_PER_BYTE * 1e9 / baud), clock
        self._spent_until_ns = 0

    @property
    def is_spent(self) -> bool:
        return self._spent_until_ns > self._clock.now_ns()

    def spend(self, count: int) -> None:
        since_ns = max(self._spent_until_ns, self._clock.now_ns() - _BURST_NS)
        self._spent_until_ns = since_ns + count * self._byte_ns


@dataclass(eq=False)
class _Client:
    name: str
    connection: socket.socket
    split: Splitter
    unsent: bytearray = field(default_factory=bytearray)


class TcpServer:
    """The clients share one ration, in turns. What they send beyond it waits in their own sockets."""

    def __init__(self, host: str, port: int, new_splitter: Callable[[], Splitter], ration: Ration) -> None:
        self._listener = bound_socket(host, port, socket.SOCK_STREAM)
        self._listener.listen()
        self._new_splitter, self._ration = new_splitter, ration
        self._clients: list[_Client] = []
        self._visits, self.refusals = Tally(100), Tally()
        self.address = address_text(self._listener.getsockname())

    def receive(self) -> list[bytes]:
        """The messages that have been completed since the last call."""
        self._accept()
        messages: list[bytes] = []
        for client in self._clients.copy():
            if self._ration.is_spent:
                break
            self._clients.append(self._clients.pop(0))
            messages += self._read(client)
        return messages

    def send(self, messages: list[bytes]) -> None:
        """To every client. Call it often, with or without messages, since it also writes what is left."""
        data = b"".join(messages)
        for client in self._clients.copy():
            client.unsent += data
            try:
                del client.unsent[: client.connection.send(client.unsent) if client.unsent else 0]
            except BlockingIOError:
                if len(client.unsent) > MAX_UNSENT_BYTES:
                    self._drop(client, "is dropped: it does not read")
            except OSError:
                self._drop(client, "has left")

    def close(self) -> None:
        for client in self._clients:
            client.connection.close()
        self._listener.close()

    def _accept(self) -> None:
        try:
            connection, address = self._listener.accept()
        except OSError:  # Mostly there is nobody.
            return
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client = _Client(address_text(address), connection, self._new_splitter())
        self._clients.append(client)
        if len(self._clients) > MAX_CLIENTS:
            self._drop(client, f"is refused: there are {MAX_CLIENTS} clients already")
        else:
            self._visits.log("%s has connected", client.name)

    def _read(self, client: _Client) -> Iterable[bytes]:
        try:
            data = client.connection.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._drop(client, "has left")
            return
        self._ration.spend(len(data))
        try:
            yield from client.split(data)
        except ValueError as error:
            self._drop(client, f"is dropped: {error}", self.refusals)

    def _drop(self, client: _Client, why: str, tally: Tally | None = None) -> None:
        self._clients.remove(client)
        client.connection.close()
        (tally or self._visits).log("%s %s", client.name, why)
