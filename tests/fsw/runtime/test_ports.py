import os
import socket
import tty

import pytest

from fsw.api import InputError
from fsw.runtime.port import PORT_ERRORS, open_port


def read_exactly(port, count):
    data = b""
    while len(data) < count:
        port.wait(5)
        data += port.read()
    return data


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    with open(ours, "r+b", buffering=0) as master:  # noqa: PTH123
        yield master, open_port(os.ttyname(theirs), 115_200)
    os.close(theirs)


def test_a_read_gives_what_has_come_and_waits_for_no_more(terminal):
    """pyserial's own read(n) waits for all n bytes."""
    master, port = terminal
    assert port.read() == b""
    master.write(bytes(range(256)))
    assert read_exactly(port, 256) == bytes(range(256))


def test_a_socket_is_read_in_bulk():
    """On a socket, pyserial never reports more than one byte as waiting."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = open_port(f"socket://127.0.0.1:{server.getsockname()[1]}", 115_200)
        with server.accept()[0] as peer:
            peer.sendall(b"x" * 1000)
            port.wait(5)
            assert port.read() == b"x" * 1000
        port.close()


def test_a_write_to_a_full_line_says_exactly_how_much_went(terminal):
    """It must neither block nor leave the sender to guess what to send again."""
    master, port = terminal
    data, sent = os.urandom(1 << 20), 0
    while written := port.write(data[sent:]):
        sent += written
    received = b""
    while len(received) < sent:
        received += master.read(1 << 20)
    assert received == data[:sent] != data


def test_far_more_than_its_queue_passes_through_the_loop_url():
    """pyserial's loop:// holds 4096 bytes, and raises queue.Full beyond them."""
    port, data, received = open_port("loop://", 115_200), os.urandom(20_000), b""
    while len(received) < len(data):
        port.write(data[len(received) :])
        received += port.read()
    assert received == data


def test_unplugging_raises_an_error_that_is_expected(terminal):
    """It may be an OSError or a termios.error, as well as pyserial's own."""
    master, port = terminal
    master.close()
    with pytest.raises((*PORT_ERRORS, EOFError)):
        port.read()


def test_a_missing_device_is_named(tmp_path):
    with pytest.raises(InputError, match="ttyX: cannot open this port: No such file"):
        open_port(str(tmp_path / "ttyX"), 115_200)
