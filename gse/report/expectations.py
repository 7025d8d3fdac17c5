"""An `[expect]` table: limits on the figures of a summary, and the verdicts on them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fsw.errors import InputError
from gse.formats.fields import at
from gse.recording.folder import dotted_entries
from gse.report.figures import STATES, figure, full_name


def shown(value: Any) -> str:
    """A figure or a limit, as TOML would have it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Expectation:
    figure: str
    low: float = -math.inf
    high: float = math.inf
    allowed: tuple[Any, ...] = ()

    @property
    def wanted(self) -> str:
        ends = [
            f"{words} {shown(end)}"
            for words, end in (("at least", self.low), ("at most", self.high))
            if math.isfinite(end)
        ]
        return " or ".join(map(shown, self.allowed)) or " and ".join(ends)

    def is_met_by(self, value: Any) -> bool:
        if self.allowed:
            return value in self.allowed
        return value is not None and bool(self.low <= value <= self.high)


def by_figure(table: Any) -> dict[str, Any]:
    """The table as written, under its figures' full names."""
    entries = dotted_entries("expect", table)
    with at("expect"):
        return {full_name(name): limits for name, limits in entries.items()}


def parse_expectations(table: Any) -> list[Expectation]:
    expectations = []
    for name, limits in by_figure(table).items():
        with at(f"expect: {name}"):
            expectations.append(_state(name, limits) if name in STATES else _number(name, limits))
    return expectations


def _state(name: str, limits: Any) -> Expectation:
    wanted = limits["is"] if isinstance(limits, dict) and set(limits) == {"is"} else []
    allowed = tuple(wanted) if isinstance(wanted, list) else (wanted,)
    if not allowed or any(value not in STATES[name] for value in allowed):
        values = ", ".join(map(shown, STATES[name]))
        raise InputError(f"expected {{ is = ... }} with one or a list of {values}; not {limits!r:.60}")
    return Expectation(name, allowed=allowed)


def _number(name: str, limits: Any) -> Expectation:
    if not (isinstance(limits, dict) and limits and set(limits) <= {"min", "max"}):
        raise InputError(f"expected a table of min, max or both, such as {{ max = 4 }}, not {limits!r:.60}")
    for end, value in limits.items():
        if type(value) not in (int, float) or not abs(value) < 1e300:
            raise InputError(f"{end} must be a finite number, not {value!r:.60}")
    expectation = Expectation(name, limits.get("min", -math.inf), limits.get("max", math.inf))
    if expectation.low > expectation.high:
        raise InputError("min is above max")
    return expectation


def with_verdicts(summary: dict[str, Any], expectations: Iterable[Expectation]) -> dict[str, Any]:
    """The summary gains `expectations`, if there are any. A figure that is missing or NaN is a miss."""
    verdicts = []
    for each in expectations:
        value = figure(summary, each.figure)
        value = None if isinstance(value, float) and math.isnan(value) else value
        verdicts.append(
            {"figure": each.figure, "wanted": each.wanted, "value": value, "met": each.is_met_by(value)}
        )
    return summary | {"expectations": verdicts} if verdicts else summary


def verdict_text(verdict: Mapping[str, Any]) -> str:
    value = "missing" if verdict["value"] is None else shown(verdict["value"])
    return f"{verdict['figure']} is {value}, expected {verdict['wanted']}"


def misses(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [verdict for verdict in summary.get("expectations", ()) if not verdict["met"]]
