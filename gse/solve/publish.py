"""Writes a smoothed solution into a run's folder."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fsw.packets.parameters import ARCSECOND
from gse.astro.arrays import Floats, Times
from gse.astro.frames import relative_rtn
from gse.astro.time import NS, format_utc
from gse.formats import OemVersion, write_oem
from gse.recording.estimates import range_sigmas
from gse.recording.folder import drafted, write_whole
from gse.recording.reader import Recording
from gse.recording.solution import RESIDUALS, SMOOTHED, SOLUTION, SOLUTION_FORMAT, TARGET_ORBIT
from gse.recording.tables import start_smoothed, write_smoothed
from gse.solve.findings import diagnoses, disagreements, target_burns
from gse.solve.smoother.smooth import Smoothed

_PREDICTION_STEP_NS = 10 * NS


def with_prediction(times_ns: Times, predict_h: float) -> Times:
    steps = math.ceil(predict_h * 3600 * NS / _PREDICTION_STEP_NS)
    return np.append(times_ns, times_ns[-1] + _PREDICTION_STEP_NS * np.arange(1, steps + 1))


def publish(
    folder: Path,
    smoothed: Smoothed,
    times_ns: Times,
    origin_ns: int,
    name: str = "TARGET",
    *,
    with_flags: bool = True,
    oem_version: OemVersion = "2.0",
) -> None:
    """`origin_ns` is the zero of the tables' `time_s`. The diagnoses' flags are those of `gse navigate`."""
    found, problem = diagnoses(smoothed), smoothed.posterior.problem
    found += disagreements(smoothed, Recording.open(folder), times_ns)
    if not with_flags:
        found = [each | {"flag": None} for each in found]
    last_seen = format_utc(problem.knots.sightings.times_ns[-1:])[0]
    comments = [
        f"Smoothed from bearings, of which the last is of {last_seen}.",
        f"Forces: {problem.observer.forces.describe()}.",
    ]
    solution = {"format": SOLUTION_FORMAT, "diagnoses": found, "figures": _figures(smoothed, origin_ns)}
    solution["probability"] = _probability(smoothed, origin_ns)
    with drafted(folder / TARGET_ORBIT) as orbit:  # It comes last, so that it never lacks its diagnoses.
        with drafted(folder / SMOOTHED) as draft, draft.open("w", encoding="utf-8") as table:
            start_smoothed(table)
            chunks = _target(smoothed, times_ns, origin_ns, table)
            write_oem(orbit, name, chunks, comments=comments, version=oem_version)
        _write_residuals(folder / RESIDUALS, smoothed, origin_ns)
        write_whole(folder / SOLUTION, json.dumps(solution, indent=1) + "\n")


def _target(
    smoothed: Smoothed, times_ns: Times, origin_ns: int, table: TextIO
) -> Iterator[tuple[Times, Floats, Floats]]:
    for batch_ns, observer, offsets, of_offsets, covariances in smoothed.orbits(times_ns):
        relative = relative_rtn(observer, observer + offsets)
        write_smoothed(
            table, (batch_ns - origin_ns) / NS, batch_ns, relative, range_sigmas(offsets, of_offsets)
        )
        yield batch_ns, observer + offsets, covariances


def _write_residuals(path: Path, smoothed: Smoothed, origin_ns: int) -> None:
    sightings, residuals = smoothed.posterior.problem.knots.sightings, smoothed.residuals
    angles = np.column_stack([residuals.angles_rad, sightings.sigmas_rad]) / ARCSECOND
    columns = (
        ((sightings.times_ns - origin_ns) / NS).tolist(),
        format_utc(sightings.times_ns),
        *angles.T.tolist(),
    )
    with drafted(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write("time_s,utc,azimuth_arcsec,elevation_arcsec,sigma_arcsec,used\n")
        file.writelines(
            map("{:.3f},{},{:.3f},{:.3f},{:.3f},{:d}\n".format, *columns, residuals.kept.tolist())
        )


def _figures(smoothed: Smoothed, origin_ns: int) -> dict[str, Any]:
    posterior, residuals = smoothed.posterior, smoothed.residuals
    problem = posterior.problem
    last_ns = problem.knots.sightings.times_ns[-1:]
    _, _, offsets, covariances, _ = next(smoothed.orbits(last_ns))
    low_m, high_m = smoothed.interval(int(last_ns[0]))
    range_m = float(np.linalg.norm(offsets[0, :3]))
    per_second, per_radian = posterior.sensitivities(problem.knots.bearing_times_s[-1])
    figures = {
        "time_s": (int(last_ns[0]) - origin_ns) / NS,
        "range_m": range_m,
        "range_sigma_m": float(range_sigmas(offsets, covariances)[0]),
        "range_low_m": low_m,
        "range_high_m": high_m,
        "observer_sigma_m": problem.observer.sigma_m,
        "bearings_used": int(residuals.kept.sum()),
        "bearings_rejected": int((~residuals.kept).sum()),
        "residual_rms_arcsec": float(np.sqrt(np.mean(residuals.angles_rad[residuals.kept] ** 2))) / ARCSECOND,
        "range_per_tenth_second_m": 0.1 * per_second * range_m,
        "range_per_10_arcsec_m": 10 * ARCSECOND * per_radian * range_m,
        "forces": problem.observer.forces.describe(),
        "target_burns": [
            {"utc": format_utc(np.array([burn.time_ns]))[0], "delta_v_rtn_mps": burn.delta_v}
            for burn in target_burns(posterior)
        ],
    }
    if problem.assumptions.clock_s:
        figures |= {"clock_offset_s": posterior.camera[2], "clock_sigma_s": posterior.camera_sigmas[2]}
    if problem.assumptions.bias_rad:
        figures["bias_arcsec"] = (posterior.camera[:2] / ARCSECOND).tolist()
    return figures


def _probability(smoothed: Smoothed, origin_ns: int) -> dict[str, Any]:
    """Of the range at the middle of the arc, by its logarithm, where it is over 1e-3 of the greatest."""
    profile, problem = smoothed.posterior.profile, smoothed.posterior.problem
    log_ranges, weights = profile.density
    density = weights / np.gradient(log_ranges) if len(weights) > 1 else weights
    first, last = np.flatnonzero(density > 1e-3 * density.max())[[0, -1]]
    return {
        "time_s": problem.knots.times_s[problem.anchor] + (problem.observer.start_ns - origin_ns) / NS,
        "ranges_m": np.exp(log_ranges[first : last + 1]).round(4).tolist(),
        "density": (density[first : last + 1] / density.max()).round(6).tolist(),
    }
