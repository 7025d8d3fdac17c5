"""`gse navigate`: users' own files, through the same core and the smoother, into a normal run folder."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.core._core import frame
from fsw.errors import InputError
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.recorder import Recorder
from fsw.requests import Requests, check_orbit
from fsw.wire import tick_frame
from gse.astro.arrays import Floats, Times
from gse.astro.drag import drag_sigma
from gse.astro.frames import board_from_gcrf, rtn_axes
from gse.astro.orbit import Orbit
from gse.astro.time import NS
from gse.formats import Bearings, OemVersion, check_pair
from gse.formats.burns import Burn
from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.link.session import Session
from gse.recording.folder import write_settings
from gse.recording.reader import Recording
from gse.solve.publish import publish, with_prediction
from gse.solve.smoother.impulses import Impulses
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.sightings import Sightings
from gse.solve.smoother.smooth import Smoothed, assumptions_of, setting, smooth

_BATCH_CYCLES = 600
_BEARINGS_PER_CYCLE = 20  # What the core can queue.
_PERIODS_S = (10, 5, 2, 1)
_LONGEST_SPAN_DAYS = 60
_NOISE_STEP = 1.2


def check_span(times_ns: Times, source: Path) -> None:
    if times_ns[-1] - times_ns[0] > _LONGEST_SPAN_DAYS * 86_400 * NS:
        raise InputError(f"{source}: the bearings span more than {_LONGEST_SPAN_DAYS} days; split the file")


class Navigation:
    """Each cycle is a major one, with a fix of the observer's orbit and the bearings since the last."""

    def __init__(
        self,
        observer: Orbit,
        bearings: Bearings,
        source: Path,
        burns: Sequence[Burn] = (),
        predict_h: float = 0.0,
        oem_version: OemVersion = "2.0",
    ) -> None:
        self._oem_version = oem_version
        check_pair(observer, bearings, source)
        covered = observer.covers(bearings.times_ns)
        self.left_out = int(np.count_nonzero(~covered))
        self._orbit, self._source, self._target = observer, source, bearings.target or "TARGET"
        self._times_ns, directions = bearings.times_ns[covered], bearings.directions[covered]
        self._start_ns = int(self._times_ns[0])
        check_span(self._times_ns, source)
        self._period_ns = self._choose_period()
        self._cycles = self._cycle_of(self._times_ns, self._period_ns)
        self.cycle_count = int(self._cycles[-1]) + 1
        self._board = board_from_gcrf(self._start_ns)
        self._directions = directions @ self._board.T
        self._sigmas_rad = None if bearings.sigmas_rad is None else bearings.sigmas_rad[covered]
        self._fixes, self._told_rad, self._requests = 0, 0.0, Requests()
        ticks_ns = self._start_ns + self._period_ns * np.arange(self.cycle_count)
        # Readers of an OEM interpolate across a hole in it, so the observer's gaps are filled too.
        wanted = (ticks_ns <= observer.stop_ns) | (predict_h > 0)
        self.epochs_ns = with_prediction(ticks_ns[wanted], predict_h)
        stop_ns = int(max(self.epochs_ns[-1], ticks_ns[-1]))
        self._path = Observer(observer, self._start_ns, stop_ns, Impulses.of(burns))
        # Burns that state their sigmas, or are measured from the orbit, share no further error.
        self._thrust_error = (
            {} if any(burn.sigma_mps is None for burn in burns) else {"thrust_scale_error": 0.0}
        )
        self._prepare_manoeuvres()

    def _cycle_of(self, times_ns: Times, period_ns: int) -> Times:
        return -((self._start_ns - times_ns) // period_ns)

    def _choose_period(self) -> int:
        for period_s in _PERIODS_S:
            if np.bincount(self._cycle_of(self._times_ns, period_s * NS)).max() <= _BEARINGS_PER_CYCLE:
                return period_s * NS
        raise InputError(
            f"{self._source}: there are more than {_BEARINGS_PER_CYCLE} bearings in a second; thin them"
        )

    def _on_board(self, times_ns: Times) -> Floats:
        """An element set's own states obey no force model, so those of the fitted orbit stand in."""
        if not self._orbit.bounded:
            return self._path.at(self._path.seconds(times_ns))
        return (self._orbit.states(times_ns).reshape(-1, 3) @ self._board.T).reshape(-1, 6)

    def solve(
        self, parameters: Mapping[str, float | str], folder: Path, done: Callable[[float], None]
    ) -> Path:
        """Runs the core and the smoother, and returns the folder with the files of both."""
        self.run(parameters, folder, done)
        smoothed, origin_ns = self.smooth(parameters, folder), int(self.epochs_ns[0])
        publish(folder, smoothed, self.epochs_ns, origin_ns, self._target, oem_version=self._oem_version)
        return folder

    def run(self, parameters: Mapping[str, float | str], folder: Path, done: Callable[[float], None]) -> Path:
        """Returns the folder, with its recording. `done` is told how many of the cycles have run."""
        drag = drag_sigma(self._on_board(self._times_ns[:1])[0], self._start_ns)
        cycle = {"minor_period_s": self._period_ns / NS, "major_cycles": 1}
        settings = {
            "drag_sigma_mps2": drag,
            "orbit_sigma_m": min(self._path.sigma_m, PARAMETER_TABLE["orbit_sigma_m"].high),
            "stuck_samples": 0,
            "checkpoint_period_s": 3600,
            **parameters,
            **cycle,
        }
        request = self._requests.parameters(self._start_ns, settings)
        folder.mkdir(parents=True, exist_ok=True)
        description = f"Bearings from {self._source.name}, seen from {self._orbit.name}."
        write_settings(folder, {"name": "navigate", "description": description, "core": settings})
        with closing(Recorder(folder)) as recorder:
            session = Session(Channel(LoopLink()), recorder)
            session.start(self._start_ns, [request])
            for first in range(0, self.cycle_count, _BATCH_CYCLES):
                end = min(first + _BATCH_CYCLES, self.cycle_count)
                ticks_ns = self._start_ns + np.arange(first, end) * self._period_ns
                received = session.run(b"".join(self._uplink(first, ticks_ns)), int(ticks_ns[-1]))
                check_orbit(received, str(self._orbit.source))
                done(first)
        return folder

    def _uplink(self, first: int, ticks_ns: Times) -> Iterator[bytes]:
        known = self._orbit.covers(ticks_ns)
        fixes = iter(self._on_board(ticks_ns[known]).tolist() if known.any() else ())
        cycles = np.arange(first, first + len(ticks_ns) + 1)
        edges, burn_edges = (
            np.searchsorted(each, cycles).tolist() for each in (self._cycles, self._burn_cycles)
        )
        for row, tick_ns in enumerate(ticks_ns.tolist()):
            if known[row]:
                yield frame(packets.GNSS.pack(tick_ns, self._fixes, *next(fixes)))
                self._fixes += 1
            yield from self._manoeuvres[burn_edges[row] : burn_edges[row + 1]]
            if self._sigmas_rad is not None and edges[row] < edges[row + 1]:
                yield from self._tell_noise(
                    tick_ns, float(self._sigmas_rad[edges[row] : edges[row + 1]].max())
                )
            for index in range(edges[row], edges[row + 1]):
                yield frame(packets.BEARING.pack(int(self._times_ns[index]), index, *self._directions[index]))
            yield tick_frame(tick_ns)

    def _tell_noise(self, time_ns: int, sigma_rad: float) -> Iterator[bytes]:
        """The core has one noise for all bearings, so it is changed as they change."""
        limits = PARAMETER_TABLE["camera_noise_rad"]
        sigma_rad = min(max(sigma_rad, limits.low), limits.high)
        if not sigma_rad <= self._told_rad < _NOISE_STEP * sigma_rad:
            self._told_rad = sigma_rad
            yield self._requests.parameters(time_ns, {limits.name: sigma_rad})

    def _prepare_manoeuvres(self) -> None:
        """One packet for each cycle's impulses."""
        path = self._path
        impulses, inertial = path.impulses, path.inertial(path.impulses)
        self._burn_cycles, owners = np.unique(
            self._cycle_of(impulses.times_ns, self._period_ns), return_inverse=True
        )
        self._manoeuvres = []
        for number in range(len(self._burn_cycles)):
            rows = owners == number
            time_s = path.seconds(impulses.times_ns[rows]).mean(keepdims=True)
            delta_v = rtn_axes(path.at(time_s))[0] @ inertial[rows].sum(axis=0)
            time_ns, sigma = self._start_ns + round(time_s[0] * NS), impulses.sigmas[rows].sum()
            self._manoeuvres.append(frame(packets.MANOEUVRE.pack(time_ns, number, *delta_v, sigma)))

    def smooth(self, parameters: Mapping[str, float | str], folder: Path) -> Smoothed:
        """Starting from the estimates in the folder that `run` has made."""
        estimates = np.concatenate(
            [received[packets.NAVIGATION] for received in Recording.open(folder).last_run()]
        )
        rough = estimates["time_ns"].astype(np.int64), np.linalg.norm(estimates["state"][:, :3], axis=1)
        sigmas_rad = self._sigmas_rad
        if sigmas_rad is None:
            sigmas_rad = np.full(len(self._times_ns), setting(parameters, "camera_noise_rad"))
        no_ranges = np.zeros(0, np.int64), np.zeros(0), 1.0
        sightings = Sightings(self._times_ns, self._directions @ self._board, sigmas_rad, *no_ranges)
        assumptions = assumptions_of(self._thrust_error | dict(parameters))
        return smooth(self._path, sightings, assumptions, rough)
