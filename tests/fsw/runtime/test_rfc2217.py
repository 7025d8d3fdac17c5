"""rfc2217://, against pyserial's own server side."""

import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from fsw.runtime.port import PORT_ERRORS, open_port

pytestmark = pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")


@pytest.fixture
def connection():
    """The server stops reading once the port is open."""
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        opening = pool.submit(open_port, f"rfc2217://127.0.0.1:{server.getsockname()[1]}", 115_200)
        with server.accept()[0] as peer:
            manager = PortManager(serial.serial_for_url("loop://"), SimpleNamespace(write=peer.sendall))
            peer.settimeout(0.05)
            while not opening.done():
                try:
                    list(manager.filter(peer.recv(1024)))
                except TimeoutError:
                    continue
            peer.settimeout(None)
            yield opening.result(), peer, manager
            opening.result().close()


def test_what_has_arrived_is_read_in_bulk_and_without_a_pause(connection, monkeypatch):
    port, peer, manager = connection
    data, pieces, pauses = os.urandom(11_520), [], []  # A second of the line.
    peer.sendall(b"".join(manager.escape(data)))
    while port._port.in_waiting < len(data):
        time.sleep(0.01)
    monkeypatch.setattr("time.sleep", pauses.append)
    while sum(map(len, pieces)) < len(data):
        port.wait(1)
        pieces.append(port.read())
    assert b"".join(pieces) == data
    assert len(pieces) < 100
    assert not pauses


def test_a_server_that_does_not_read_blocks_no_write(connection):
    """pyserial's write would wait for 5 s, and then raise."""
    while connection[0].write(bytes(4096)):
        pass


def test_a_server_that_has_gone_is_noticed(connection):
    port, peer, _ = connection
    peer.shutdown(socket.SHUT_RDWR)
    port._port._thread.join(30)
    with pytest.raises(PORT_ERRORS):
        port.read()
