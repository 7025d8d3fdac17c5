"""Two known orbits, the bearings between them, and the smoother's solution beside the truth."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.packets.parameters import ARCSECOND
from fsw.wire import Packets
from gse.astro.arc import split_at_gaps
from gse.astro.frames import board_from_gcrf, relative_rtn
from gse.astro.orbit import Orbit, SampledOrbit
from gse.astro.time import NS
from gse.formats import Bearings, read_orbit
from gse.formats.samples import ALL_TIME
from gse.recording.estimates import Estimates
from gse.recording.reader import Recording, pieces
from gse.solve.findings import diagnoses
from gse.solve.navigate import Navigation
from gse.solve.smoother.smooth import Smoothed
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario
from tests.support import as_astrometric


@dataclass
class Pair:
    observer: Orbit
    target: Orbit

    @classmethod
    def read(cls, files):
        return cls(*(read_orbit(Path(name)) for name in files))

    @classmethod
    def flown(cls, name, **changes):
        return cls.of(
            fly_in_memory(load_scenario(name, {"minor_period_s": 10, "major_cycles": 1, **changes}))
        )

    @classmethod
    def of(cls, flown):
        times_ns = flown.start_ns + np.round(flown.time_s * NS).astype(np.int64)
        to_gcrf = np.kron(np.eye(2), board_from_gcrf(flown.start_ns))
        arcs = (
            split_at_gaps(times_ns, states @ to_gcrf, ALL_TIME) for states in (flown.chaser, flown.target)
        )
        return cls(*(SampledOrbit("the truth", "CRAFT", each, {"format": "OEM"}) for each in arcs))

    def bearings(self, seed=1, noise_arcsec=40, period_s=30, hours=None, late_s=0.0, astrometric=False):
        start_ns = self.observer.start_ns + 30 * NS * bool(late_s)
        stop_ns = (
            start_ns + round(hours * 3600 * NS) if hours else self.observer.stop_ns - 30 * NS * bool(late_s)
        )
        times_ns = np.arange(start_ns, stop_ns + 1, period_s * NS)
        seen_ns = times_ns - round(late_s * NS)
        known = self.observer.covers(seen_ns) & self.target.covers(seen_ns)
        own = self.observer.states(seen_ns[known])
        sights = unit(self.target.states(seen_ns[known])[:, :3] - own[:, :3])
        if astrometric:
            sights = as_astrometric(sights, seen_ns[known], own[:, 3:])
        noise = noise_arcsec * ARCSECOND * np.random.default_rng(seed).standard_normal(sights.shape)
        return Bearings(times_ns[known], unit(sights + noise))

    def solve(self, bearings, observer=None, burns=(), predict_h=0.0, **parameters):
        """Through the code of `gse navigate`."""
        navigation = Navigation(observer or self.observer, bearings, Path("bearings"), burns, predict_h)
        with tempfile.TemporaryDirectory() as scratch:
            folder = navigation.run(parameters, Path(scratch), lambda _: None)
            solved = Solved(self, navigation.smooth(parameters, folder), navigation.epochs_ns)
            solved.filtered = self._estimates(Packets(b"".join(pieces(Recording.open(folder).downlink))))
        return solved

    def _estimates(self, received):
        sent = received[packets.NAVIGATION]
        sent = sent[self.observer.covers(sent["time_ns"]) & self.target.covers(sent["time_ns"])]
        truth = relative_rtn(*(orbit.states(sent["time_ns"]) for orbit in (self.observer, self.target)))
        return Estimates(
            (sent["time_ns"] - self.observer.start_ns) / NS, sent, truth, received[packets.RANGE_INTERVAL]
        )


class Solved:
    """As in target.oem."""

    def __init__(self, pair: Pair, smoothed: Smoothed, times_ns):
        times_ns = times_ns[pair.target.covers(times_ns) & pair.observer.covers(times_ns)]
        _, own, offsets, relative, self.covariances = map(
            np.concatenate, zip(*smoothed.orbits(times_ns), strict=True)
        )
        truth = pair.target.states(times_ns)
        true_offsets = truth - pair.observer.states(times_ns)
        self.smoothed, self.diagnoses = smoothed, {each["cause"]: each for each in diagnoses(smoothed)}
        self.errors = own + offsets - truth
        self.true_ranges = np.linalg.norm(true_offsets[:, :3], axis=1)
        self.percent = 100 * np.linalg.norm(self.errors[:, :3], axis=1) / self.true_ranges
        sights = unit(offsets[:, :3])
        self.range_sigmas = np.sqrt(np.einsum("ni,nij,nj->n", sights, relative[:, :3, :3], sights))
        self.sigmas_off = (
            np.abs(np.linalg.norm(offsets[:, :3], axis=1) - self.true_ranges) / self.range_sigmas
        )
        self.nees, self.relative_nees = (
            nees(self.errors, self.covariances),
            nees(offsets - true_offsets, relative),
        )


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def nees(errors, covariances):
    sigmas = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    correlations, scaled = covariances / sigmas[:, :, None] / sigmas[:, None], errors / sigmas
    return np.vecdot(scaled, np.linalg.solve(correlations, scaled[:, :, None])[:, :, 0])
