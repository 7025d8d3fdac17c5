"""Writing a CCSDS Orbit Ephemeris Message (502.0-B-2) with covariance, as KVN."""

import re
import shutil
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats, Times
from gse.astro.time import format_gps

# GPS time has no leap seconds for the next reader to get wrong.
_HEADER = """\
CCSDS_OEM_VERS = 2.0
CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}
ORIGINATOR = RELNAV

META_START
OBJECT_NAME = {name}
OBJECT_ID = UNKNOWN
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = GPS
START_TIME = {start}
STOP_TIME = {stop}
META_STOP

"""
_STATE = "{}" + 3 * " {:.9f}" + 3 * " {:.12f}" + "\n"
# All 16 digits that the standard allows: an angles-only covariance is long and thin, and rounding it
# could make it indefinite.
_COVARIANCE = "EPOCH = {}\n" + "".join(" ".join(row * ["{:.15e}"]) + "\n" for row in range(1, 7))
_LOWER_ROWS, _LOWER_COLUMNS = np.tril_indices(6)


def write_oem(path: Path, name: str, chunks: Iterable[tuple[Times, Floats, Floats]]) -> None:
    """Write chunks of times, (N, 6) states and (N, 6, 6) covariances, in GCRF and in time order.

    The header needs the last time and all states precede all covariances, so both wait in temporary files.
    """
    span: list[str] = []
    with TemporaryFile("w+", dir=path.parent) as states, TemporaryFile("w+", dir=path.parent) as covariances:
        for times_ns, states_m, covariances_m2 in chunks:
            epochs = format_gps(times_ns)
            states.writelines(_lines(_STATE, epochs, states_m / 1e3))
            triangles = covariances_m2[:, _LOWER_ROWS, _LOWER_COLUMNS] / 1e6
            covariances.writelines(_lines(_COVARIANCE, epochs, triangles))
            span = (span or epochs)[:1] + (epochs or span)[-1:]
        if not span:
            raise InputError(f"{path}: there are no states to write")
        with path.open("w", encoding="ascii", newline="\n") as file:
            file.write(_HEADER.format(now=datetime.now(UTC), name=_plain(name), start=span[0], stop=span[1]))
            for spool, ending in ((states, "\nCOVARIANCE_START\n"), (covariances, "COVARIANCE_STOP\n")):
                spool.seek(0)
                shutil.copyfileobj(spool, file)
                file.write(ending)


def _lines(template: str, epochs: list[str], rows: Floats) -> Iterable[str]:
    return (template.format(epoch, *row) for epoch, row in zip(epochs, rows.tolist(), strict=True))


def _plain(name: str) -> str:
    """One short line of ASCII with none of KVN's own punctuation."""
    return re.sub(r"[^-A-Za-z0-9 ()/+.]", "_", " ".join(name.split()))[:80] or "UNKNOWN"
