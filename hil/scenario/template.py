"""A scenario before its dispersions are drawn, and the scenario that a seed makes of it."""

import copy
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fsw.errors import InputError
from fsw.packets import Filter
from gse.formats.fields import at
from gse.formats.vehicle import Vehicle, read_vehicle
from gse.report.expectations import parse_expectations
from hil.scenario.checks import check
from hil.scenario.dispersions import Dispersions
from hil.scenario.meshes import fill_in_size
from hil.scenario.missions import check_written_steps, missions_of, read_mission_files
from hil.scenario.places import assign, is_within, unknown_key
from hil.scenario.schema import Scenario

_TRIAL_SEEDS = 50  # If none of so many draws is a valid scenario, the fault is the file's.


class Template:
    """`table` holds `dispersions` and `expect` by full names. `changes` prevail over it and the draws."""

    def __init__(self, source: str, table: dict[str, Any], changes: Mapping[str, Any]) -> None:
        self.source, self._table, self._changes = source, table, changes
        self._written, self.expect = table.pop("dispersions"), table.pop("expect")
        pins = {k: v for k, v in changes.items() if any(is_within(k, drawn) for drawn in self._written)}
        with at(source):
            for key, value in changes.items():
                if key not in pins:
                    _change(table, key, value)
            with at("dispersions"):
                self.dispersions = Dispersions(self._written, pins)
            self.dispersions.check_let(table)
            self.expectations = parse_expectations(self.expect)
            self.seed: int = _validate({"duration_s": 1, "seed": table.get("seed", 1)}).seed
        self.example = next(self.samples(), None) or self.draw()
        drawn = (key.partition(".")[0] for key in self.dispersions.keys)
        self.has_mission = bool(missions_of(self.example)) or any(k in ("steps", "mission") for k in drawn)

    def draw(self, seed: int | None = None) -> Scenario:
        """By default with the template's own seed. Raises InputError if the draw is no valid scenario."""
        seed = self.seed if seed is None else seed
        with at(f"{self.source}, seed {seed}" if self._written else self.source):
            scenario = _validate(self._drawn_table(seed)[0])
            if (plant := scenario.truth.plant) != self._changes.get("truth.plant", ""):
                raise InputError(  # A scenario is data, and reading one must never run what it names.
                    f"truth.plant names code, which only you can ask for: give --plant {plant!s:.80}, "
                    "or --plant '' for the built-in truth"
                )
            return scenario

    def values(self, seed: int) -> dict[str, Any]:
        """What this seed draws, valid or not, by dotted key."""
        try:
            return self._drawn_table(seed)[1]
        except InputError:
            return {}

    def _drawn_table(self, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
        table = copy.deepcopy(self._table) | {"seed": seed}
        with at("dispersions"):
            return table, self.dispersions.apply(table, seed)

    def samples(self) -> Iterator[Scenario]:
        """The valid scenarios among those of the first few seeds."""
        for seed in range(self.seed, self.seed + (_TRIAL_SEEDS if self._written else 1)):
            with suppress(InputError):
                yield self.draw(seed)

    def identity(self) -> dict[str, Any]:
        """What tells it from another with the same example, as JSON would give it back."""
        tables = {"dispersions": self._written, "expect": self.expect}
        tables["changes"] = self._changes if self._written else {}
        return {name: json.loads(json.dumps(table, default=str)) for name, table in tables.items() if table}


def vehicle_table(vehicle: Any) -> Any:
    """A name, a path or a `Vehicle` becomes a table, whose keys can be changed. All else stays as it is."""
    if isinstance(vehicle, str | Path):
        with at("vehicle"):
            vehicle = read_vehicle(vehicle)
    return vehicle.model_dump(exclude_none=True) if isinstance(vehicle, Vehicle) else vehicle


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
    table["vehicle"] = vehicle_table(table.get("vehicle"))  # A dispersion may have drawn a name.
    if "mission" in table:  # Or a mission, which then replaces the steps.
        table.pop("steps", None)
    read_mission_files(table)
    check_written_steps(table)
    fill_in_size(table.get("target"))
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
    if first["type"] == "value_error":
        return f"{dotted}: {first['ctx']['error']}"
    return f"{dotted}: {first['msg'][0].lower()}{first['msg'][1:]}, not {first['input']!r:.60}"
