"""`gse console`: events and status as they come, and commands by name."""

import difflib
import os
import re
import select
import sys
import time
from typing import TextIO

from fsw.errors import InputError
from fsw.packets import Opcode
from gse.dictionary.operations import takes_argument
from gse.labels import as_key
from gse.link.links import LinkError
from gse.link.remote import Remote
from gse.report.words import length
from gse.terminal.app import parse_assignments
from gse.terminal.live import Status
from gse.terminal.output import print_table

_POLL_S = 0.05
_FIRST_STATUS_S = 3.0  # A board in lockstep may never cycle, so `status` does not wait long.
_WORDS = [
    *((opcode.label + " N" * takes_argument(opcode), opcode.description) for opcode in Opcode),
    ("set KEY=VALUE...", "Change parameters together."),
    ("get [KEY...]", "Read these parameters back from the board, or all of them."),
    ("set-time UTC", "Set the core's time. It must be idle, and navigation starts afresh."),
    (
        "vehicle NAME|FILE",
        "Uplink a built-in vehicle or a vehicle file. The core must be idle, or have lost it.",
    ),
    ("mission FILE", "Uplink a mission file, for start-mission. It replaces a mission in flight."),
    ("prior FILE [KEY=VALUE...]", "Start from the target's orbit file. Keys: satellite, sigma_m, columns."),
    ("status", "Show the latest telemetry."),
    ("wait SECONDS", "Only listen for a while."),
    ("help, quit", ""),
]


class Console:
    def __init__(self, remote: Remote, every_s: float) -> None:
        self._remote, self._every_s = remote, every_s
        self._status = Status()
        self._shown_s = time.monotonic()
        self.failed = False

    def run(self, source: TextIO) -> None:
        """Until `quit` or the end of the input."""
        if source.isatty():
            print("Type a command, or help.")
        typed = b""
        while True:
            self._listen()
            if not select.select([source], [], [], 0)[0]:
                continue
            data = os.read(source.fileno(), 4096)
            *lines, typed = (typed + (data or b"\n")).split(b"\n")
            for line in lines:
                words = line.decode(errors="replace").split()
                if words[:1] in (["quit"], ["exit"]):
                    return
                if words:
                    self._try(*words)
            if not data:
                return

    def await_cycle(self, timeout_s: float) -> None:
        """Listen until the board has been seen to cycle, but no longer than this."""
        until_s = time.monotonic() + timeout_s
        while not self._status.has_cycle and time.monotonic() < until_s:
            self._listen()

    def _listen(self) -> None:
        for message in self._remote.poll(_POLL_S):
            self._status.note(message.packet, message.fields)
            if message.packet == "event":
                print(f"event: {self._status.events[-1]}", flush=True)
        if self._every_s and time.monotonic() - self._shown_s >= self._every_s:
            self._shown_s = time.monotonic()
            print(" | ".join(f"{label} {text.strip()}" for label, text in self._status.rows()), flush=True)

    def _try(self, word: str, *rest: str) -> None:
        try:
            self._execute(word.lower(), list(rest))
        except LinkError:
            raise
        except (ValueError, TimeoutError) as error:
            self.failed = True
            print(f"{word}: {error}", file=sys.stderr)
        sys.stdout.flush()

    def _show_parameters(self, names: list[str]) -> None:
        """In the form that `set` takes."""
        values = self._remote.parameters()
        for name in names:
            if name not in values:
                nearest = difflib.get_close_matches(name, values, n=1, cutoff=0)[0]
                raise InputError(f"the board has no parameter {name!r}; the nearest is {nearest!r}")
        for name in names or values:
            print(f"{name}={values[name]}")

    def _send_prior(self, words: list[str]) -> None:
        """A path and a name may have spaces."""
        from gse.formats.fields import parse_number  # Slow to import.

        path, *pairs = re.split(r" (satellite|sigma_m|columns)=", " ".join(words))
        if not path:
            raise InputError("give the path of the target's TLE, or of another orbit file")
        options = dict(zip(pairs[::2], pairs[1::2], strict=True))
        sigma_m = parse_number(options["sigma_m"]) if "sigma_m" in options else None
        prior = self._remote.prior(
            path, satellite=options.get("satellite"), sigma_m=sigma_m, columns=options.get("columns")
        )
        for note in prior.notes:
            print(f"note: {note}")
        print(f"the target is {length(prior.range_m)} away, ± {length(prior.sigma_m)} along its track (1σ)")

    def _execute(self, word: str, rest: list[str]) -> None:
        if word == "help":
            print_table(_WORDS)
        elif word == "status":
            self.await_cycle(_FIRST_STATUS_S)
            print_table(self._status.rows())
        elif word == "get" or word.replace("_", "-") == Opcode.REPORT_PARAMETERS.label:
            self._show_parameters([as_key(name) for name in rest])
        elif word == "wait":
            until_s = time.monotonic() + float(rest[0] if rest else 1)
            while time.monotonic() < until_s:
                self._listen()
        else:
            if word == "set":
                self._remote.set(**parse_assignments(rest, word))
            elif word == "set-time":
                from gse.astro.time import parse_time  # Slow to import.

                self._remote.set_time(parse_time(" ".join(rest)))
            elif word == "vehicle":
                if not rest:
                    raise InputError("give a built-in vehicle's name, or the path of a vehicle file")
                self._remote.set_vehicle(" ".join(rest))
            elif word == "mission":
                if not rest:
                    raise InputError("give the path of a mission file")
                self._remote.mission(" ".join(rest))
            elif word == "prior":
                self._send_prior(rest)
            elif len(rest) > 1:
                raise InputError("a command takes one argument at most")
            else:
                self._remote.command(word, int(rest[0]) if rest else 0)
            print(f"{word}: accepted")
