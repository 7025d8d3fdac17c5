"""The scenario that a plan flies: the user's, without its faults, and with a go for each wait."""

from pathlib import Path
from typing import Any

from fsw.errors import InputError
from fsw.packets import Opcode, Step
from gse.formats.fields import at
from gse.formats.mission import check_keep_out, read_mission
from gse.recording.folder import read_toml
from hil.scenario.load import built_in_names, load_scenario
from hil.scenario.missions import is_named, missions_of
from hil.scenario.parameters import parameter_value
from hil.scenario.schema import MAX_DURATION_S, Command, Scenario

USUAL_START = "inspection"
_TRAVEL_S = 2 * 86_400  # For each step of a mission file, which has no duration_s, beyond its own times.


def planned_scenario(source: str, start: str | None, changes: dict[str, Any]) -> tuple[Scenario, list[str]]:
    """Also returns what was assumed."""
    if _is_mission_file(source):
        scenario = _with_mission(
            load_scenario(start or USUAL_START, changes), source, "duration_s" in changes
        )
        notes = [f"the orbits, the vehicle and the sensors are those of {start or USUAL_START}"]
        notes[0] += "" if start else "; --from names another scenario"
    elif start:
        raise InputError(f"{source} is a scenario, and --from goes with a mission file")
    else:
        scenario, notes = load_scenario(source, changes), []
    is_rendezvous = any(is_named(command, Opcode.RENDEZVOUS) for command in scenario.commands)
    if not (missions_of(scenario) or scenario.legs or is_rendezvous):
        raise InputError(f"{source}: there is nothing to plan: it has no steps, legs or rendezvous command")
    if scenario.faults:
        notes.append("the scenario's faults are left out")
    if goes := _missing_goes(scenario):
        notes.append(f"go is sent as soon as step {' or '.join(str(go.step) for go in goes)} begins")
    ends = {"stop_after_hold_s": None, "stop_after_fault_s": None, "stop_after_mission_s": 0.0}
    return scenario.model_copy(update={"faults": [], "commands": scenario.commands + goes, **ends}), notes


def _is_mission_file(source: str) -> bool:
    """A scenario needs a base or a duration, and a mission file has neither."""
    if source in built_in_names() or not Path(source).is_file():
        return False
    table = read_toml(Path(source))
    return not table.keys() & Scenario.model_fields.keys() - {"format", "steps"}


def _with_mission(scenario: Scenario, source: str, keeps_duration: bool) -> Scenario:
    """The commands that belong to the scenario's own mission go with it."""
    steps = read_mission(source)
    with at(source):
        check_keep_out(steps, parameter_value(scenario, "keep_out_m"))
        if scenario.attitude.mode != "controlled":
            raise InputError(f'a mission needs attitude.mode = "controlled", which {scenario.name} lacks')
    commands = [each for each in scenario.commands if not (each.step or each.steps or _is_decision(each))]
    changes: dict[str, Any] = {"name": Path(source).stem, "description": ""}
    changes |= {"steps": steps, "legs": [], "commands": commands}
    if not keeps_duration:
        own_s = sum(step.within_s or step.duration_s or 0 for step in steps)
        changes["duration_s"] = min(own_s + _TRAVEL_S * len(steps), MAX_DURATION_S)
    return scenario.model_copy(update=changes)


def _is_decision(command: Command) -> bool:
    return is_named(command, Opcode.GO) or is_named(command, Opcode.NO_GO)


def _missing_goes(scenario: Scenario) -> list[Command]:
    """A decision that is timed from no step may be meant for any wait."""
    decided = {command.step for command in scenario.commands if _is_decision(command)}
    waits = [number for number, step in enumerate(scenario.steps, 1) if step.do == Step.WAIT_FOR_GO.label]
    return [Command(name=Opcode.GO.label, step=n) for n in waits if not decided & {n, None}]
