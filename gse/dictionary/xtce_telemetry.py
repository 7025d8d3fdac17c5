"""XTCE's telemetry. Packets of both directions are containers, so that either file of a run decodes."""

import json
from xml.etree.ElementTree import Element, SubElement

from fsw import packets
from fsw.packets import Cause, Event, PacketType, Sensor
from fsw.packets.layout import Field
from gse.dictionary.operations import ALARMING_CHOICES, LIMITS, element_units
from gse.dictionary.xtce_types import Types

_ROOT = "CCSDSPacket"
_HEADER = {
    "VERSION": 3,
    "TYPE": 1,
    "SEC_HDR_FLG": 1,
    "PKT_APID": 11,
    "SEQ_FLGS": 2,
    "SRC_SEQ_CTR": 14,
    "PKT_LEN": 16,
}
_LEVELS = {event.label: level for event, level in ALARMING_CHOICES["event_event"].items()}
_VALUE_LABELS = {
    event.label: {int(choice): choice.label for choice in choices}
    for event in Event
    for choices in (Cause, Sensor)
    if event.description.endswith(f"Value: the {choices.__name__.lower()}.")
}
_EVENT_LOG = f"""
if (Yamcs.processorName() != "realtime") return;  // Replays of the archive would list it again.
var labels = {json.dumps(_VALUE_LABELS)}[event.value] || {{}};
var level = {json.dumps(_LEVELS)}[event.value] || "info";
var detail = labels[value.value] || Number(value.value.toPrecision(6));
EventLog[level]("relnav", event.value, event.value + ": " + detail + " (mode " + mode.value + ")");
"""


def add_telemetry(system: Element) -> None:
    telemetry = _Telemetry(SubElement(system, "TelemetryMetaData"))
    for kind in packets.BY_APID.values():
        telemetry.add_packet(kind)
    telemetry.add_range()
    telemetry.add_event_log()


def _with_alarms(data_type: Element, name: str) -> Element:
    if limit := LIMITS.get(name):
        ends = {"minInclusive": limit.low, "maxInclusive": limit.high}
        ranges = SubElement(SubElement(data_type, "DefaultAlarm"), "StaticAlarmRanges")
        SubElement(
            ranges, f"{limit.level.title()}Range", {k: str(v) for k, v in ends.items() if v is not None}
        )
    elif levels := ALARMING_CHOICES.get(name):
        alarms = SubElement(SubElement(data_type, "DefaultAlarm"), "EnumerationAlarmList")
        for choice, level in levels.items():
            SubElement(alarms, "EnumerationAlarm", alarmLevel=level, enumerationLabel=choice.label)
    return data_type


class _Telemetry:
    def __init__(self, metadata: Element) -> None:
        self._types = Types(metadata, "Parameter")
        self._parameters, self._containers, self._algorithms = (
            SubElement(metadata, name) for name in ("ParameterSet", "ContainerSet", "AlgorithmSet")
        )
        entries = SubElement(
            SubElement(self._containers, "SequenceContainer", name=_ROOT, abstract="true"), "EntryList"
        )
        for name, bits in _HEADER.items():
            self._entry(entries, name, self._types.integer(name, bits))
        self._entry(entries, "time_ns", self._types.scalar("time_ns", "q", "ns"), "Since the GPS epoch.")

    def add_packet(self, kind: PacketType) -> None:
        container = SubElement(
            self._containers, "SequenceContainer", name=kind.name, shortDescription=kind.description
        )
        entries = SubElement(container, "EntryList")
        for field in kind.fields:
            self._add_field(entries, f"{kind.name}_{field.name}", field)
        self._entry(entries, f"{kind.name}_crc", self._types.integer(f"{kind.name}_crc", 32))
        criteria = SubElement(
            SubElement(container, "BaseContainer", containerRef=_ROOT), "RestrictionCriteria"
        )
        SubElement(
            criteria, "Comparison", parameterRef="PKT_APID", value=str(kind.apid), useCalibratedValue="false"
        )

    def add_range(self) -> None:
        """No packet holds it. It is the length of the navigation packet's position, in postfix notation."""
        data_type = _with_alarms(self._types.scalar("range_m", "d", "m"), "range_m")
        parameter = self._parameter("range_m", data_type, "The estimated distance to the target.")
        SubElement(parameter, "ParameterProperties", dataSource="derived")
        algorithm = SubElement(self._algorithms, "MathAlgorithm", name="range")
        steps = SubElement(algorithm, "MathOperation", outputParameterRef="range_m")
        for axis in range(3):
            SubElement(steps, "ParameterInstanceRefOperand", parameterRef=f"navigation_state_{axis}")
            SubElement(steps, "ValueOperand").text = "2"
            SubElement(steps, "Operator").text = "^"
            if axis:
                SubElement(steps, "Operator").text = "+"
        SubElement(steps, "ValueOperand").text = "0.5"
        SubElement(steps, "Operator").text = "^"
        triggers = SubElement(steps, "TriggerSet")
        SubElement(triggers, "OnParameterUpdateTrigger", parameterRef="navigation_state_2")

    def add_event_log(self) -> None:
        """A parameter shows only the last event. This script of Yamcs's lists each, at its alarm's level."""
        algorithm = SubElement(self._algorithms, "CustomAlgorithm", name="event_log")
        SubElement(algorithm, "AlgorithmText", language="JavaScript").text = _EVENT_LOG
        inputs = SubElement(algorithm, "InputSet")
        for name in (field.name for field in packets.EVENT.fields):
            SubElement(inputs, "InputParameterInstanceRef", parameterRef=f"event_{name}", inputName=name)
        SubElement(
            SubElement(algorithm, "TriggerSet"), "OnParameterUpdateTrigger", parameterRef="event_value"
        )

    def _add_field(self, entries: Element, name: str, field: Field) -> None:
        by_unit: dict[str, Element] = {}
        for index, unit in enumerate(element_units(field)):
            element = name if field.count == 1 else f"{name}_{index}"
            if unit not in by_unit:
                data_type = self._types.scalar(element if index else name, field.code, unit, field.choices)
                by_unit[unit] = _with_alarms(data_type, name)
            self._entry(entries, element, by_unit[unit], field.docs)

    def _entry(self, entries: Element, name: str, data_type: Element, description: str = "") -> None:
        self._parameter(name, data_type, description)
        SubElement(entries, "ParameterRefEntry", parameterRef=name)

    def _parameter(self, name: str, data_type: Element, description: str) -> Element:
        reference = data_type.attrib["name"]
        return SubElement(
            self._parameters, "Parameter", name=name, parameterTypeRef=reference, shortDescription=description
        )
