"""`python -m tests.pi.strict_line IMAGE`: the emulated Cortex-M7 in real time, at 115,200 baud.

QEMU's own UART has no rate. Here the input arrives at the line's rate whatever the firmware does, and the
output goes through a socket that holds only a few bytes, so that the transmitter is busy as a real one is.
"""

import os
import socket
import subprocess
import sys
import time

from fsw.runtime.clock import MonotonicClock
from fsw.runtime.port import DescriptorPort
from gse.link.processes import die_with_parent

BYTES_A_SECOND = 11_520
STEP_S = 0.0005


def main(image):
    ours, theirs = socket.socketpair()
    theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1)
    options = f"-M mps2-an500 -display none -monitor none -chardev socket,id=line,fd={theirs.fileno()}"
    options += " -serial chardev:line -device loader,addr=0x60000000,data=1,data-len=4 -kernel"
    board = subprocess.Popen(
        ["qemu-system-arm", *options.split(), image], pass_fds=[theirs.fileno()], preexec_fn=die_with_parent
    )
    ground, clock = DescriptorPort(sys.stdin.fileno(), sys.stdout.fileno()), MonotonicClock()
    line, uplink, carried = DescriptorPort(ours.fileno(), ours.fileno()), bytearray(), 0
    ours.setblocking(False)
    while board.poll() is None:
        time.sleep(STEP_S)
        due = clock.now_ns() * BYTES_A_SECOND // 10**9
        count, carried = min(due - carried, 32), due
        uplink += ground.read()
        del uplink[: line.write(uplink[:count]) if uplink and count else 0]
        try:
            os.write(sys.stdout.fileno(), ours.recv(count))
        except BlockingIOError:
            continue


if __name__ == "__main__":
    main(sys.argv[1])
