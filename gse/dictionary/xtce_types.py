"""XTCE's data types, which parameters and arguments declare alike."""

import struct
from typing import Literal
from xml.etree.ElementTree import Element, SubElement

from fsw.packets.layout import Choice


class Types:
    """Each method adds a type to the set, and returns it."""

    def __init__(self, metadata: Element, role: Literal["Parameter", "Argument"]) -> None:
        self._role = role
        self._set = SubElement(metadata, f"{role}TypeSet")

    def _new(self, family: str, name: str, unit: str = "", **attributes: str) -> Element:
        element = SubElement(self._set, f"{family}{self._role}Type", attributes, name=f"{name}_type")
        if unit:
            SubElement(SubElement(element, "UnitSet"), "Unit").text = unit
        return element

    def integer(self, name: str, bits: int, signed: bool = False, unit: str = "") -> Element:
        element = self._new("Integer", name, unit, signed=str(signed).lower(), sizeInBits=str(max(bits, 32)))
        encoding = "twosComplement" if signed else "unsigned"
        SubElement(element, "IntegerDataEncoding", sizeInBits=str(bits), encoding=encoding)
        return element

    def scalar(self, name: str, code: str, unit: str = "", choices: type[Choice] | None = None) -> Element:
        """`code` is the struct module's, for the value on the wire."""
        bits, is_float = 8 * struct.calcsize(">" + code), code in "fd"
        if choices:
            element = self._new("Enumerated", name)
        elif is_float:
            element = self._new("Float", name, unit, sizeInBits=str(bits))
        else:
            return self.integer(name, bits, code.islower(), unit)
        family, encoding = ("Float", "IEEE754_1985") if is_float else ("Integer", "unsigned")
        SubElement(element, f"{family}DataEncoding", sizeInBits=str(bits), encoding=encoding)
        if choices:
            labels = SubElement(element, "EnumerationList")
            for c in choices:
                SubElement(
                    labels, "Enumeration", value=str(c.value), label=c.label, shortDescription=c.description
                )
        return element

    def array(self, name: str, of: Element, count: int) -> Element:
        element = self._new("Array", name, arrayTypeRef=of.attrib["name"])
        dimension = SubElement(SubElement(element, "DimensionList"), "Dimension")
        for end, index in (("StartingIndex", 0), ("EndingIndex", count - 1)):
            SubElement(SubElement(dimension, end), "FixedValue").text = str(index)
        return element
