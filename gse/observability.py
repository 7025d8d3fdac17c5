"""Can bearings alone show the range? The test of Lovell and Lee."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fsw import packets
from fsw.errors import InputError
from fsw.packets.parameters import ARCSECOND
from fsw.wire import Packets
from gse.astro.arrays import Floats
from gse.astro.field import MU
from gse.report.digest import Digest
from gse.report.page import BLUE, GREEN, PALETTE, Chart, Page
from gse.report.words import length
from gse.run.recording import Recording, pieces

OBSERVABILITY = "observability.html"
_MU_KM = MU * 1e-9
_RANK_TOLERANCE = 1e-13  # A condition number beyond its inverse is rounding.
_COMPLEX_STEP = 1e-30
_WEAKEST_CURVE_ARCSEC = 50  # Against a few arcseconds of bias and model error, that gives the range to 10 %.


def _dot(a: NDArray[np.complex128], b: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.asarray(np.sum(a * b, axis=-1, keepdims=True))


def _acceleration(r: NDArray[np.complex128], v: NDArray[np.complex128], a: float) -> NDArray[np.complex128]:
    """Eq. 6."""
    spin = np.array([0, 0, np.sqrt(_MU_KM / a**3)])
    from_earth = r + np.array([a, 0, 0])
    pull = -_MU_KM * from_earth / _dot(from_earth, from_earth) ** 1.5
    return np.asarray(pull - 2 * np.cross(spin, v) - np.cross(spin, np.cross(spin, from_earth)))


def _lie_derivatives(states: NDArray[np.complex128], a: float) -> NDArray[np.complex128]:
    """The line of sight, and its first and second derivatives in time."""
    r, v = states[..., :3], states[..., 3:]
    acceleration, distance = _acceleration(r, v, a), np.sqrt(_dot(r, r))
    sight = r / distance
    opening = _dot(sight, v)
    turning = (v - opening * sight) / distance
    bending = acceleration - 2 * opening * turning - (_dot(turning, v) + _dot(sight, acceleration)) * sight
    return np.concatenate([sight, turning, bending / distance], axis=-1)


def singular_values(states: Floats, radius_m: float) -> Floats:
    """Of the 9 by 6 matrix of Eq. 8, in km and s, about a circular orbit.

    A complex step gives the partials to rounding. Eq. 12 as printed has a wrong power of the range.
    """
    nudged = states[:, None, :] / 1e3 + 1j * _COMPLEX_STEP * np.eye(6)
    matrices = _lie_derivatives(nudged, radius_m / 1e3).imag / _COMPLEX_STEP
    return np.asarray(np.linalg.svd(matrices, compute_uv=False), float)


def proposition_one(states: Floats, radius_m: float) -> Floats:
    """The volume spanned by unit position, inertial velocity and Eq. 20 or 21. Above zero suffices."""
    a, (r, v) = radius_m / 1e3, np.hsplit((states / 1e3).astype(np.complex128), 2)
    spin = np.array([0, 0, np.sqrt(_MU_KM / a**3)])
    first = (
        _acceleration(r, v, a) - _acceleration(r * (1 + 1j * _COMPLEX_STEP), v, a).imag / _COMPLEX_STEP
    ).real
    head_on = ~np.cross(r, v).any(axis=1, keepdims=True)
    vectors = np.stack(
        [r.real, (v + np.cross(spin, r)).real, first + 2 * np.cross(spin, v.real) * ~head_on], axis=1
    )
    return np.asarray(
        np.abs(np.linalg.det(vectors / (np.linalg.norm(vectors, axis=2, keepdims=True) + 1e-300)))
    )


def _orbit_radius(recording: Recording) -> float:
    for piece in pieces(recording.uplink):
        for fix in Packets(piece)[packets.GNSS]:
            radius, speed = np.linalg.norm(fix["position_m"]), np.linalg.norm(fix["velocity_mps"])
            if radius > 0 and (energy := 2 / radius - speed**2 / MU) > 0:
                return float(1 / energy)
    raise InputError(f"{recording.uplink}: there is no GNSS fix, so the orbit is unknown")


def analyse(folder: Path) -> list[tuple[str, str]]:
    """Along a run's truth, or else its estimates. Writes the page there, and returns the findings."""
    digest = Digest(Recording.open(folder))
    digest.read()
    series = digest.estimates
    if not series:
        raise InputError(f"{folder}: this run has no estimate to follow")
    states = np.where(np.isnan(series["truth"]), series["state"], series["truth"])
    radius = _orbit_radius(digest.recording)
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
