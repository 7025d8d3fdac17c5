"""A ground system's side of the bridge, and the processes around it."""

import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from fsw import packets
from fsw.wire import type_of

PATIENCE_S = 60


def bare(kind, time_ns=0, sequence=0, **fields):
    """As the XTCE builds it: with zeros for the CRC."""
    return kind.build(time_ns, sequence, **fields)[:-4] + bytes(4)


def order(opcode, **fields):
    return bare(packets.COMMAND, opcode=opcode, **fields)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


def eventually(probe):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def next_packet(stream, kind, **wanted):
    """From a TCP stream, cut by the primary header's length alone."""
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        header = stream.read(6)
        packet = header + stream.read(int.from_bytes(header[4:]) + 1)
        if type_of(packet) is kind and wanted.items() <= (fields := kind.parse(packet)).items():
            return fields
    raise TimeoutError(kind)


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as child:
        try:
            yield child
        finally:
            child.terminate()


@contextmanager
def bridge(*arguments, **options):
    """Yields the process and its TCP port."""
    with running(
        sys.executable, "-m", "gse", "bridge", *arguments, stdout=subprocess.PIPE, **options
    ) as child:
        yield child, int(re.search(r"tcp://127.0.0.1:(\d+)", child.stdout.readline())[1])


def shared_flight(folder, port):
    options = ["--link", "pty", "--realtime", "--speed", 10, "--share", port, "--out", folder]
    return running(sys.executable, "-m", "hil", "run", "glideslope", *options, stdout=subprocess.DEVNULL)
