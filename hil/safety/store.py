"""The flights that a safety study has flown, kept as they end so that it can resume."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from gse.recording.folder import write_whole
from hil.safety.flights import Nominal, Run
from hil.safety.timeline import Timeline

STATE, FLIGHTS = "safety.json", "flights.jsonl"
FORMAT = 1


class Store:
    """`identity` is all that decides the flights, but for their number."""

    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        self._folder, self._path = folder, folder / FLIGHTS
        self.nominals: dict[int, Nominal] = {}  # By seed.
        self.faulted: dict[tuple[str, str, int], Run] = {}  # By fault mode, step and seed.
        text = json.dumps({"format": FORMAT, **identity}, default=str)
        if (folder / STATE).is_file():
            self._resume(json.loads(text))
        else:
            write_whole(folder / STATE, text)

    def _resume(self, identity: dict[str, Any]) -> None:
        """A last line that an interruption has cut short is dropped."""
        path, whole = self._folder / STATE, b""
        try:
            same = json.loads(path.read_bytes()) == identity
            if same and (path := self._path).is_file():
                whole = b"".join(path.read_bytes().rpartition(b"\n")[:2])
            for line in whole.splitlines():
                self._take(_from_plain(json.loads(line)))
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path}: this file is damaged, so the study cannot resume") from None
        if not same:
            raise InputError(
                f"{self._folder}: this study had other settings or another core; name a new folder"
            )
        with self._path.open("ab") as file:
            file.truncate(len(whole))

    def add(self, flight: Nominal | Run) -> None:
        with self._path.open("a", encoding="ascii") as file:
            file.write(json.dumps(asdict(flight)) + "\n")
        self._take(flight)

    def _take(self, flight: Nominal | Run) -> None:
        if isinstance(flight, Nominal):
            self.nominals[flight.run.seed] = flight
        else:
            self.faulted[flight.mode, flight.step, flight.seed] = flight


def _from_plain(plain: dict[str, Any]) -> Nominal | Run:
    if "run" not in plain:
        return Run(**plain)
    timeline = Timeline(**plain["timeline"]) if plain["timeline"] else None
    return Nominal(
        Run(**plain["run"]), timeline, [(t, name) for t, name in plain["symptoms"]], plain["thrust_mps2"]
    )
