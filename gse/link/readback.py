"""The parameters that a board reports."""

from collections.abc import Sequence

from fsw.errors import InputError
from fsw.packets import Opcode, Verdict
from fsw.packets.parameters import PARAMETER_TABLE


def check_can_report(link_name: str, verdict: int) -> None:
    if verdict not in (Verdict.ACCEPTED, Verdict.REPEATED):
        raise InputError(
            f"{link_name}: this board's core is too old for {Opcode.REPORT_PARAMETERS.label}, "
            "so its parameters cannot be read back; update its flight software"
        )


def named_values(values: Sequence[float]) -> dict[str, float | str]:
    """In the form that sets them. Those that only a later release knows go by their numbers."""
    named: dict[str, float | str] = {}
    for parameter, value in zip(PARAMETER_TABLE.values(), values, strict=False):
        number = int(value) if parameter.whole else value
        named[parameter.name] = parameter.choices.label_of(int(value)) if parameter.choices else number
    return named | {f"number_{index + 1}": values[index] for index in range(len(named), len(values))}
