"""`hil run`: a flight, recorded into a run's folder."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from fsw.errors import InputError
from fsw.recorder import Recorder
from fsw.runtime.port import DEFAULT_BAUD
from gse.astro.arrays import Floats, Times
from gse.astro.frames import relative_rtn
from gse.astro.time import NS
from gse.link.channel import Channel
from gse.link.links import open_link
from gse.link.session import RealtimeSession, Session
from gse.recording.folder import new_folder, write_settings
from gse.recording.tables import TRUTH, start_table, write_truth
from gse.terminal.output import progress
from hil.flight import Lap, LockstepFlight, RealtimeFlight, check_line
from hil.scenario.schema import Scenario
from hil.scenario.setup import parameters
from hil.streamer import Streamer
from hil.truth.world import Stretch

_SHORTEST_WALL_PERIOD_S = 0.002


@dataclass(frozen=True)
class Wiring:
    link: str = "loop"
    baud: int | None = None
    speed: float | None = None  # Times real time, or None for lockstep.


def record_run(scenario: Scenario, wiring: Wiring, out: Path | None) -> Path:
    """Returns the folder. An interrupted run keeps what it has flown."""
    streamer = Streamer(scenario)
    if wiring.speed:
        _check_realtime(streamer, wiring.link, wiring.baud, wiring.speed)
    with open_link(wiring.link, wiring.baud, wiring.speed is not None) as link:
        folder = new_folder(out, "".join(c if c.isalnum() else "-" for c in scenario.name)[:40])
        write_settings(folder, _resolved(streamer))
        with closing(Recorder(folder)) as recorder, (folder / TRUTH).open("w", encoding="utf-8") as file:
            if wiring.speed:
                laps = RealtimeFlight(streamer, RealtimeSession(Channel(link), recorder), wiring.speed).laps()
            else:
                laps = LockstepFlight(streamer, Session(Channel(link), recorder)).laps()
            _follow(laps, streamer, _TruthTable(file, streamer), wiring.speed is not None)
    return folder


def _check_realtime(streamer: Streamer, link: str, baud: int | None, speed: float) -> None:
    fastest = min(streamer.period_ns / NS / _SHORTEST_WALL_PERIOD_S, 1e4)
    if not 1e-3 <= speed <= fastest:
        raise InputError(f"--speed must be from 0.001 to {fastest:g}, so that a cycle lasts 2 ms or more")
    is_device = link not in ("loop", "pty") and not link.startswith("exec:") and "://" not in link
    if baud or is_device:
        check_line(streamer, baud or DEFAULT_BAUD, speed)


def _resolved(streamer: Streamer) -> dict[str, object]:
    scenario = streamer.scenario
    settings = scenario.model_dump(exclude_none=True)
    settings["duration_s"] = streamer.world.motion.duration_s
    settings["core"] = parameters(scenario)
    settings["truth"]["files"] = [str(Path(name).absolute()) for name in scenario.truth.files]
    return settings


class _TruthTable:
    """Rows for the major cycles, gathered so that a flight of single cycles writes them in batches."""

    _BATCH_ROWS = 12

    def __init__(self, file: TextIO, streamer: Streamer) -> None:
        self._file, self._streamer = file, streamer
        self._rows: list[tuple[Times, Floats, Floats]] = []
        start_table(file, estimates=False)

    def add(self, stretch: Stretch) -> None:
        rows = stretch.every(self._streamer.major_cycles)
        if rows.start < len(stretch):
            self._rows.append((stretch.times_ns[rows], stretch.chaser[rows], stretch.target[rows]))
        if len(stretch) > 1 or len(self._rows) >= self._BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            times_ns, chaser, target = map(np.concatenate, zip(*self._rows, strict=True))
            self._rows = []
            time_s = (times_ns - self._streamer.world.start_ns) / NS
            write_truth(self._file, time_s, times_ns, relative_rtn(chaser, target))


def _follow(laps: Iterator[Lap], streamer: Streamer, truth: _TruthTable, realtime: bool) -> None:
    try:
        with _view(streamer, realtime) as show:
            for lap in laps:
                truth.add(lap.stretch)
                show(lap)
    except KeyboardInterrupt:
        print("hil: interrupted; the recording so far is kept", file=sys.stderr)
    finally:
        truth.flush()


@contextmanager
def _view(streamer: Streamer, realtime: bool) -> Iterator[Callable[[Lap], None]]:
    if realtime:
        from gse.terminal.live import live_view

        with live_view() as status:
            yield lambda lap: status.take(lap.received)
    else:
        with progress(streamer.scenario.name, streamer.world.cycles) as done:
            yield lambda lap: done(lap.stretch.first) if lap.stretch.first % 100 == 0 else None
