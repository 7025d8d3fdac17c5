"""Writing a CCSDS Orbit Ephemeris Message as KVN: version 2.0 (502.0-B-2) with covariance, or 1.0 for GMAT.

Outside its testing mode GMAT reads version 1.0 alone, which has no covariance, and refuses GCRF and ICRF.
"""

import re
import shutil
import textwrap
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import Literal

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.frames import rotate_states
from gse.astro.orientation import eme2000_from_gcrf
from gse.astro.time import format_utc

OemVersion = Literal["1.0", "2.0"]

_FRAMES = {"1.0": "EME2000", "2.0": "GCRF"}
_HEADER = """\
CCSDS_OEM_VERS = {version}
{comments}CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}
ORIGINATOR = RELNAV

META_START
OBJECT_NAME = {name}
OBJECT_ID = UNKNOWN
CENTER_NAME = EARTH
REF_FRAME = {frame}
TIME_SYSTEM = UTC
START_TIME = {start}
STOP_TIME = {stop}
INTERPOLATION = LAGRANGE
INTERPOLATION_DEGREE = {degree}
META_STOP

"""
_DEGREE = 5  # follows a low orbit to a few centimetres at a step of 60 s
_COMMENT_WIDTH = 100
_STATE = "%s" + 3 * " %.9f" + 3 * " %.12f" + "\n"
# All 16 digits that the standard allows: an angles-only covariance is long and thin, and rounding it
# could make it indefinite.
_COVARIANCE = "EPOCH = %s\n" + "".join(" ".join(row * ["%.15e"]) + "\n" for row in range(1, 7))
_LOWER_ROWS, _LOWER_COLUMNS = np.tril_indices(6)


def write_oem(
    path: Path,
    name: str,
    chunks: Iterable[tuple[Times, Floats, Floats]],
    *,
    comments: Iterable[str] = (),
    version: OemVersion = "2.0",
) -> None:
    """Write chunks of times, (N, 6) states and (N, 6, 6) covariances, in GCRF and in time order.

    The header needs the last time and all states precede all covariances, so both wait in temporary files.
    """
    ends_ns: list[int] = []
    count = 0
    with TemporaryFile("w+", dir=path.parent) as states, TemporaryFile("w+", dir=path.parent) as covariances:
        for times_ns, states_m, covariances_m2 in chunks:
            epochs = _epochs(times_ns, "ns")
            if version == "1.0":
                states_m = rotate_states(eme2000_from_gcrf(times_ns), states_m)
            else:
                triangles = covariances_m2[:, _LOWER_ROWS, _LOWER_COLUMNS] / 1e6
                covariances.writelines(_lines(_COVARIANCE, epochs, triangles))
            states.writelines(_lines(_STATE, epochs, states_m / 1e3))
            ends_ns += [*times_ns[:1], *times_ns[-1:]]
            count += len(epochs)
        if not count:
            raise InputError(f"{path}: there are no states to write")
        with path.open("w", encoding="ascii", newline="\n") as file:
            file.write(_header(version, name, comments, ends_ns[0], ends_ns[-1], count))
            states.seek(0)
            shutil.copyfileobj(states, file)
            if covariances.tell():
                covariances.seek(0)
                file.write("\nCOVARIANCE_START\n")
                shutil.copyfileobj(covariances, file)
                file.write("COVARIANCE_STOP\n")


def _header(
    version: OemVersion, name: str, comments: Iterable[str], first_ns: int, last_ns: int, count: int
) -> str:
    # Some readers keep only microseconds of the span, so it is rounded outwards to hold every state still.
    start, stop = _epochs(np.array([first_ns // 1000, -(-last_ns // 1000)]) * 1000, "us")
    lines = (line for comment in comments for line in textwrap.wrap(comment, _COMMENT_WIDTH))
    return _HEADER.format(
        version=version,
        frame=_FRAMES[version],
        comments="".join(f"COMMENT {re.sub(r'[^ -~]', '?', line)}\n" for line in lines),
        now=datetime.now(UTC),
        name=_plain(name),
        start=start,
        stop=stop,
        degree=min(_DEGREE, max(count - 1, 1)),
    )


def _epochs(times_ns: Times, unit: Literal["us", "ns"]) -> list[str]:
    return [text.removesuffix("Z") for text in format_utc(times_ns, unit)]


def _lines(template: str, epochs: list[str], rows: Floats) -> Iterable[str]:
    return (template % (epoch, *row) for epoch, row in zip(epochs, rows.tolist(), strict=True))


def _plain(name: str) -> str:
    """One short line of ASCII with none of KVN's own punctuation."""
    return re.sub(r"[^-A-Za-z0-9 ()/+.]", "_", " ".join(name.split()))[:80] or "UNKNOWN"
