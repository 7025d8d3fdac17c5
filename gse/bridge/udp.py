"""One packet to a datagram."""

import contextlib
import ipaddress
import socket
from collections.abc import Callable

from fsw.errors import InputError
from gse.bridge.telecommands import checked
from gse.link.server import LOOPBACK, Ration, Tally, address_text, bound_socket

_DATAGRAMS_A_TURN = 64
_LONGEST_DATAGRAM = 1 << 16


def destination(text: str, host: str) -> tuple[str, int]:
    """[ADDRESS:]PORT, as a socket on `host` can reach it."""
    address, _, port = text.rpartition(":")
    address = address.strip("[]") or ("::1" if ":" in host else LOOPBACK)
    try:
        own, other = ipaddress.ip_address(host), ipaddress.ip_address(address)
        if not 0 < int(port) < 1 << 16:
            raise ValueError("a port is from 1 to 65535")
    except ValueError as error:
        raise InputError(f"--udp-to {text}: expected [ADDRESS:]PORT: {error}") from None
    if own.version != other.version or (own.is_loopback and not other.is_loopback):
        raise InputError(f"--udp-to {text}: this cannot be reached from {host}; choose --host to suit")
    return address, int(port)


class UdpServer:
    """Telemetry goes to `peer`, or without one to whoever last sent a valid packet.

    `unpack` gives a datagram's packets, or raises ValueError."""

    def __init__(
        self,
        host: str,
        port: int,
        peer: tuple[str, int] | None,
        ration: Ration,
        unpack: Callable[[bytes], list[bytes]] = lambda datagram: [checked(datagram)],
    ) -> None:
        self._socket = bound_socket(host, port, socket.SOCK_DGRAM)
        self._peer, self._follows_sender, self._ration = peer, peer is None, ration
        self._unpack, self.refusals = unpack, Tally()
        self.address = address_text(self._socket.getsockname())

    def receive(self) -> list[bytes]:
        """Beyond the ration datagrams are dropped. Left to queue, they would act long after they came."""
        bodies = []
        for _ in range(_DATAGRAMS_A_TURN):
            try:
                datagram, sender = self._socket.recvfrom(_LONGEST_DATAGRAM)
            except OSError:  # Mostly there is none.
                break
            try:
                unpacked = self._unpack(datagram)
            except ValueError as error:
                self._lose(sender, str(error))
                continue
            if self._ration.is_spent:
                self._lose(sender, "they come faster than the line's share")
                continue
            self._ration.spend(len(datagram))
            bodies += unpacked
            if self._follows_sender:
                self._peer = sender
        return bodies

    def send(self, messages: list[bytes]) -> None:
        if self._peer:
            for message in messages:
                with contextlib.suppress(OSError):  # UDP promises no delivery.
                    self._socket.sendto(message, self._peer)

    def close(self) -> None:
        self._socket.close()

    def _lose(self, sender: tuple[str, int], why: str) -> None:
        self.refusals.log("a datagram from %s is dropped: %s", address_text(sender), why)
