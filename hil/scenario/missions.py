"""What a mission means for the rest of a scenario."""

from pathlib import Path
from typing import Any

from fsw.errors import InputError
from fsw.packets import Opcode
from gse.formats.fields import at
from gse.formats.mission import MissionStep, checked_steps, read_mission
from hil.scenario.schema import Command, Scenario


def step_tables(source: Any, folder: Path = Path()) -> list[dict[str, Any]]:
    """The steps of a mission file as tables, whose keys can be changed."""
    with at("mission"):
        if not isinstance(source, str | Path):
            raise InputError(f"expected the path of a mission file, not {source!r:.60}")
        return [step.model_dump(exclude_none=True) for step in read_mission(folder / source)]


def _holders(table: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """The commands, which may hold a mission as the scenario itself does, with their places."""
    commands = table.get("commands")
    listed = enumerate(commands if isinstance(commands, list) else [])
    return [(f"commands.{index}", each) for index, each in listed if isinstance(each, dict)]


def read_mission_files(table: dict[str, Any], folder: Path = Path()) -> None:
    """Replace each `mission` in a scenario's table by the `steps` of its file."""
    _read_file(table, folder)
    for place, command in _holders(table):
        with at(place):
            _read_file(command, folder)


def _read_file(table: dict[str, Any], folder: Path) -> None:
    if "mission" in table:
        if table.get("steps"):
            raise InputError("give either mission or steps")
        table["steps"] = step_tables(table.pop("mission"), folder)


def check_written_steps(table: dict[str, Any]) -> None:
    """Before the schema does, so that an error names the step as the core would."""
    if table.get("steps"):
        checked_steps(table["steps"])
    for place, command in _holders(table):
        if command.get("steps"):
            with at(place):
                checked_steps(command["steps"])


def missions_of(scenario: Scenario) -> list[list[MissionStep]]:
    """Its own, and those that its commands uplink."""
    return [steps for steps in (scenario.steps, *(each.steps for each in scenario.commands)) if steps]


def is_named(command: Command, opcode: Opcode) -> bool:
    return command.name is not None and Opcode.named(command.name) == opcode


def flown_commands(scenario: Scenario) -> list[Command]:
    """With steps and no start-mission, that takes the place of rendezvous, or is sent at the start."""
    commands = scenario.commands
    if not scenario.steps or any(is_named(each, Opcode.START_MISSION) for each in commands):
        return commands
    start = {"name": Opcode.START_MISSION.label}
    commands = [c.model_copy(update=start) if is_named(c, Opcode.RENDEZVOUS) else c for c in commands]
    for opcode in (Opcode.ENABLE_THRUST, Opcode.START_MISSION):
        if not any(is_named(each, opcode) for each in commands):
            first = next((i for i, c in enumerate(commands) if is_named(c, Opcode.START_MISSION)), None)
            commands.insert(len(commands) if first is None else first, Command(name=opcode.label))
    return commands
