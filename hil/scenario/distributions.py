"""The distributions of a `[dispersions]` table: how they are written, and how they are drawn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any, TypeGuard

import numpy as np

from fsw.errors import InputError
from hil.scenario.places import full_key, nearest, value_type

LET = "let"  # Keys under it are no part of a scenario. They are drawn for `times` to use.
_KINDS = ("uniform", "log_uniform", "normal", "choice")
_NUMBER_OPTIONS = ("either_sign", "times")
_LARGEST = 1e15  # Beyond any key's range, and a float still holds every whole number up to it.

ValueOf = Callable[[str], float]


@dataclass(frozen=True)
class Number:
    kind: str
    first: float
    second: float
    whole: bool
    either_sign: bool
    times: tuple[str, ...]

    def draw(self, random: np.random.Generator, value_of: ValueOf) -> float:
        if self.kind == "normal":
            value = random.normal(self.first, self.second)
        elif self.kind == "log_uniform":
            value = self.first * (self.second / self.first) ** random.random()
        elif self.whole and not self.times:
            value = int(random.integers(math.ceil(self.first), math.floor(self.second), endpoint=True))
        else:
            value = random.uniform(self.first, self.second)
        if self.either_sign and random.random() < 0.5:
            value = -value
        value = value * math.prod(map(value_of, self.times)) + 0.0  # The sum turns -0.0 into 0.0.
        return round(value) if self.whole and math.isfinite(value) else float(value)


@dataclass(frozen=True)
class Date:
    first: datetime
    last: datetime

    def draw(self, random: np.random.Generator) -> str:
        seconds = int(random.integers(int((self.last - self.first).total_seconds()), endpoint=True))
        return f"{self.first + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True)
class Choice:
    options: tuple[Any, ...]  # Each is a value, a distribution, or a table or list that holds either.
    chances: tuple[float, ...]


def draw(entry: Any, random: np.random.Generator, value_of: ValueOf) -> Any:
    """`value_of` gives the keys that `times` names."""
    if isinstance(entry, Number):
        return entry.draw(random, value_of)
    if isinstance(entry, Date):
        return entry.draw(random)
    if isinstance(entry, Choice):
        return draw(entry.options[random.choice(len(entry.options), p=entry.chances)], random, value_of)
    if isinstance(entry, dict):
        return {name: draw(inner, random, value_of) for name, inner in entry.items()}
    if isinstance(entry, list):
        return [draw(inner, random, value_of) for inner in entry]
    return entry


def leaves(key: str, entry: Any) -> Iterator[tuple[str, Any]]:
    """Every single value that the entry may set, or its distribution, with its key."""
    if isinstance(entry, Choice):
        for option in entry.options:
            yield from leaves(key, option)
    elif isinstance(entry, dict | list):
        for name, inner in entry.items() if isinstance(entry, dict) else enumerate(entry):
            yield from leaves(f"{key}.{name}", inner)
    else:
        yield key, entry


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= _LARGEST


def type_at(key: str) -> Any:
    return float if key.startswith(f"{LET}.") else value_type(key)


def parse(key: str, written: Any) -> Number | Date | Choice:
    held = type_at(key)
    if not isinstance(written, dict):
        raise InputError(f"{key}: expected a table such as {{ uniform = [1, 2] }}, not {written!r:.60}")
    kinds = [name for name in written if name in _KINDS]
    if len(kinds) != 1:
        found = f", not {' and '.join(kinds or written):.60}" if written else ""
        raise InputError(f"{key}: give one of {', '.join(_KINDS)}{found}")
    kind = kinds[0]
    options = ("weights",) if kind == "choice" else () if key == "start_utc" else _NUMBER_OPTIONS
    for name in written:
        if name not in (kind, *options):
            hint = f"; the nearest is {nearest(name, options)}" if options else ""
            raise InputError(f"{key}: {kind} takes no {name!r:.60}{hint}")
    if kind == "choice":
        return _choice(key, written)
    if key == "start_utc" and kind == "uniform":
        return _date(key, written[kind])
    if held not in (int, float):
        raise InputError(f"{key}: {kind} draws a number, which this key does not hold; use choice")
    return _number(key, kind, written, held is int)


def _number(key: str, kind: str, written: dict[str, Any], whole: bool) -> Number:
    pair, either_sign, times = written[kind], written.get("either_sign", False), written.get("times", [])
    if not (isinstance(pair, list) and len(pair) == 2 and all(map(is_number, pair))):
        shape = "[mean, sigma]" if kind == "normal" else "[low, high]"
        raise InputError(f"{key}: {kind} takes two numbers, {shape}, not {pair!r:.60}")
    first, second = pair
    times = times if isinstance(times, list) else [times]
    no_whole_number = whole and kind == "uniform" and not times and math.ceil(first) > second
    rules = (
        (kind == "normal" and second < 0, "the sigma of normal must not be negative"),
        (kind != "normal" and first > second, f"{kind} takes the low end first"),
        (kind == "log_uniform" and first <= 0, "log_uniform takes positive ends; either_sign adds a sign"),
        (no_whole_number, "this key holds a whole number, and none lies between these ends"),
        (not isinstance(either_sign, bool), "either_sign is true or false"),
        (not all(isinstance(name, str) for name in times), "times takes a key, or a list of keys"),
    )
    for broken, rule in rules:
        if broken:
            raise InputError(f"{key}: {rule}")
    return Number(kind, first, second, whole, either_sign, tuple(map(full_key, times)))


def _date(key: str, pair: Any) -> Date:
    try:
        ends = [datetime.fromisoformat(str(end)) for end in pair]
        first, last = (end.astimezone(UTC) if end.tzinfo else end.replace(tzinfo=UTC) for end in ends)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{key}: uniform takes two dates here, such as [2024-01-01, 2025-01-01]") from None
    if first > last:
        raise InputError(f"{key}: uniform takes the earlier date first")
    return Date(first, last)


def _choice(key: str, written: dict[str, Any]) -> Choice:
    options = written["choice"]
    if not (isinstance(options, list) and options):
        raise InputError(f"{key}: choice takes a list of one value or more")
    weights = written.get("weights", [1] * len(options))
    fitting = isinstance(weights, list) and len(weights) == len(options) and all(map(is_number, weights))
    if not (fitting and min(weights) >= 0 and sum(weights) > 0):
        raise InputError(f"{key}: weights takes a number for each choice, none negative and not all zero")
    return Choice(tuple(_option(key, each) for each in options), tuple(w / sum(weights) for w in weights))


def _option(key: str, written: Any) -> Any:
    held = type_at(key)
    if isinstance(written, dict):
        if held in (int, float, str, bool) or any(name in _KINDS for name in written):
            return parse(key, written)
        return {name: _option(f"{key}.{name}", inner) for name, inner in written.items()}
    if isinstance(written, list):
        return [_option(f"{key}.{index}", inner) for index, inner in enumerate(written)]
    return written.isoformat() if isinstance(written, date) else written
