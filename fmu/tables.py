"""The C that fills in tables.h: the slots, and the functions that move them to and from packets."""

import math
from collections.abc import Iterable, Iterator, Sequence

from fmu.variables import ORDERS, REPORTS, VEHICLE_FIELDS, Variable, report_variables
from fsw.codegen.c_header import NOTICE, guarded
from fsw.codegen.names import C_TYPES
from fsw.packets import VEHICLE, PacketType
from fsw.packets.layout import Field
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.packets.uplink import SENSOR_OF
from fsw.requests import VEHICLE_FLAWS


def _slot(name: str) -> str:
    return "SLOT_" + name.upper().replace(".", "_")


def _number(value: float) -> str:
    return repr(float(value)) if math.isfinite(value) else "HUGE_VAL" if value > 0 else "-HUGE_VAL"


def _rows(variable: Variable) -> Iterator[str]:
    for each in variable.elements():
        count = variable.count if each.slot == variable.slot else 0
        numbers = ", ".join(map(_number, (each.starts[0], each.low, each.high)))
        yield f'{{"{each.name}", ROLE_{each.role.name}, TYPE_{each.kind.name}, {count}, {numbers}}}'


def _for_each(field: Field, statement: str) -> str:
    """The statement, with each of the field's values in place of `{}`."""
    if field.count == 1:
        return "    " + statement.format(f"fields.{field.name}")
    return f"    for (int i = 0; i < {field.count}; i++) " + statement.format(f"fields.{field.name}[i]")


def _encoder(kind: PacketType, fields: Iterable[Field]) -> Iterator[str]:
    arguments = "const double *slots, uint8_t *frame, uint32_t sequence, int64_t time_ns"
    yield f"size_t encode_{kind.name}({arguments}) {{"
    yield f"    relnav_{kind.name}_packet fields;"
    if kind is VEHICLE:
        yield "    fields.command_id = sequence;"
    yield from (_for_each(field, f"{{}} = ({C_TYPES[field.code]})*slots++;") for field in fields)
    yield f"    return relnav_encode_{kind.name}(frame, RELNAV_ANY_FRAME_BYTES, sequence, time_ns, &fields);"
    yield "}\n"


def _decoder(kind: PacketType) -> Iterator[str]:
    yield f"static bool decode_{kind.name}(const relnav_message *message, double *slots) {{"
    yield f"    relnav_{kind.name}_packet fields;"
    yield f"    if (!relnav_decode_{kind.name}(message, &fields)) return false;"
    yield from (_for_each(field, "*slots++ = (double){};") for field in kind.fields)
    yield "    return true;\n}\n"


def _sensor(kind: PacketType) -> str:
    return f'{{"{kind.name}", {_slot(f"{kind.name}.valid")}, encode_{kind.name}}}'


def _order(kind: PacketType) -> str:
    count = sum(field.count for field in kind.fields)
    return f"{{{_slot(kind.fields[0].name)}, {count}, false, decode_{kind.name}}}"


def _report(kind: PacketType) -> str:
    count = sum(variable.count for variable in report_variables(kind))
    return f"{{{_slot(f'{REPORTS[kind]}.valid')}, {count}, true, decode_{kind.name}}}"


def _table(declaration: str, rows: Iterable[str]) -> list[str]:
    return [f"const {declaration} = {{", *(f"    {row}," for row in rows), "};", ""]


def tables_source(variables: Sequence[Variable]) -> str:
    lines = [NOTICE, "#include <math.h>", "", '#include "tables.h"', ""]
    for kind in SENSOR_OF:
        lines += ["static", *_encoder(kind, kind.fields)]
    lines += _encoder(VEHICLE, VEHICLE_FIELDS)
    for kind in (*ORDERS, *REPORTS):
        lines += _decoder(kind)
    lines += _table("Slot SLOTS[]", (row for variable in variables for row in _rows(variable)))
    lines += _table("Sensor SENSORS[]", map(_sensor, SENSOR_OF))
    lines += _table("Output OUTPUTS[]", [*map(_order, ORDERS), *map(_report, REPORTS)])
    lines += _table("char *const VEHICLE_FLAWS[]", (f'"{flaw}"' for flaw in VEHICLE_FLAWS))
    return "\n".join(lines)


def slots_header(variables: Sequence[Variable], token: str) -> str:
    constants = {_slot(variable.name): variable.slot for variable in variables} | {
        "FIRST_PARAMETER_SLOT": _slot(next(iter(PARAMETER_TABLE))),
        "FIRST_PINNED_SLOT": _slot(f"pinned.{next(iter(PARAMETER_TABLE))}"),
        "FIRST_VEHICLE_SLOT": _slot(f"vehicle.{VEHICLE_FIELDS[0].name}"),
        "SLOT_COUNT": sum(variable.count for variable in variables),
        "SENSOR_COUNT": len(SENSOR_OF),
        "OUTPUT_COUNT": len(ORDERS) + len(REPORTS),
        "FLAW_COUNT": len(VEHICLE_FLAWS),
    }
    members = [f"    {name} = {value}," for name, value in constants.items()]
    return guarded("FMU_SLOTS_H", [f'#define TOKEN "{token}"', "", "enum {", *members, "};"])
