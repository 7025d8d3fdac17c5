"""A mission: a list of steps, in a scenario or in a file of its own."""

import difflib
import math
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from fsw.errors import InputError, RefusedError
from fsw.packets import Step
from fsw.packets.uplink import MAX_STEPS
from gse.formats.fields import at
from gse.formats.text import read_text

FORMAT = 1
_FARTHEST_M, _WIDEST_M, _LONGEST_S = 1e6, 1e4, 1e7  # The core's limits.
_KEYS = {  # Of each kind of step. All but within_s are required.
    "approach": ("range_m", "within_s"),
    "wait-for-go": ("timeout_s",),
    "inspect": ("radius_m", "duration_s"),
    "hold": ("position_m", "duration_s"),
    "depart": ("range_m", "within_s"),
}


class MissionStep(BaseModel):
    """One step of a mission. `do` decides which of the other keys it takes."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)

    do: Literal["approach", "wait-for-go", "inspect", "hold", "depart"] = Field(
        description="See [Missions](mission.md)."
    )
    range_m: float | None = Field(None, ge=0, le=_FARTHEST_M, description="For approach and depart.")
    within_s: float | None = Field(
        None, ge=0, le=_LONGEST_S, description="The time that those two may take. The core has a default."
    )
    timeout_s: float | None = Field(
        None, gt=0, le=_LONGEST_S, description="For wait-for-go: the chaser departs after this long."
    )
    radius_m: float | None = Field(None, ge=0, le=_WIDEST_M, description="For inspect: of the ellipse.")
    position_m: Annotated[list[float], Field(min_length=3, max_length=3)] | None = Field(
        None, description="For hold: the chaser from the target, radial, along-track and cross-track."
    )
    duration_s: float | None = Field(
        None, ge=0, le=_LONGEST_S, description="For inspect and hold, from the arrival."
    )

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        keys, given = _KEYS[self.do], [name for name, value in self if value is not None and name != "do"]
        if stray := [name for name in given if name not in keys]:
            raise ValueError(f"{self.do} takes {' and '.join(keys)}, and no {stray[0]}")
        if missing := [name for name in keys if name not in given and name != "within_s"]:
            raise ValueError(f"{self.do} needs {missing[0]}")
        if math.hypot(*self.position_m or ()) > _WIDEST_M:
            raise ValueError(f"position_m must be within {_WIDEST_M:,.0f} m of the target")
        return self


MissionSource: TypeAlias = str | Path | Sequence[MissionStep | Mapping[str, Any]]


def read_mission(source: MissionSource) -> list[MissionStep]:
    """The steps of a mission file, or those of a list of tables, checked."""
    if not isinstance(source, str | Path):
        return checked_steps(source)
    text = read_text(Path(source))
    with at(source):
        try:
            table = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid TOML: {error}") from None
        if type(version := table.get("format", FORMAT)) is not int or version != FORMAT:
            raise InputError(f"this is format {version!r:.60}, and this release reads format {FORMAT}")
        if stray := [key for key in table if key not in ("format", "steps")]:
            raise InputError(f"{stray[0]!r:.60} is not a key of a mission, which has format and steps")
        return checked_steps(table.get("steps", []))


def checked_steps(written: object) -> list[MissionStep]:
    """An error names the step by its number from 1, as the core does."""
    if not isinstance(written, list | tuple):
        raise InputError('steps must be a list, such as [{ do = "approach", range_m = 1000 }]')
    if not 1 <= len(written) <= MAX_STEPS:
        raise InputError(f"a mission has from 1 to {MAX_STEPS} steps, not {len(written)}")
    steps = []
    for number, table in enumerate(written, 1):
        with at(f"step {number}"):
            steps.append(_step(table))
            if steps[-1].do == "depart" and number < len(written):
                raise InputError("depart must be the last step")
    return steps


def _step(table: object) -> MissionStep:
    if isinstance(table, MissionStep):
        return table
    if not isinstance(table, Mapping):
        raise InputError(f'expected a table such as {{ do = "approach", range_m = 1000 }}, not {table!r:.60}')
    plain = {key: _plain(value) for key, value in table.items()}
    try:
        return MissionStep.model_validate(plain)
    except ValidationError as error:
        raise InputError(_explain(error)) from None


def _plain(value: object) -> object:
    """A caller in Python may have tuples, and numpy's arrays and numbers."""
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _explain(error: ValidationError) -> str:
    """A misspelt key goes first, since it also makes another one missing."""
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = ".".join(map(str, first["loc"]))
    if first["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(place.lower(), MissionStep.model_fields, n=1, cutoff=0)[0]
        return f"{place!r:.60} is not a key of a step; the nearest is {nearest}"
    if first["type"] == "missing":
        return f"{place} is missing"
    if first["type"] == "value_error":
        return str(first["ctx"]["error"])
    if first["type"] in ("too_short", "too_long"):
        return f"{place} must have three numbers"
    return f"{place}: {first['msg'][0].lower()}{first['msg'][1:]}, not {first['input']!r:.60}"


def check_keep_out(steps: Sequence[MissionStep], keep_out_m: float) -> None:
    """Raise RefusedError for a step that the core would refuse with this sphere."""
    for number, step in enumerate(steps, 1):
        distance_m = math.hypot(*step.position_m) if step.position_m else _size_m(step)
        if step.do != "wait-for-go" and distance_m <= keep_out_m:
            raise RefusedError(
                f"step {number}: {step.do} at {distance_m:g} m is not outside keep_out_m, {keep_out_m:g} m"
            )


def _size_m(step: MissionStep) -> float:
    return step.range_m or step.radius_m or 0.0


def mission_fields(steps: Sequence[MissionStep]) -> dict[str, Any]:
    """Of the `mission` packet."""
    return {
        "count": len(steps),
        "kinds": [int(Step.named(step.do)) for step in steps],
        "sizes_m": [_size_m(step) for step in steps],
        "times_s": [step.within_s or step.timeout_s or step.duration_s or 0.0 for step in steps],
        "positions_m": [value for step in steps for value in step.position_m or (0.0, 0.0, 0.0)],
    }
