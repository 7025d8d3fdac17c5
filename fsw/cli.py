"""The `fsw` command."""

import argparse
import contextlib
import logging
import os
import signal
import sys
from pathlib import Path

from fsw import __version__
from fsw.errors import InputError


def _baud(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fsw", description="Run the flight core behind a port.")
    add = parser.add_argument
    job = parser.add_mutually_exclusive_group(required=True).add_argument
    job("--port", metavar="DEVICE|-", help="a serial device or pyserial URL; - for standard input and output")
    job("--selftest", action="store_true", help="replay a built-in recording, check its digest and time it")
    add("--baud", type=_baud, default=115_200, metavar="N", help="the line's rate (default: %(default)s)")
    add("--realtime", action="store_true", help="cycle on this board's timer, not on ticks from the link")
    add("--record", type=Path, metavar="DIR", help="record into this new or empty folder")
    add("--store", type=Path, metavar="DIR", help="keep checkpoints here, and resume from them")
    add("--watchdog", type=Path, metavar="DEVICE", help="arm this, and feed it after each completed cycle")
    add("--version", action="version", version=f"relnav {__version__}")
    return parser


def _fly(options: argparse.Namespace) -> None:
    from fsw.recorder import Recorder, claim_folder
    from fsw.runtime.board import Board
    from fsw.runtime.clock import MonotonicClock
    from fsw.runtime.line import Line
    from fsw.runtime.opener import open_line
    from fsw.runtime.port import DescriptorPort
    from fsw.runtime.privileges import claim_realtime
    from fsw.runtime.store import Store
    from fsw.runtime.watchdog import DeviceWatchdog, systemd_watchdog

    clock = MonotonicClock()
    if options.port == "-":
        line = Line(DescriptorPort(sys.stdin.fileno(), sys.stdout.fileno()), None, clock)
    else:
        line = open_line(options.port, options.baud, clock, options.realtime)
    if options.record:
        claim_folder(options.record)
    if options.realtime:
        claim_realtime()
    # Not sooner: an interruption in the middle of an import would leave a traceback.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.ExitStack() as clean_stop:
        if device := options.watchdog and DeviceWatchdog(options.watchdog):
            clean_stop.callback(device.disarm)
        board = Board(
            line,
            clock,
            options.record and Recorder(options.record),
            options.store and Store(options.store),
            [watchdog for watchdog in (device, systemd_watchdog(clock)) if watchdog],
        )
        step = board.step_realtime if options.realtime else board.step_lockstep
        try:
            while True:
                step()
        except EOFError:
            return
        except Exception:
            clean_stop.pop_all()  # A crash leaves the device armed.
            raise


def main() -> None:
    options = _parser().parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each thread would map a buffer that is never used.
    logging.basicConfig(format="fsw: %(message)s")
    if options.selftest:
        from fsw.runtime.selftest import selftest

        sys.exit(0 if selftest() else 1)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            _fly(options)
    except (InputError, OSError) as error:
        print(f"fsw: {error}", file=sys.stderr)
        sys.exit(2)
