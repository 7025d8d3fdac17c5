"""A `[dispersions]` table: which keys are drawn, in what order, and from which stream."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from fsw.errors import InputError
from hil.scenario.distributions import LET, Number, draw, is_number, leaves, parse, type_at
from hil.scenario.places import assign, given, given_or_default, is_within
from hil.scenario.seeds import generator

_NEVER_DRAWN = ("seed", "format", "base", "core_version")


def _scales(key: str, entry: Any) -> list[str]:
    """The keys that `times` names anywhere in an entry."""
    return [name for _, leaf in leaves(key, entry) if isinstance(leaf, Number) for name in leaf.times]


class Dispersions:
    """`pins` are values for keys inside those that are drawn, such as one key of a drawn fault."""

    def __init__(self, written: Mapping[str, Any], pins: Mapping[str, Any]) -> None:
        for key in written:
            if key in _NEVER_DRAWN:
                raise InputError(f"{key} cannot be drawn")
        self._entries = {key: parse(key, entry) for key, entry in written.items()}
        self._pins = pins
        self._order = self._sorted()
        possible = (leaf for key, entry in self._entries.items() for leaf, _ in leaves(key, entry))
        self.keys = list(dict.fromkeys(possible))  # Of every single value that some seed draws.

    def _sorted(self) -> list[str]:
        """A key comes after the tables that hold it, and after the keys that scale it."""
        earlier = {}
        for key, entry in self._entries.items():
            scales = _scales(key, entry)
            for name in scales:
                if type_at(name) not in (int, float):
                    raise InputError(f"{key}: times names {name}, which holds no number")
            earlier[key] = [
                other
                for other in self._entries
                if (other != key and is_within(key, other)) or any(is_within(n, other) for n in scales)
            ]
        try:
            return list(TopologicalSorter(earlier).static_order())
        except CycleError as error:
            raise InputError(f"times goes in a circle: {', '.join(error.args[1])}") from None

    def check_let(self, table: dict[str, Any]) -> None:
        """A value under `let` that scales nothing is a slip of the pen."""
        used = {name for key, entry in self._entries.items() for name in _scales(key, entry)}
        values = table.get(LET, {})
        for key in [f"{LET}.{name}" for name in values] if isinstance(values, dict) else [LET]:
            if key not in used:
                raise InputError(f"{key} is not named by the times of any dispersion")

    def apply(self, table: dict[str, Any], seed: int) -> dict[str, Any]:
        """Draws into the table, and returns the values. A drawn table is merged into the one there."""

        def value_of(name: str) -> float:
            if not is_number(value := given_or_default(table, name)):
                raise InputError(f"times names {name}, which has no value")
            return value

        for key in self._order:
            value, present = (
                draw(self._entries[key], generator(seed, f"draw {key}"), value_of),
                given(table, key),
            )
            assign(
                table,
                key,
                present | value if isinstance(present, dict) and isinstance(value, dict) else value,
            )
            for pinned, pin in self._pins.items():
                if is_within(pinned, key):
                    assign(table, pinned, pin)
        values = {key: value for key in self.keys if (value := given(table, key)) is not None}
        table.pop(LET, None)
        return values
