"""Changes to a scenario, as the options of a command."""

import json
from collections.abc import Mapping
from typing import Any

from gse.formats.vehicle import Vehicle


def as_assignments(changes: Mapping[str, Any]) -> list[str]:
    return [word for key, value in changes.items() for word in ("--set", f"{key}={_inline(value)}")]


def _inline(value: Any) -> str:
    """As TOML on one line."""
    if isinstance(value, Vehicle):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, default=str, ensure_ascii=False)
