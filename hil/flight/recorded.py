"""`hil run`: a flight, recorded into a run's folder."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fsw.errors import InputError
from fsw.recorder import Recorder
from fsw.runtime.port import DEFAULT_BAUD
from gse.astro.arrays import Floats, Times
from gse.astro.frames import relative_rtn
from gse.astro.time import NS
from gse.link.channel import Channel
from gse.link.links import open_link
from gse.link.server import TcpServer
from gse.link.session import RealtimeSession, Session
from gse.link.share import share_board
from gse.recording.facts import write_facts
from gse.recording.folder import Output, add_settings, write_settings
from gse.recording.identities import LABELS, start_labels, write_labels
from gse.recording.tables import start_table, truth_name, write_truth
from gse.report.build import build_report
from gse.terminal.output import progress
from hil.flight.simulator import Simulator
from hil.flight.stepping import CycleBatch, LockstepFlight, RealtimeFlight, check_line
from hil.scenario.parameters import core_parameters
from hil.scenario.sampling import period_notes
from hil.scenario.schema import BUILT_IN_MESHES, Scenario
from hil.truth.world import Trajectory

_SHORTEST_WALL_PERIOD_S = 0.002


@dataclass(frozen=True)
class LinkSettings:
    link: str = "loop"
    baud: int | None = None
    speed: float | None = None  # Times real time, or None for lockstep.
    own_clock: bool = False
    share_port: int | None = None


def files_read(source: str, scenario: Scenario) -> list[Path | None]:
    orbits = filter(None, [*scenario.truth.files, scenario.first_guess.orbit])
    return [Path(source) if Path(source).is_file() else None, *map(Path, orbits)]


def run_and_report(
    scenario: Scenario, expect: dict[str, Any], settings: LinkSettings, output: Output
) -> dict[str, Any]:
    """Returns the summary."""
    record_run(scenario, settings, output.path, output.keep)
    if expect:
        add_settings(output.path, {"expect": expect})
    return build_report(output.path)


def record_run(
    scenario: Scenario, settings: LinkSettings, folder: Path, on_flight: Callable[[], None] = lambda: None
) -> Path:
    """Records into an empty folder, and returns it. `on_flight` is called as cycles are flown."""
    simulator = Simulator(scenario)
    for note in [*period_notes(scenario), *(simulator.prior.notes if simulator.prior else ())]:
        print(f"hil: {note}", file=sys.stderr)
    if settings.speed:
        _check_realtime(simulator, settings.link, settings.baud, settings.speed)
    with _shared(settings) as guests, open_link(settings.link, settings.baud, bool(settings.speed)) as link:
        write_settings(folder, _resolved(simulator))
        if simulator.images:
            simulator.images.save_frames_in(folder / "frames")
        with closing(Recorder(folder)) as recorder, ExitStack() as files:
            if settings.speed:
                session = RealtimeSession(Channel(link), recorder, guests)
                batches = RealtimeFlight(simulator, session, settings.speed, settings.own_clock).batches()
            else:
                batches = LockstepFlight(simulator, Session(Channel(link), recorder)).batches()
            try:
                table = _TruthTables(folder, simulator, files)
                _follow(batches, simulator, table, settings.speed is not None, on_flight)
            finally:
                if simulator.world.now.cycle >= 0:
                    write_facts(folder, simulator.facts())
    if simulator.uart and simulator.uart.lost_bytes:
        print(f"hil: the board's UART overran, and lost {simulator.uart.lost_bytes:,} bytes", file=sys.stderr)
    return folder


@contextmanager
def _shared(settings: LinkSettings) -> Iterator[TcpServer | None]:
    if settings.share_port is None:
        yield None
        return
    with closing(share_board(settings.share_port, settings.baud)) as guests:
        print(f"hil: the board is shared as --link socket://{guests.address}", file=sys.stderr)
        yield guests


def _check_realtime(simulator: Simulator, link: str, baud: int | None, speed: float) -> None:
    fastest = min(simulator.period_ns / NS / _SHORTEST_WALL_PERIOD_S, 1e4)
    if not 1e-3 <= speed <= fastest:
        raise InputError(f"--speed must be from 0.001 to {fastest:g}, so that a cycle lasts 2 ms or more")
    is_device = link not in ("loop", "pty") and not link.startswith("exec:") and "://" not in link
    if baud or is_device:
        check_line(simulator, baud or DEFAULT_BAUD, speed)


def _resolved(simulator: Simulator) -> dict[str, object]:
    scenario = simulator.scenario
    settings = scenario.model_dump(exclude_none=True)
    settings["duration_s"] = simulator.world.motion.duration_s
    settings["core"] = core_parameters(scenario)
    if not scenario.truth.plant:  # An earlier release can then still read the file.
        del settings["truth"]["plant"]
    for table in (settings, *settings["commands"]):
        if not table["steps"]:  # Likewise.
            del table["steps"]
    if not (mesh := scenario.target.mesh):  # Likewise.
        del settings["target"]["attitude_deg"], settings["target"]["rate_degps"]
        del settings["lidar"]["dropouts"], settings["lidar"]["strays"], settings["pose"]
    elif mesh not in BUILT_IN_MESHES:
        settings["target"]["mesh"] = str(Path(mesh).absolute())
    settings["truth"]["files"] = [str(Path(name).absolute()) for name in scenario.truth.files]
    if scenario.first_guess.orbit:
        settings["first_guess"]["orbit"] = str(Path(scenario.first_guess.orbit).absolute())
    return settings


class _TruthTables:
    """Rows for the major cycles, gathered so that a flight of single cycles writes them in batches."""

    _BATCH_ROWS = 12

    def __init__(self, folder: Path, simulator: Simulator, stack: ExitStack) -> None:
        def opened(name: str) -> TextIO:
            return stack.enter_context((folder / name).open("w", encoding="utf-8"))

        targets = 1 + len(simulator.scenario.further_targets)
        self._simulator, self._files = simulator, [opened(truth_name(index)) for index in range(targets)]
        self._rows: list[tuple[Times, Floats, Floats, Floats]] = []
        for file in self._files:
            start_table(file, estimates=False)
        self._labels = opened(LABELS) if simulator.images else None
        if self._labels:
            start_labels(self._labels, targets)

    def add(self, truth: Trajectory) -> None:
        rows = truth.every(self._simulator.major_cycles)
        if rows.start < len(truth):
            self._rows.append(
                (truth.times_ns[rows], truth.chaser[rows], truth.target[rows], truth.further[rows])
            )
        if len(truth) > 1 or len(self._rows) >= self._BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            times_ns, chaser, target, further = map(np.concatenate, zip(*self._rows, strict=True))
            self._rows = []
            time_s = (times_ns - self._simulator.world.start_ns) / NS
            for file, states in zip(self._files, (target, *further.transpose(1, 0, 2)), strict=True):
                write_truth(file, time_s, times_ns, relative_rtn(chaser, states))
        if self._labels and self._simulator.images:
            write_labels(self._labels, self._simulator.images.take_labels())


def _follow(
    batches: Iterator[CycleBatch],
    simulator: Simulator,
    table: _TruthTables,
    realtime: bool,
    on_flight: Callable[[], None],
) -> None:
    try:
        with _view(simulator, realtime) as show:
            for batch in batches:
                on_flight()
                table.add(batch.truth)
                show(batch)
    except KeyboardInterrupt:
        print("hil: interrupted; the recording so far is kept", file=sys.stderr)
        raise
    finally:
        table.flush()


@contextmanager
def _view(simulator: Simulator, realtime: bool) -> Iterator[Callable[[CycleBatch], None]]:
    if realtime:
        from gse.terminal.live import live_view

        with live_view() as status:
            yield lambda batch: status.take(batch.received)
    else:
        with progress(simulator.scenario.name, simulator.world.cycles) as done:
            yield lambda batch: done(batch.truth.first)
