"""The files that the smoother adds to a run's folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats

TARGET_ORBIT, SMOOTHED, RESIDUALS, SOLUTION = "target.oem", "smoothed.csv", "residuals.csv", "solution.json"
SOLUTION_FORMAT = 1
DISAGREEMENT = "disagreement"  # The cause of the one diagnosis that fails a command.


@dataclass(frozen=True)
class Solution:
    diagnoses: list[dict[str, Any]]
    figures: dict[str, Any]
    probability: dict[str, Any]
    ranges: Floats  # Rows of time, range and sigma.
    residuals: Floats  # Rows of time, azimuth, elevation, sigma, and whether it was used.


def read_solution(folder: Path) -> Solution | None:
    if not (folder / SOLUTION).is_file():
        return None
    try:
        stored = json.loads((folder / SOLUTION).read_text("utf-8"))
        if stored["format"] > SOLUTION_FORMAT:
            raise InputError(f"{folder / SOLUTION}: this is format {stored['format']}; upgrade relnav")
        ranges, residuals = _columns(folder / SMOOTHED, 0, 8, 9), _columns(folder / RESIDUALS, 0, 2, 3, 4, 5)
        return Solution(stored["diagnoses"], stored["figures"], stored["probability"], ranges, residuals)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: {SOLUTION}, {SMOOTHED} or {RESIDUALS} is damaged; remove {SOLUTION}, or smooth again"
        ) from None


def disagrees(summary: dict[str, Any]) -> bool:
    """Of a run's summary, or of that of several targets."""
    runs = [summary, *summary.get("targets", ())]
    return any(each["cause"] == DISAGREEMENT for run in runs for each in run.get("diagnoses", ()))


def _columns(path: Path, *columns: int) -> Floats:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns, ndmin=2, encoding="utf-8-sig")
