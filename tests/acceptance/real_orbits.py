"""Range from simulated bearings between the real orbits of GRACE, and of TerraSAR-X and TanDEM-X."""

import tempfile
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.packets.parameters import ARCSECOND
from gse.astro.frames import relative_rtn
from gse.astro.time import NS
from gse.formats import read_bearings, read_orbit
from gse.recording.estimates import Estimates
from gse.recording.reader import Recording
from gse.solve.navigate import Navigation
from hil.papers.rows import rms
from tests.acceptance import rows
from tests.acceptance.runs import Ranging, accuracy_rows, consistency_rows, over_jobs, over_seeds, ranging
from tests.support import as_astrometric, write_bearings


def grace_observers(bench):
    """The two files by the observer's name, with its own file first. It is empty if they are absent."""
    if not (grace := bench.real_pair("GRACE")):
        return {}
    return {"GRACE-A": grace["truth.files"], "GRACE-B": grace["truth.files"][::-1]}


def navigate(files, guessed, seed, noise_arcsec=40, late_s=0.0, astrometric=False):
    """The filter's estimates through the code of `gse navigate`, with a bearing every 10 s."""
    observer, target = (read_orbit(Path(name)) for name in files)
    margin_ns = 10 * NS if late_s else 0
    times_ns = np.arange(observer.start_ns + margin_ns, observer.stop_ns + 1 - margin_ns, 10 * NS)
    truth = relative_rtn(observer.states(times_ns), target.states(times_ns))
    seen_ns = times_ns - round(late_s * NS)
    sights = (target.states(seen_ns) - observer.states(seen_ns))[:, :3]
    if astrometric:
        sights = as_astrometric(sights, seen_ns, observer.states(seen_ns)[:, 3:])
    parameters = {
        "range_guess_m": guessed * (0.6, 1.4)[seed % 2] * np.linalg.norm(truth[0, :3]),
        "camera_noise_rad": noise_arcsec * ARCSECOND,
        "directions": "astrometric" if astrometric else "geometric",
        "clock_sigma_s": 1.0 if late_s else 0.0,
    }
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "bearings.csv")
        write_bearings(table, times_ns, sights, seed, noise_arcsec)
        navigation = Navigation(observer, read_bearings(table), table)
        folder = navigation.run(parameters, table.parent / "run", lambda _: None)
        estimates = [received[packets.NAVIGATION] for received in Recording.open(folder).last_run()]
    return Estimates((times_ns - times_ns[0]) / NS, np.concatenate(estimates), truth)


def navigated(*job):
    return Ranging.of(navigate(*job))


def real(bench):
    if grace := bench.real_pair("GRACE"):
        runs = over_seeds(bench, ranging, "orbits", grace, 30)
        yield from accuracy_rows("hil run orbits, GRACE", runs, at_5_h=1, at_end=0.1)
        yield from consistency_rows("hil run orbits, GRACE", runs)
        biased = over_seeds(bench, ranging, "orbits", grace | {"camera.offset_arcsec": 20}, 30)
        yield from accuracy_rows("hil run orbits, GRACE, 20″ bias", biased, at_end=1.5)
    for observer, files in grace_observers(bench).items():
        for label, guessed in (("40 % off", True), ("no guess", False)):
            name = f"navigate, {observer}, {label}"
            runs = over_jobs(bench, navigated, ((files, guessed, seed) for seed in range(1, 31)))
            yield from accuracy_rows(name, runs, at_5_h=0.3, at_end=0.2)
            yield from consistency_rows(name, runs)
    if helix := bench.real_pair("TerraSAR-X"):
        runs = over_seeds(bench, ranging, "orbits", helix, 50)
        yield rows.figure("helix: range error at the end, rms (%)", rms(runs.last_percent))
        yield from consistency_rows("helix", runs)


def cameras(bench):
    for observer, files in grace_observers(bench).items():
        name = f"{observer}, 5″ astrometric"
        runs = over_jobs(bench, navigated, ((files, False, seed, 5, 0.0, True) for seed in range(1, 21)))
        yield rows.rms_error(f"{name}: range error at 24 h, rms (%)", runs.last_percent, 0.1)
        yield rows.figure(f"{name}: the same in the worst run (%)", np.abs(runs.last_percent).max())
        yield from consistency_rows(name, runs)
        name = f"{observer}, also tags up to 1 s off"
        offsets_s = np.linspace(-1, 1, 10).tolist()
        jobs = ((files, False, seed, 5, late_s, True) for seed, late_s in enumerate(offsets_s, 1))
        runs = over_jobs(bench, navigated, jobs)
        yield rows.figure(f"{name}: range error at 24 h, rms (%)", rms(runs.last_percent))
        yield from consistency_rows(name, runs)
