"""The dictionary as XTCE 1.2."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fsw import packets
from gse.dictionary.xtce_commands import add_commands
from gse.dictionary.xtce_telemetry import add_telemetry

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"


def as_xtce() -> str:
    system = Element("SpaceSystem", name="relnav", xmlns=_NAMESPACE)
    SubElement(system, "Header", version=str(packets.PROTOCOL_VERSION), validationStatus="Released")
    add_telemetry(system)
    add_commands(system)
    indent(system)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(system, "unicode") + "\n"
