"""`gse plan`. It flies the simulated world, which lies above this package and is loaded as a plug-in."""

import pkgutil
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

from gse.terminal.app import JsonOption, OutOption, SetOption, parse_assignments

PLANNER = "hil.planning.command:plan"


class Planner(Protocol):
    """What `PLANNER` names. It prints and writes the plan, and returns whether that can be flown."""

    def __call__(
        self, source: str, start: str | None, changes: dict[str, Any], out: Path | None, as_json: bool
    ) -> bool: ...


def plan(
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A mission file, or a scenario's file or built-in name.")
    ],
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="SCENARIO", help="Where a mission file starts. By default inspection."
        ),
    ] = None,
    assignments: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a mission's burns, Δv, propellant, duration and passive safety before it is flown.

    Exit with 1, naming the step and the cause, if it cannot be flown.
    """
    planner: Planner = pkgutil.resolve_name(PLANNER)
    raise typer.Exit(not planner(source, start, parse_assignments(assignments), out, as_json))
