"""`gse observability`: the test of Lovell and Lee along a run, as findings and a page."""

from pathlib import Path

import numpy as np

from fsw import packets
from fsw.errors import InputError
from fsw.packets.parameters import ARCSECOND
from fsw.wire import Packets
from gse.astro.field import MU
from gse.astro.frames import to_gcrf
from gse.recording.reader import Recording, pieces
from gse.recording.vehicle import has_earth_fixed_gnss, uplinked_vehicle
from gse.report.digest import Digest
from gse.report.page import BLUE, GREEN, PALETTE, Chart, Page
from gse.report.words import length
from gse.solve.observability import proposition_one, singular_values

OBSERVABILITY = "observability.html"
_RANK_TOLERANCE = 1e-13  # A condition number beyond its inverse is rounding.
_WEAKEST_CURVE_ARCSEC = 50  # Against a few arcseconds of bias and model error, that gives the range to 10 %.


def _orbit_radius(recording: Recording) -> float:
    earth_fixed = has_earth_fixed_gnss(uplinked_vehicle(recording))
    for piece in pieces(recording.uplink):
        for fix in Packets(piece)[packets.GNSS]:
            state = np.append(fix["position_m"], fix["velocity_mps"])[None]
            inertial = to_gcrf("ITRF", np.array([int(fix["time_ns"])]), state) if earth_fixed else state
            radius, speed = np.linalg.norm(inertial.reshape(2, 3), axis=1)
            if radius > 0 and (energy := 2 / radius - speed**2 / MU) > 0:
                return float(1 / energy)
    raise InputError(f"{recording.uplink}: there is no GNSS fix, so the orbit is unknown")


def analyse(folder: Path) -> list[tuple[str, str]]:
    """Along a run's truth, or else its estimates. Writes the page there, and returns the findings."""
    recording = Recording.open(folder)
    series = Digest.of(recording).estimates
    if not series:
        raise InputError(f"{folder}: this run has no estimate to follow")
    states = np.where(np.isnan(series["truth"]), series["state"], series["truth"])
    radius = _orbit_radius(recording)
    values, volume = singular_values(states, radius), proposition_one(states, radius)
    condition = values[:, 0] / np.maximum(values[:, -1], 1e-300)
    full_rank = float(np.mean(condition < 1 / _RANK_TOLERANCE))
    distance = float(np.median(np.linalg.norm(states[:, :3], axis=1)))
    smallest = np.mean(np.log10(np.maximum(values[:, -1], 1e-300)))
    findings = [
        ("smallest singular value", f"10^{smallest:.2f} (mean of the logarithm; km and s)"),
        ("condition number", f"10^{np.mean(np.log10(condition)):.2f}"),
        ("full rank", f"{full_rank:.0%} of the time"),
        ("Proposition 1 holds", f"{np.mean(volume > 1e-9):.0%} of the time"),
        ("verdict", _verdict(full_rank, distance, radius)),
    ]
    page = Page(f"relnav: observability of {folder.resolve().name}")
    page.table(findings)
    spectrum = Chart("time (s)", "singular values", log=True, height=380)
    for index in range(6):
        spectrum.line(series["time_s"], values[:, index], f"σ{index + 1}", PALETTE[index])
    page.section(
        "The Lie-derivative matrix", "Two-body motion about a circular orbit; burns and J2 are left out."
    )
    page.charts(spectrum)
    page.charts(
        Chart("time (s)", "condition number", log=True).line(series["time_s"], condition, "", BLUE),
        Chart("time (s)", "Proposition 1: volume").line(series["time_s"], volume, "", GREEN),
    )
    page.write(folder / OBSERVABILITY)
    return findings


def _verdict(full_rank: float, distance: float, radius: float) -> str:
    """Rank says whether the range is there at all; the curve of the orbit says how strongly."""
    curve = distance / (2 * radius) / ARCSECOND
    if full_rank < 0.5:
        rank = (
            "The matrix is rank-deficient, so this test, which is only sufficient, does not show the range."
        )
    else:
        rank = "The matrix has full rank, so in principle range can be seen from bearings alone."
    if curve < _WEAKEST_CURVE_ARCSEC:
        practice = "too little for a real camera: in practice range needs a manoeuvre or a LIDAR here"
    else:
        practice = "enough for a real camera to find the range within a few orbits"
    bend = f"At {length(distance)} the curve of the orbit bends the line of sight by {curve:,.0f}″"
    return f"{rank} {bend}, which is {practice}."
