"""estimates.csv, tracks.csv and truth.csv."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from fsw.errors import InputError
from fsw.packets import Filter, Health
from fsw.wire import Records
from gse.astro.arrays import Floats, Times
from gse.astro.time import format_utc
from gse.recording.estimates import Estimates

ESTIMATES, TRUTH, TRACKS = "estimates.csv", "truth.csv", "tracks.csv"
_STATE_COLUMNS = ["radial_m", "along_m", "cross_m", "radial_mps", "along_mps", "cross_mps"]
_TRUTH_COLUMNS = ["time_s", "utc", *_STATE_COLUMNS]
_ESTIMATE_COLUMNS = [
    *_TRUTH_COLUMNS,
    "range_m",
    "range_sigma_m",
    *(name.replace("_", "_sigma_") for name in _STATE_COLUMNS),
    "age_s",
    "filter",
]
_INTERVAL_COLUMNS = ["range_low_m", "range_high_m"]
_STATE_ROW = "%.3f,%s" + ",%.6f" * 3 + ",%.9f" * 3
_SAME_TIME_S = 6e-4  # time_s is written to the millisecond.


def truth_name(target: int) -> str:
    """Of the scenario's target, which is 0, or of a further one."""
    return f"truth-{target + 1}.csv" if target else TRUTH


def start_table(file: TextIO, *, estimates: bool, intervals: bool = False) -> None:
    columns = _ESTIMATE_COLUMNS if estimates else _TRUTH_COLUMNS
    file.write(",".join(columns + _INTERVAL_COLUMNS * intervals) + "\n")


def write_truth(file: TextIO, time_s: Floats, times_ns: Times, states: Floats) -> None:
    rows = zip(time_s.tolist(), format_utc(times_ns), *states.T.tolist(), strict=True)
    file.write("".join(_STATE_ROW % row + "\n" for row in rows))
    file.flush()


def write_estimates(file: TextIO, estimates: Estimates, *, intervals: bool) -> None:
    navigation = estimates.navigation
    numbers = np.column_stack(
        [estimates.state, estimates.range, estimates.range_sigma, estimates.sigma, navigation["age_s"]]
    )
    labels = {number: Filter.label_of(number) for number in np.unique(navigation["filter"]).tolist()}
    filters = [labels[number] for number in navigation["filter"].tolist()]
    utc = format_utc(navigation["time_ns"].astype(np.int64))
    template = _STATE_ROW + ",%.6f" + ",%.6g" * 8 + ",%s" + ",%.6f,%.6f" * intervals + "\n"
    ends = estimates.interval.T.tolist() if intervals else []
    rows = zip(estimates.time_s.tolist(), utc, *numbers.T.tolist(), filters, *ends, strict=True)
    file.writelines(template % row for row in rows)


def start_tracks(file: TextIO) -> None:
    columns = [*_ESTIMATE_COLUMNS[:-1], *_INTERVAL_COLUMNS, "track", "chosen", "health"]
    file.write(",".join(columns) + "\n")


def write_tracks(file: TextIO, time_s: Floats, records: Records) -> None:
    estimates = Estimates(time_s, records, np.empty(0))
    ranges = estimates.range, estimates.range_sigma
    ends = records["low_m"], records["high_m"]
    numbers = np.column_stack([estimates.state, *ranges, estimates.sigma, records["age_s"], *ends])
    words = zip(
        records["number"].tolist(), records["chosen"].tolist(), records["health"].tolist(), strict=True
    )
    rows = zip(
        time_s.tolist(), format_utc(records["time_ns"].astype(np.int64)), numbers.tolist(), words, strict=True
    )
    template = _STATE_ROW + ",%.6f" + ",%.6g" * 8 + ",%.6f,%.6f,%d,%s,%s\n"
    file.writelines(
        template % (time, utc, *values, number, str(bool(chosen)).lower(), Health.label_of(health))
        for time, utc, values, (number, chosen, health) in rows
    )


def start_smoothed(file: TextIO) -> None:
    file.write(",".join(_ESTIMATE_COLUMNS[: len(_TRUTH_COLUMNS) + 2]) + "\n")


def write_smoothed(file: TextIO, time_s: Floats, times_ns: Times, states: Floats, sigmas_m: Floats) -> None:
    numbers = np.column_stack([states, np.linalg.norm(states[:, :3], axis=1), sigmas_m])
    rows = zip(time_s.tolist(), format_utc(times_ns), *numbers.T.tolist(), strict=True)
    file.writelines((_STATE_ROW + ",%.6f,%.6g\n") % row for row in rows)


class TruthReader:
    """Looks up rising times in a truth.csv, which need not exist."""

    def __init__(self, path: Path) -> None:
        self._rows = truth_rows(path) if path.is_file() else iter(())
        self._row = next(self._rows, None)

    def at(self, time_s: Floats) -> Floats:
        states = np.full((len(time_s), 6), np.nan)
        for index, wanted in enumerate(time_s.tolist()):
            while self._row and self._row[0] < wanted - _SAME_TIME_S:
                self._row = next(self._rows, None)
            if self._row and self._row[0] < wanted + _SAME_TIME_S:
                states[index] = self._row[1:]
        return states


def truth_rows(path: Path) -> Iterator[list[float]]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline()
        if header.endswith("\n") and header.strip().split(",")[:8] != _TRUTH_COLUMNS:
            raise InputError(f"{path}, line 1: the columns must be {','.join(_TRUTH_COLUMNS)}")
        for number, line in enumerate(file, 2):
            if not line.endswith("\n") or not line.strip():  # A killed run may leave half a row.
                continue
            cells = line.split(",")
            try:
                yield [float(cells[column]) for column in (0, 2, 3, 4, 5, 6, 7)]
            except (ValueError, IndexError):
                raise InputError(f"{path}, line {number}: expected a time, a date and six numbers") from None
