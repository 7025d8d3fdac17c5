"""Ranging and rendezvous on rendered images."""

import math

import numpy as np

from fsw import packets
from fsw.packets import Event, Mode
from fsw.packets.parameters import ARCSECOND
from fsw.wire import Packets
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.papers.rows import rms
from hil.truth.rotations import into_body, inverse, lengths
from tests.acceptance import rows
from tests.acceptance.runs import count_of
from tests.support import as_astrometric

SEEDS = 30
# These changes give another scenario the camera of `pixels`.
CAMERA = {
    "camera.output": "pixels",
    "camera.misalignment_arcsec": 60,
    "clutter": {"hot_pixels": 30, "random_spots": 3},
}


def bearing_errors_arcsec(flown, uplink):
    """How far the target's spots are from its centre, along the camera's x and z.

    The images must be taken at major cycles, where the truth is kept.
    """
    seen = flown.labels[:, 1] > 0
    images, spots = Packets(uplink)[packets.SPOTS][seen], flown.labels[seen, 1] - 1
    azimuths, elevations = (
        images[name][np.arange(len(spots)), spots].astype(float)
        for name in ("azimuths_rad", "elevations_rad")
    )
    rays = np.column_stack([np.tan(elevations), np.cos(azimuths), np.sin(azimuths)])
    rows = np.searchsorted(flown.time_s, flown.seconds(images))
    chaser, attitudes = flown.chaser[rows], images["quaternion"].astype(float)
    due = as_astrometric(flown.target[rows, :3] - chaser[:, :3], images["time_ns"], chaser[:, 3:])
    misses = into_body(inverse(attitudes), rays / lengths(rays)) - due
    return into_body(attitudes, misses)[:, ::2] / ARCSECOND


def range_at(estimates, row):
    """The error in percent and in sigmas, and whether the interval holds the truth."""
    error, truth, (low, high) = estimates.range_error[row], estimates.true_range[row], estimates.interval[row]
    return 100 * error / truth, abs(error) / estimates.range_sigma[row], low <= truth <= high


def on_angles(scenario):
    return range_at(fly_in_memory(scenario).estimates, -1)


def on_images(scenario):
    recorder = MemoryRecorder()
    flown = fly_in_memory(scenario, recorder=recorder)
    errors, exposures = bearing_errors_arcsec(flown, recorder.uplink), len(flown.time_s)
    tracks = count_of(Event.TRACK_CONFIRMED, flown)
    return *range_at(flown.estimates, -1), tracks, 100 * len(errors) / exposures, *rms(errors)


def approach(scenario):
    """The range is judged at the last estimate before the LIDAR's first echo."""
    flown = fly_in_memory(scenario)
    estimates, modes = flown.estimates, flown.records[packets.GUIDANCE]["mode"]
    reached = np.flatnonzero(estimates.true_range < scenario.lidar.max_range_m)
    last = range_at(estimates, reached[0] - 1) if len(reached) else (math.nan, math.nan, False)
    holds = modes[-1] == Mode.HOLD and math.dist(flown.relative[-1, :3], (0, 100, 0)) <= 2
    return (
        *last,
        count_of(Event.TRACK_CONFIRMED, flown),
        Mode.FINAL_APPROACH in modes,
        holds,
        flown.least_range_m,
    )


def ranging_rows(bench):
    def far_range(changes):
        return bench.over_seeds(on_angles, "far-range", changes, SEEDS)[:, 0]

    usual = far_range({})
    percent, sigmas, held, tracks, seen, *errors = bench.over_seeds(on_images, "pixels", {}, SEEDS).T
    yield rows.figure("far-range: range error at the end, rms (%)", rms(usual))
    yield rows.figure("pixels: the same", rms(percent))
    yield rows.rms_ratio("pixels: over that of far-range", percent, usual, 1)
    yield rows.failed_runs(
        "pixels: last intervals of 30 that miss the truth", held == 0, rows.INTERVAL_MISS_RATE
    )
    yield rows.figure("pixels: range error at the end, worst (σ)", sigmas.max())
    yield rows.requirement("pixels: runs of 30 with one track", np.sum(tracks == 1), least=SEEDS)
    yield rows.figure("pixels: images that show the target (%)", seen.mean())
    for way, each in zip(("along", "across"), errors, strict=True):
        yield rows.figure(f"pixels: error of a bearing {way} the columns, rms (″)", rms(each))
    alike = {"camera.noise_arcsec": float(rms(errors, None)), "camera.eclipses": True}
    yield rows.figure("far-range with that noise, white, and eclipses (%)", rms(far_range(alike)))
    yield rows.figure("far-range misaligned by 60″ (%)", rms(far_range({"camera.misalignment_arcsec": 60})))
    for name, changes in (
        ("a target of 5 m", {"target.size_m": 5}),
        ("a lens calibrated to 30″", {"imager.calibration_arcsec": 30}),
    ):
        percent, _, held, *_ = bench.over_seeds(on_images, "pixels", changes, 10).T
        yield rows.figure(f"pixels, {name}: range error at the end, rms (%)", rms(percent))
        yield rows.figure(f"pixels, {name}: runs of 10 whose last interval holds the truth", held.sum())


def rendezvous_rows(bench):
    runs = bench.over_seeds(approach, "rendezvous", CAMERA, SEEDS)
    percent, sigmas, held, tracks, handed_over, holds, least_m = runs.T
    yield rows.requirement(
        "rendezvous: runs of 30 that hand over to the LIDAR", handed_over.sum(), least=SEEDS
    )
    yield rows.figure("rendezvous: runs of 30 that end within 2 m of the hold", holds.sum())
    yield rows.figure("rendezvous: runs of 30 with one track", np.sum(tracks == 1))
    yield rows.figure("rendezvous: range error before the first echo, rms (%)", rms(percent))
    yield rows.figure("rendezvous: the same, worst (σ)", sigmas.max())
    yield rows.figure("rendezvous: runs of 30 whose interval then holds the truth", held.sum())
    yield rows.keeps_out("rendezvous: least range (m)", least_m)


def pixels(bench):
    yield from ranging_rows(bench)
    yield from rendezvous_rows(bench)
