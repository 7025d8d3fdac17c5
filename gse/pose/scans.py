"""Users' scans, found and solved."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fsw.errors import InputError
from fsw.pose import Fit, Model, Solver
from gse.formats.clouds import SUFFIXES, read_cloud
from gse.formats.clouds.cloud import Cloud

MOST_SCANS = 10_000
_MOST_NOTES = 20
_UNLIKE_SIZES = 5  # The ratio of a scan's size to the model's at which one unit is likely wrong.


@dataclass(frozen=True, eq=False)
class Scan:
    path: Path
    fit: Fit | None  # In the file's axes. None if the file cannot be used.
    notes: tuple[str, ...]

    @property
    def status(self) -> str:
        return self.fit.status.name.lower().replace("_", "-") if self.fit else "unreadable"

    @property
    def solved(self) -> bool:
        return bool(self.fit and self.fit.solved)


def list_scans(sources: Sequence[Path], model: Path) -> list[Path]:
    """The files that are named, and those in the folders that are named, of which the model is no scan."""
    paths = []
    for source in sources:
        if not source.exists():
            raise InputError(f"{source}: there is no such file or folder")
        paths += _scans_in(source, model) if source.is_dir() else [source]
    if len(paths) > MOST_SCANS:
        raise InputError(f"{sources[0]}: there are {len(paths):,} scans, and {MOST_SCANS:,} is the most")
    return paths


def _scans_in(folder: Path, model: Path) -> list[Path]:
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(".") and not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    paths = [path for path in paths if path.name.lower().removesuffix(".gz").endswith(SUFFIXES)]
    paths = [path for path in paths if path.resolve() != model.resolve()]
    if not paths:
        raise InputError(f"{folder}: holds no PLY, PCD, XYZ or CSV scan (folders inside it are not searched)")
    # So that scan-9 comes before scan-10.
    return sorted(paths, key=lambda path: (re.sub(r"\d+", lambda run: run[0].zfill(30), path.name), path))


def require_readable(paths: Sequence[Path], unit_m: float) -> None:
    """Refuses the scans if none can be used, before any long work."""
    causes = []
    for path in paths:
        try:
            read_cloud(path, unit_m)
            return
        except InputError as error:
            causes.append(str(error))
    raise InputError(causes[0] + "; nor can any other scan be used" * (len(paths) > 1))


def solve_scans(
    paths: Sequence[Path], model: Model, unit_m: float, *, track: bool
) -> Iterator[tuple[Scan, Cloud | None]]:
    """Each with its cloud, of which no more than one need be in memory."""
    solver = Solver(model)
    for path in paths:
        try:
            cloud = read_cloud(path, unit_m)
        except InputError as error:
            yield Scan(path, None, (str(error).removeprefix(f"{path}: "),)), None
            continue
        if not track:
            solver.forget()
        fit = solver.process(cloud.points - cloud.sensor)
        fit = replace(fit, position_m=fit.position_m + cloud.sensor, centre_m=fit.centre_m + cloud.sensor)
        yield Scan(path, fit, (*cloud.notes, *_doubts(cloud, fit, model))), cloud


def _doubts(cloud: Cloud, fit: Fit, model: Model) -> Iterator[str]:
    if len(cloud.points) < 2:
        return
    middle = np.median(cloud.points, axis=0)
    ratio = np.quantile(np.linalg.norm(cloud.points - middle, axis=1), 0.75) / (model.radius_m / 2)
    if not fit.solved and not 1 / _UNLIKE_SIZES < ratio < _UNLIKE_SIZES:
        size = "larger" if ratio > 1 else "smaller"
        yield f"the scan is far {size} than the model; check --unit and --model-unit"
    if np.linalg.norm(middle - cloud.sensor) < model.radius_m / 2:
        yield "the origin lies among the points, but the sensor is taken to be there"


def gathered_notes(scans: Sequence[Scan]) -> list[str]:
    """One for all the scans whose notes differ only in their numbers. Those on unusable files come first."""
    sharing = defaultdict(list)
    for scan in sorted(scans, key=lambda scan: scan.fit is not None):
        for note in scan.notes:
            sharing[re.sub(r"\d[\d,.]*", "", note) if scan.fit else scan.path].append((scan.path.name, note))
    notes = [
        f"{name}{f' and {len(others):,} more' * bool(others)}: {note}"
        for (name, note), *others in sharing.values()
    ]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"there are {len(notes) - _MOST_NOTES:,} more such notes in poses.csv"]
    return notes
