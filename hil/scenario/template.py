"""A scenario before its dispersions are drawn, and the scenario that a seed makes of it."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from fsw.errors import InputError
from fsw.packets import Filter
from gse.formats.fields import at
from hil.scenario.checks import check
from hil.scenario.dispersions import Dispersions
from hil.scenario.places import assign, is_within, unknown_key
from hil.scenario.schema import Scenario

_TRIAL_SEEDS = 50  # If none of so many draws is a valid scenario, the fault is the file's.


@dataclass(frozen=True)
class Draw:
    scenario: Scenario
    values: dict[str, Any]  # Those that were drawn, by their dotted keys.


class Template:
    """`changes` are laid over `table`, and over whatever is drawn."""

    def __init__(
        self, source: str, table: dict[str, Any], dispersions: dict[str, Any], changes: Mapping[str, Any]
    ) -> None:
        self.source, self._table, self.written = source, table, dispersions
        pins = {k: v for k, v in changes.items() if any(is_within(k, drawn) for drawn in dispersions)}
        with at(source):
            for key, value in changes.items():
                if key not in pins:
                    _change(table, key, value)
            with at("dispersions"):
                self.dispersions = Dispersions(dispersions, pins)
            self.seed: int = _validate({"duration_s": 1, "seed": table.get("seed", 1)}).seed
        self.example = self._first_valid()

    def draw(self, seed: int | None = None) -> Draw:
        """By default with the template's own seed. Raises InputError if the draw is no valid scenario."""
        seed = self.seed if seed is None else seed
        with at(f"{self.source}, seed {seed}" if self.written else self.source):
            table, values = self._drawn_table(seed)
            return Draw(_validate(table), values)

    def values(self, seed: int) -> dict[str, Any]:
        """What this seed draws, valid or not."""
        try:
            return self._drawn_table(seed)[1]
        except InputError:
            return {}

    def _drawn_table(self, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
        table = copy.deepcopy(self._table) | {"seed": seed}
        with at("dispersions"):
            return table, self.dispersions.apply(table, seed)

    def _first_valid(self) -> Scenario:
        refusals = []
        for seed in range(self.seed, self.seed + (_TRIAL_SEEDS if self.written else 1)):
            try:
                return self.draw(seed).scenario
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0]


def _change(table: dict[str, Any], key: str, value: Any) -> None:
    try:
        assign(table, key, value)
    except InputError as error:
        raise InputError(f"--set {error}") from None


def _validate(table: dict[str, Any]) -> Scenario:
    core, lidar = table.get("core"), table.setdefault("lidar", {})
    wants_lidar = isinstance(core, dict) and core.get("filter") in (Filter.LIDAR.label, Filter.LROE.label)
    if wants_lidar and isinstance(lidar, dict):
        lidar.setdefault("enabled", True)
    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    check(scenario)
    return scenario


def _explain(error: ValidationError) -> str:
    errors = error.errors()
    first = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    place = [
        part
        for part in first["loc"]
        if isinstance(part, int) or part.isidentifier() or part == first["loc"][-1]
    ]
    dotted = ".".join(map(str, place))
    if first["type"] == "extra_forbidden":
        return unknown_key(dotted)
    if first["type"] == "missing":
        return f"{dotted} is missing"
    return f"{dotted}: {first['msg'][0].lower()}{first['msg'][1:]}, not {first['input']!r:.60}"
