"""The reference page of a scenario's keys."""

import json
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gse.dictionary.plain import table
from gse.formats.vehicle import Vehicle
from hil.scenario.places import table_type
from hil.scenario.schema import Scenario

_INTRODUCTION = """\
# Scenario keys

This page is the output of `hil scenarios --keys`. [Scenarios](scenarios.md) shows the keys in use, and
[Packets](packets.md#parameters) lists those of `[core]`. [`[dispersions]`](scenarios.md#dispersions) draws
any of them, and [`[expect]`](scenarios.md#expectations) sets limits on a run's figures.

## Top level"""


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(get_args(field.annotation))
    bounds = {
        name: getattr(rule, name) for rule in field.metadata for name in ("ge", "le") if hasattr(rule, name)
    }
    if "ge" not in bounds:
        return ""
    return f"{bounds['ge']:g} to {bounds['le']:g}" if "le" in bounds else f"{bounds['ge']:g} or more"


def _section(field: FieldInfo) -> type[BaseModel] | None:
    """A vehicle's keys are described with its file."""
    model = table_type(field.annotation)
    return None if model is Vehicle or field.description else model


def _rows(model: type[BaseModel]) -> Iterator[tuple[object, ...]]:
    for name, field in model.model_fields.items():
        if not _section(field):
            default = "required" if field.is_required() else json.dumps(field.default).replace("null", "none")
            yield f"`{name}`", default, _allowed(field), field.description


def as_markdown() -> str:
    headings: dict[type[BaseModel], list[str]] = {}
    for name, field in Scenario.model_fields.items():
        if model := _section(field):
            headings.setdefault(model, []).append(
                f"`[{name}]`" if model is field.annotation else f"`[[{name}]]`"
            )
    header = "Key, Default, Allowed, Meaning"
    lines = [_INTRODUCTION, *table(header, _rows(Scenario))]
    for model, names in headings.items():
        lines += ["", f"## {' and '.join(names)}", *table(header, _rows(model))]
    return "\n".join(lines) + "\n"
