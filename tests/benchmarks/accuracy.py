"""`make accuracy`: the product's own figures, beyond the papers'. Name tables to run only those."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from fsw.packets.parameters import ARCSECOND
from gse.astro.field import MU, RADIUS
from gse.astro.frames import relative_rtn
from gse.astro.time import NS
from gse.formats import read_bearings, read_orbit
from gse.recording.estimates import Estimates
from gse.recording.reader import Recording
from gse.solve.navigate import Navigation
from hil.flight.in_memory import fly_in_memory
from hil.papers.gaias import CASES
from hil.papers.grzymisch import fly as fly_around
from hil.papers.reproduce import print_tables
from hil.papers.rows import Row, rms
from hil.scenario.load import load_scenario
from tests.benchmarks import orbits, pixels, safety, smoothing, swarm, timekeeping
from tests.support import SHARED, as_astrometric, write_bearings

HOUR = 3600
NO_GUESS = {"first_guess.range_error": None}
# Every cycle a major one: the same bearings and fixes, with a tenth of the attitude samples.
QUICK = {"minor_period_s": 10, "major_cycles": 1, "star_tracker.noise_arcsec": 1.0}
SLOW_CYCLE = {"minor_period_s": 5, "major_cycles": 2}  # A quarter of the time to fly.
BURNS = [{"start_s": 5400, "delta_v_mps": [0, 0.02, 0]}, {"start_s": 10_800, "delta_v_mps": [0, -0.02, 0.02]}]


def ranging(scenario):
    return figures_of(fly_in_memory(scenario).estimates)


def figures_of(estimates):
    """The range error in percent at 5 h and at the end, in sigmas at 5 h and at worst, and the mean NEES."""
    percent, sigmas = (
        100 * estimates.range_error / estimates.true_range,
        np.abs(estimates.range_error) / estimates.range_sigma,
    )
    five_hours = np.flatnonzero(estimates.time_s <= 5 * HOUR)[-1]
    return percent[five_hours], percent[-1], sigmas[five_hours], np.nanmax(sigmas), np.nanmean(estimates.nees)


def ranging_rows(name, runs, at_five_hours=None, at_end=None):
    if at_five_hours:
        yield Row(f"{name}: range error at 5 h, rms (%)", "", rms(runs[:, 0]), at_five_hours)
    if at_end:
        yield Row(f"{name}: range error at the end, rms (%)", "", rms(runs[:, 1]), at_end)
    yield Row(f"{name}: mean NEES", "", runs[:, 4].mean(), 9, 2)


def worst_sigmas(name, runs):
    return Row(f"{name}: worst range error of {len(runs)} runs (σ)", "", runs[:, 3].max(), 3.5)


def simulated(bench):
    runs = bench.over_seeds(ranging, "far-range", {}, 100)
    yield from ranging_rows("far-range", runs, 1.5)
    yield Row("far-range: range error at 5 h, rms (σ)", "", rms(runs[:, 2]), 1.3, 0.5)
    for start in (1000, 3438):
        ends = bench.over_seeds(fly_around, "flyaround", {"target.state.1": -start}, 100)[:, 1]
        yield Row(f"flyaround from {start} m: runs lost of 100", "", np.count_nonzero(~(ends < 20)), 0)
    for (name, (elements, _)), early in zip(CASES.items(), (1.5, 2.5, 6), strict=True):
        day = {**QUICK, "target.state": elements, "camera.period_s": 30, "duration_s": 24 * HOUR}
        yield from ranging_rows(name, bench.over_seeds(ranging, "far-range", day, 40), early, 0.7)
        yield from ranging_rows(
            f"{name}, burns", bench.over_seeds(ranging, "far-range", {**day, "burns": BURNS}, 40), 3, 1.2
        )
        biased = bench.over_seeds(ranging, "far-range", {**day, "camera.offset_arcsec": 20}, 40)
        yield from ranging_rows(f"{name}, 20″ bias", biased, None, 6)


def sparse(bench):
    for height_km, range_km in ((450, 30), (450, 50), (600, -30), (600, 50)):
        for label, camera in (
            ("eclipses", {"camera.eclipses": True}),
            ("a quarter", {"camera.availability": 0.25}),
        ):
            a = RADIUS + 1e3 * height_km
            changes = {
                **QUICK, **NO_GUESS, **camera,
                "camera.period_s": 60,
                "chaser": {"semi_major_axis_m": a, "ey": 0.001, "inclination_deg": 97.4, "drag_m2pkg": 0.011},
                "target.state": [0, 1e3 * range_km, 100, 400, 200, 600],
                "duration_s": 12 * math.tau * math.sqrt(a**3 / MU),
            }  # fmt: skip
            runs, name = (
                bench.over_seeds(ranging, "far-range", changes, 30),
                f"{height_km} km, {range_km} km, {label}",
            )
            yield Row(f"{name}: range error after 12 orbits, rms (%)", "", rms(runs[:, 1]), 1.3)
            yield worst_sigmas(name, runs)


def honesty(scenario):
    """The worst error in sigmas from the first half hour on, and the figures of the end."""
    estimates = fly_in_memory(scenario).estimates
    sigmas, (low, high) = np.abs(estimates.range_error) / estimates.range_sigma, estimates.interval[-1]
    return (
        sigmas[estimates.time_s >= HOUR / 2].max(), low <= estimates.true_range[-1] <= high, sigmas[-1],
        100 * estimates.range_sigma[-1] / estimates.range[-1], estimates.nees.mean(), estimates.nees[-1],
        estimates.true_range[0],
    )  # fmt: skip


def anywhere(bench):
    scenarios = [load_scenario("anywhere", {"seed": seed}) for seed in range(1, 501)]
    worst, held, last, percent, mean_nees, last_nees, start_m = bench.each(honesty, scenarios).T
    yield Row("runs of 500 that ever pass 4σ", "", np.count_nonzero(worst > 4), 5)
    yield Row("worst range error (σ)", "", worst.max(), 5)
    yield Row("the interval holds the truth at the end (%)", "", 100 * held.mean(), least=98.5)
    yield Row("median error at the end (σ)", "", np.median(last), 0.9, 0.5)
    yield Row("runs that end with a sigma below 2 %", "", np.count_nonzero(percent < 2))
    yield Row("their NEES, mean over the day", "", mean_nees[percent < 2].mean(), 7.5, 4.5)
    yield Row("their NEES at the end", "", last_nees[percent < 2].mean(), 7.5, 4.5)
    for near_km, far_km in ((0, 2), (2, 10), (10, 50), (50, 250)):
        within = (1e3 * near_km < start_m) & (start_m <= 1e3 * far_km)
        yield Row(
            f"from {near_km} to {far_km} km: median sigma at the end (%)", "", np.median(percent[within])
        )


def navigated(files, guessed, seed, noise_arcsec=40, late_s=0.0, astrometric=False):
    """As `ranging`, through the code of `gse navigate`, with a bearing every 10 s."""
    observer, target = (read_orbit(Path(name)) for name in files)
    margin_ns = 10 * NS if late_s else 0
    times_ns = np.arange(observer.start_ns + margin_ns, observer.stop_ns + 1 - margin_ns, 10 * NS)
    truth = relative_rtn(observer.states(times_ns), target.states(times_ns))
    guess_m = guessed * (0.6, 1.4)[seed % 2] * np.linalg.norm(truth[0, :3])
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "bearings.csv")
        seen_ns = times_ns - round(late_s * NS)
        sights = (target.states(seen_ns) - observer.states(seen_ns))[:, :3]
        if astrometric:
            sights = as_astrometric(sights, seen_ns, observer.states(seen_ns)[:, 3:])
        write_bearings(table, times_ns, sights, seed, noise_arcsec)
        parameters = {
            "range_guess_m": guess_m,
            "camera_noise_rad": noise_arcsec * ARCSECOND,
            "directions": "astrometric" if astrometric else "geometric",
            "clock_sigma_s": 1.0 if late_s else 0.0,
        }
        navigation = Navigation(observer, read_bearings(table), table)
        folder = navigation.run(parameters, table.parent / "run", lambda _: None)
        estimates = np.concatenate(
            [received[packets.NAVIGATION] for received in Recording.open(folder).last_run()]
        )
    return figures_of(Estimates((times_ns - times_ns[0]) / NS, estimates, truth))


def real(bench):
    if grace := bench.real_pair("GRACE"):
        runs = bench.over_seeds(ranging, "orbits", grace, 30)
        yield from ranging_rows("hil run orbits, GRACE", runs, 1, 0.1)
        yield worst_sigmas("hil run orbits, GRACE", runs)
        for name, files in (("GRACE-A", grace["truth.files"]), ("GRACE-B", grace["truth.files"][::-1])):
            for label, guessed in (("40 % off", True), ("no guess", False)):
                runs = np.array(
                    list(bench.workers.map(navigated, ((files, guessed, seed) for seed in range(1, 31))))
                )
                yield from ranging_rows(f"navigate, {name}, {label}", runs, 0.3, 0.2)
                yield worst_sigmas(f"navigate, {name}, {label}", runs)
        biased = bench.over_seeds(ranging, "orbits", {**grace, "camera.offset_arcsec": 20}, 30)
        yield from ranging_rows("hil run orbits, GRACE, 20″ bias", biased, None, 1.5)
    if helix := bench.real_pair("TerraSAR-X"):
        runs = bench.over_seeds(ranging, "orbits", helix, 50)
        yield Row("helix: range error at the end, rms (%)", "", rms(runs[:, 1]))
        yield worst_sigmas("helix", runs)


def cameras(bench):
    if not (grace := bench.real_pair("GRACE")):
        return
    for name, files in (("GRACE-A", grace["truth.files"]), ("GRACE-B", grace["truth.files"][::-1])):
        jobs = ((files, False, seed, 5, 0.0, True) for seed in range(1, 21))
        runs = np.array(list(bench.workers.map(navigated, jobs)))
        yield Row(f"{name}, 5″ astrometric: range error at 24 h, rms (%)", "", rms(runs[:, 1]), 0.1)
        yield Row(f"{name}, 5″ astrometric: at worst (%)", "", np.abs(runs[:, 1]).max())
        yield Row(f"{name}, 5″ astrometric: worst moment (σ)", "", runs[:, 3].max())
        offsets_s = np.linspace(-1, 1, 10).tolist()
        jobs = ((files, False, seed, 5, late_s, True) for seed, late_s in enumerate(offsets_s, 1))
        runs = np.array(list(bench.workers.map(navigated, jobs)))
        yield Row(f"{name}, also tags up to 1 s off: range error at 24 h, rms (%)", "", rms(runs[:, 1]))
        yield worst_sigmas(f"{name}, also tags up to 1 s off", runs)


def faults(bench):
    def far_range(*injected, **changes):
        return bench.over_seeds(ranging, "far-range", {"faults": list(injected), **changes}, 40)

    clean = rms(far_range()[:, 1])
    lossy = far_range({"kind": "bit-errors", "rate": 1e-4}, {"kind": "drop", "rate": 0.1})
    yield Row(
        "bit errors of 1e-4 and 10 % lost: final error over the clean one", "", rms(lossy[:, 1]) / clean, 2
    )
    yield worst_sigmas(
        "5 % outliers", far_range({"kind": "spikes", "sensor": "camera", "rate": 0.05, "size": 0.01})
    )
    false_target = {
        "kind": "false-target",
        "sensor": "camera",
        "start_s": 9000,
        "duration_s": 600,
        "size": 0.005,
    }
    yield worst_sigmas("a false target", far_range(false_target))
    kick = {"start_s": 9000, "delta_v_mps": [0.2, 0.2, 0.2], "reported": False}
    runs = far_range(burns=[kick], duration_s=12 * HOUR, **{"attitude.mode": "track"})
    yield Row("an unreported burn of 0.35 m/s: range error 9.5 h later, rms (%)", "", rms(runs[:, 1]), 1.5)


def mission(scenario):
    """Hours, Δv, the distance from the hold, the least range, and the error and jump at the handover."""
    flown = fly_in_memory(scenario)
    estimates = flown.estimates
    guidance, events = flown.records[packets.GUIDANCE], flown.records[packets.EVENT]
    changes = events[events["event"] == Event.MODE_CHANGED]
    entered = dict(zip(changes["mode"].tolist(), flown.seconds(changes).tolist(), strict=True))
    miss = math.dist(flown.relative[-1, :3], (0, 100, 0)) if guidance["mode"][-1] == Mode.HOLD else math.inf
    sigmas = jump = math.nan
    if Mode.FINAL_APPROACH in entered:
        last = np.searchsorted(
            estimates.time_s, entered[Mode.FINAL_APPROACH]
        )  # The camera filter's last estimate.
        sigmas = abs(estimates.range_error[last]) / estimates.range_sigma[last]
        step = estimates.error[last + 1, :3] - estimates.error[last, :3]
        jump = math.sqrt(
            step @ np.linalg.solve(estimates.covariance[last : last + 2, :3, :3].sum(axis=0), step)
        )
    return (
        entered.get(Mode.HOLD, math.inf) / HOUR, guidance["delta_v_mps"][-1], miss,
        np.linalg.norm(flown.relative[:, :3], axis=1).min(), sigmas, jump,
        entered.get(Mode.FINAL_APPROACH, math.nan), guidance["mode"][-1] in (Mode.HOLD, Mode.RETREAT),
    )  # fmt: skip


def rendezvous(bench):
    hours, delta_v, miss, least, sigmas, jump, *_ = bench.over_seeds(mission, "rendezvous", {}, 50).T
    yield Row(
        "runs of 50 in the hold, within 2 m, 36 h and 10 m/s",
        "",
        np.sum((miss <= 2) & (hours <= 36) & (delta_v <= 10)),
        least=49,
    )
    for what, values in (
        ("time to the hold (h)", hours),
        ("Δv (m/s)", delta_v),
        ("distance from the hold (m)", miss),
    ):
        yield Row(f"{what}, median", "", np.median(values))
        yield Row(f"{what}, worst", "", values.max())
    yield Row("least range (m)", "", least.min(), least=50)
    yield Row("range error at the handover, worst (σ)", "", np.nanmax(sigmas), 3.5)
    yield Row("jump at the handover, worst (Mahalanobis; 99.95 % is 4.2)", "", np.nanmax(jump), 4.2)


def failures(bench):
    final_s = bench.over_seeds(mission, "rendezvous", SLOW_CYCLE, 50)[:, 6]
    random, cut, blind = np.random.default_rng(1), [], []
    for seed, start_s in enumerate(np.nan_to_num(final_s, nan=20 * HOUR).tolist(), 1):
        at_s = random.uniform(0, start_s)
        commands = [
            {"name": "enable-thrust"},
            {"name": "rendezvous"},
            {"name": "disable-thrust", "at_s": at_s},
        ]
        cut.append(
            load_scenario(
                "rendezvous",
                {**SLOW_CYCLE, "seed": seed, "commands": commands, "duration_s": at_s + 24 * HOUR},
            )
        )
        lost = {"kind": "off", "sensor": "lidar", "start_s": start_s + random.uniform(0, 7000)}
        blind.append(
            load_scenario(
                "rendezvous", {**SLOW_CYCLE, "seed": seed, "faults": [lost], "duration_s": start_s + 8 * HOUR}
            )
        )
    yield Row(
        "thrust cut at random: least range in 24 h (m)", "", bench.each(mission, cut)[:, 3].min(), least=50
    )
    runs = bench.each(mission, blind)
    yield Row("LIDAR lost in the final approach: least range (m)", "", runs[:, 3].min(), least=50)
    yield Row("LIDAR lost: runs of 50 in a hold or a retreat", "", runs[:, 7].sum(), least=50)


if __name__ == "__main__":
    navigation = (
        anywhere,
        simulated,
        sparse,
        real,
        cameras,
        faults,
        orbits.other_orbits,
        orbits.target_burns,
    )
    guidance = (
        rendezvous,
        failures,
        orbits.other_starts,
        safety.gauntlet,
        safety.persistence,
        safety.two_faults,
    )
    ground = (
        smoothing.smoothed_grace,
        smoothing.smoothed_anywhere,
        smoothing.diagnoses,
        smoothing.prediction,
    )
    several = swarm.swarm, swarm.no_target, swarm.swarm_rendezvous, swarm.swarm_hold
    tables = {
        t.__name__: t for t in (*navigation, *ground, *guidance, *several, pixels.pixels, timekeeping.clock)
    }
    sys.exit(not print_tables({name: tables[name] for name in sys.argv[1:] or tables}, SHARED / "orbits"))
