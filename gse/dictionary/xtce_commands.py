"""XTCE's commands: one for each packet that is acknowledged, for each opcode, and for each parameter.

Each is a whole packet, with zeros for what `gse bridge` fills in.
"""

import json
import struct
from xml.etree.ElementTree import Element, SubElement

from fsw import packets
from fsw.packets import Opcode, PacketType, Verdict
from fsw.packets.layout import CRC_BYTES, SEQUENCE_MODULUS, Field
from fsw.packets.parameters import PARAMETER_TABLE, Parameter
from gse.dictionary import operations
from gse.dictionary.xtce_types import Types

_BASE = "request"
_PATIENCE = "PT10S"
_TIME = "Since the GPS epoch; 0 for the board's last cycle."
_NUMBER = "0 lets the bridge number it. A repeat of a recent command with its own number acts once."
_VERIFIER_INPUTS = {
    "answered": "acknowledgement_command_id",
    "verdict": "acknowledgement_verdict",
    "detail": "acknowledgement_detail",
    "given": "/yamcs/cmd/arg/command_id",
    "apid": "/yamcs/cmd/arg/apid",
    "count": "/yamcs/cmdHist/ccsds-seqcount",
}
# No standard verifier can both pick out its own command's answer and fail on a refusal. The mark is
# `operations.sender_mark`, and a null lets the verifier wait on.
_VERIFIER = f"""
if (answered == null || given == null) return null;
long own = given.getEngValue().toLong(), heard = answered.getEngValue().toLong();
if (own == 0 && count == null) return null;
long mark = own != 0 ? 0 : (apid.getEngValue().toLong() % {operations.MARKED_APIDS} + 1) * {SEQUENCE_MODULUS}
    + count.getEngValue().toLong();
if (own != 0 ? heard != own : heard % {operations.MARKS} != mark) return null;
String word = verdict.getEngValue().toString();
boolean done = word.equals("{Verdict.ACCEPTED.label}") || own != 0 && word.equals("{Verdict.REPEATED.label}");
long culprit = detail.getEngValue().toLong();
return new org.yamcs.commanding.VerificationResult(done, culprit == 0 ? word : word + ", number " + culprit);
"""


def add_commands(system: Element) -> None:
    metadata = SubElement(system, "CommandMetaData")
    types, commands = Types(metadata, "Argument"), SubElement(metadata, "MetaCommandSet")
    _add_base(commands, types)
    for opcode in Opcode:
        _add_opcode(commands, types, opcode)
    for number, parameter in enumerate(PARAMETER_TABLE.values(), 1):
        _add_parameter(commands, types, number, parameter)
    for kind in operations.REQUESTS:
        command = _Command(commands, kind.name, kind.description, kind)
        for field in kind.fields[1:]:
            _add_field(command, types, field)
        command.finish()


class _Command:
    """With a packet's type it extends the base, which ends with the command_id. Without, it is the base."""

    def __init__(self, commands: Element, name: str, description: str, kind: PacketType | None) -> None:
        self.name = name
        self.element = SubElement(commands, "MetaCommand", name=name, shortDescription=description)
        if kind:
            base = SubElement(self.element, "BaseMetaCommand", metaCommandRef=_BASE)
            assignments = SubElement(base, "ArgumentAssignmentList")
            for key, value in (("apid", kind.apid), ("data_length", kind.size - 7)):
                SubElement(assignments, "ArgumentAssignment", argumentName=key, argumentValue=str(value))
        self._arguments = SubElement(self.element, "ArgumentList")
        self._container = SubElement(self.element, "CommandContainer", name=f"{name}_packet")
        self._entries = SubElement(self._container, "EntryList")

    def argument(self, name: str, data_type: Element, description: str, default: str | None = None) -> None:
        attributes = {"argumentTypeRef": data_type.attrib["name"], "shortDescription": description}
        argument = SubElement(self._arguments, "Argument", attributes, name=name)
        if default:
            argument.set("initialValue", default)
        SubElement(self._entries, "ArgumentRefEntry", argumentRef=name)

    def fixed(self, name: str, value: bytes, bits: int | None = None) -> None:
        size = str(bits or 8 * len(value))
        SubElement(self._entries, "FixedValueEntry", name=name, binaryValue=value.hex(), sizeInBits=size)

    def finish(self) -> None:
        self.fixed("crc", bytes(CRC_BYTES))
        SubElement(self._container, "BaseContainer", containerRef=f"{_BASE}_packet")
        if not len(self._arguments):  # The schema allows no empty list.
            self.element.remove(self._arguments)
        if warning := operations.WARNINGS.get(self.name):
            SubElement(
                self.element, "DefaultSignificance", consequenceLevel="vital", reasonForWarning=warning
            )


def _add_base(commands: Element, types: Types) -> None:
    base = _Command(commands, _BASE, "Any packet that the core acknowledges.", None)
    base.element.set("abstract", "true")
    base.fixed("version_type_and_flag", bytes([0b00011]), 5)
    base.argument("apid", types.integer("apid", 11), "The packet's type.")
    base.fixed("unsegmented_and_count", b"\xc0\0")
    base.argument("data_length", types.integer("data_length", 16), "The packet's size less 7.")
    base.argument("time_ns", types.scalar("time_ns", "q", "ns"), _TIME, "0")
    base.argument("command_id", types.integer("command_id", 32), _NUMBER, "0")
    verifier = SubElement(SubElement(base.element, "VerifierSet"), "CompleteVerifier", name="Acknowledged")
    SubElement(
        SubElement(verifier, "AncillaryDataSet"), "AncillaryData", name="yamcs.onTimeout"
    ).text = "FAIL"
    algorithm = SubElement(verifier, "CustomAlgorithm", name="acknowledged")
    SubElement(algorithm, "AlgorithmText", language="java-expression").text = _VERIFIER
    inputs = SubElement(algorithm, "InputSet")
    for name, reference in _VERIFIER_INPUTS.items():
        SubElement(inputs, "InputParameterInstanceRef", parameterRef=reference, inputName=name)
    SubElement(verifier, "CheckWindow", timeToStopChecking=_PATIENCE, timeWindowIsRelativeTo="commandRelease")


def _add_opcode(commands: Element, types: Types, opcode: Opcode) -> None:
    command = _Command(commands, opcode.name.lower(), opcode.description, packets.COMMAND)
    _, _, argument = packets.COMMAND.fields
    command.fixed("opcode", bytes([opcode]))
    if operations.takes_argument(opcode):
        _add_field(command, types, argument, opcode.description)
    else:
        command.fixed(argument.name, bytes(argument.sizeof()))
    command.finish()


def _add_parameter(commands: Element, types: Types, number: int, parameter: Parameter) -> None:
    """A parameters packet with one entry. The value has no default, so that none is sent by mistake."""
    command = _Command(commands, f"set_{parameter.name}", parameter.description, packets.PARAMETERS)
    _, _, numbers, values = packets.PARAMETERS.fields
    name, choices = f"{command.name}_value", parameter.choices
    data_type = types.scalar(name, values.code, operations.parameter_unit(parameter.name), choices)
    if not choices:
        _limit(data_type, parameter.low, parameter.high)
    default = choices.label_of(int(parameter.default)) if choices else f"{parameter.default:.4g}"
    kind = "A whole number. " if parameter.whole and not choices else ""
    command.fixed("count", bytes([1]))
    command.fixed("numbers", bytes([number]).ljust(numbers.sizeof(), b"\0"))
    command.argument("value", data_type, f"{kind}After a reset it is {default}.")
    command.fixed("other_values", bytes(values.sizeof() - struct.calcsize(values.code)))
    command.finish()


def _add_field(command: _Command, types: Types, field: Field, description: str = "") -> None:
    name = f"{command.name}_{field.name}"
    data_type, default = types.scalar(name, field.code, field.unit, field.choices), None
    if name in operations.ARGUMENT_RANGES:
        _limit(data_type, *operations.ARGUMENT_RANGES[name])
    if field.count > 1:
        data_type = types.array(f"{name}_array", data_type, field.count)
        default = json.dumps([0] * field.count)
    command.argument(field.name, data_type, description or field.docs, default)


def _limit(data_type: Element, low: float, high: float) -> None:
    ranges = SubElement(data_type, "ValidRangeSet")
    SubElement(ranges, "ValidRange", minInclusive=str(low), maxInclusive=str(high))
