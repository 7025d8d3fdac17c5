"""The dictionary as XTCE 1.2. Packets of both directions are containers, so that either file decodes."""

import struct
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fsw import packets
from fsw.packets import PacketType
from fsw.packets.layout import Field

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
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


class _Document:
    def __init__(self) -> None:
        self.system = Element("SpaceSystem", name="relnav", xmlns=_NAMESPACE)
        SubElement(self.system, "Header", version=str(packets.PROTOCOL_VERSION), validationStatus="Released")
        telemetry = SubElement(self.system, "TelemetryMetaData")
        self._types, self._parameters, self._containers = (
            SubElement(telemetry, name) for name in ("ParameterTypeSet", "ParameterSet", "ContainerSet")
        )
        entries = SubElement(
            SubElement(self._containers, "SequenceContainer", name=_ROOT, abstract="true"), "EntryList"
        )
        for name, bits in _HEADER.items():
            self._entry(entries, name, self._integer(name, bits, False))
        self._entry(entries, "time_ns", self._integer("time_ns", 64, True, "ns"), "Since the GPS epoch.")

    def add(self, kind: PacketType) -> None:
        container = SubElement(
            self._containers, "SequenceContainer", name=kind.name, shortDescription=kind.description
        )
        entries = SubElement(container, "EntryList")
        for field in kind.fields:
            name = f"{kind.name}_{field.name}"
            type_name = self._type(name, field)
            for suffix in [""] if field.count == 1 else [f"_{index}" for index in range(field.count)]:
                self._entry(entries, name + suffix, type_name, field.docs)
        self._entry(entries, f"{kind.name}_crc", self._integer(f"{kind.name}_crc", 32, False))
        criteria = SubElement(
            SubElement(container, "BaseContainer", containerRef=_ROOT), "RestrictionCriteria"
        )
        SubElement(
            criteria, "Comparison", parameterRef="PKT_APID", value=str(kind.apid), useCalibratedValue="false"
        )

    def _entry(self, entries: Element, name: str, type_name: str, description: str = "") -> None:
        SubElement(
            self._parameters, "Parameter", name=name, parameterTypeRef=type_name, shortDescription=description
        )
        SubElement(entries, "ParameterRefEntry", parameterRef=name)

    def _new_type(self, tag: str, name: str, unit: str, **attributes: str) -> Element:
        element = SubElement(self._types, tag, attributes, name=f"{name}_type")
        if unit:
            SubElement(SubElement(element, "UnitSet"), "Unit").text = unit
        return element

    def _integer(self, name: str, bits: int, signed: bool, unit: str = "") -> str:
        element = self._new_type(
            "IntegerParameterType", name, unit, signed=str(signed).lower(), sizeInBits=str(max(bits, 32))
        )
        SubElement(
            element,
            "IntegerDataEncoding",
            sizeInBits=str(bits),
            encoding="twosComplement" if signed else "unsigned",
        )
        return element.attrib["name"]

    def _type(self, name: str, field: Field) -> str:
        bits = 8 * struct.calcsize(">" + field.code)
        if field.code in "fd":
            element = self._new_type("FloatParameterType", name, field.unit, sizeInBits=str(bits))
            SubElement(element, "FloatDataEncoding", sizeInBits=str(bits), encoding="IEEE754_1985")
        elif field.choices:
            element = self._new_type("EnumeratedParameterType", name, "")
            SubElement(element, "IntegerDataEncoding", sizeInBits=str(bits), encoding="unsigned")
            labels = SubElement(element, "EnumerationList")
            for choice in field.choices:
                SubElement(labels, "Enumeration", value=str(choice.value), label=choice.label)
        else:
            return self._integer(name, bits, field.code.islower(), field.unit)
        return element.attrib["name"]


def as_xtce() -> str:
    document = _Document()
    for kind in packets.BY_APID.values():
        document.add(kind)
    indent(document.system)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(document.system, "unicode") + "\n"
