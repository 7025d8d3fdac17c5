"""modelDescription.xml, for FMI 3 and for FMI 2."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fmu.units import dimensions
from fmu.variables import Role, Type, Variable
from fsw import __version__
from fsw.packets.parameters import PARAMETER_TABLE

_FMI3_TYPES = dict(zip(Type, ("Float64", "Int32", "Boolean", "Enumeration", "Binary"), strict=True))
_FMI2_TYPES = dict(zip(Type, ("Real", "Integer", "Boolean", "Enumeration", "String"), strict=True))
_ROLES = {
    Role.TIME: ("independent", "continuous"),
    Role.INPUT: ("input", "discrete"),
    Role.OUTPUT: ("output", "discrete"),
    Role.FIXED: ("parameter", "fixed"),
    Role.TUNABLE: ("parameter", "tunable"),
}
_LOG_CATEGORIES = {
    "logEvents": "The core's events.",
    "logStatusWarning": "Readings and commands that were not used.",
    "logStatusError": "Input that ends the simulation.",
}


def _text(variable: Variable, value: float) -> str:
    if variable.kind is Type.BYTES:
        return ""
    if variable.kind is Type.BOOLEAN:
        return "true" if value else "false"
    return repr(float(value)) if variable.kind is Type.REAL else str(int(value))


def _identity(variable: Variable) -> dict[str, str]:
    causality, variability = _ROLES[variable.role]
    is_signal = (variable.role, variable.kind) == (Role.INPUT, Type.REAL)
    return {
        "name": variable.name,
        "valueReference": str(variable.slot),
        "description": variable.description,
        "causality": causality,
        "variability": "continuous" if is_signal else variability,
    }


def _values(variable: Variable) -> dict[str, str]:
    """The attributes that go with a variable's type."""
    attributes = {"unit": variable.unit} if variable.unit else {}
    if variable.choices:
        attributes["declaredType"] = variable.choices.__name__
    elif math.isfinite(variable.low):
        attributes |= {"min": _text(variable, variable.low), "max": _text(variable, variable.high)}
    if variable.role not in (Role.TIME, Role.OUTPUT):
        attributes["start"] = " ".join(_text(variable, start) for start in variable.starts)
    return attributes


def _add_units(model: Element, variables: Sequence[Variable]) -> None:
    units = SubElement(model, "UnitDefinitions")
    for name in sorted({variable.unit for variable in variables} - {""}):
        exponents = {base: str(exponent) for base, exponent in dimensions(name).items()}
        SubElement(SubElement(units, "Unit", name=name), "BaseUnit", exponents)


def _add_enumerations(model: Element, variables: Sequence[Variable], version: int) -> None:
    types = SubElement(model, "TypeDefinitions")
    used = {each.choices.__name__: each.choices for each in variables if each.choices is not None}
    for name, choices in used.items():
        items = SubElement(types, "EnumerationType" if version == 3 else "SimpleType", name=name)
        if version == 2:
            items = SubElement(items, "Enumeration")
        for each in choices:
            SubElement(
                items, "Item", name=each.name.lower(), value=str(each.value), description=each.description
            )


def _start_model(variables: Sequence[Variable], token: str, version: int) -> Element:
    """All that comes before the variables, in the order of the schema."""
    model = Element(
        "fmiModelDescription",
        {"instantiationToken" if version == 3 else "guid": token},
        fmiVersion=f"{version}.0",
        modelName="relnav",
        description="Spacecraft relative navigation, guidance and control",
        version=__version__,
        variableNamingConvention="structured",
    )
    state = "FMUState" if version == 3 else "FMUstate"
    abilities = ["canHandleVariableCommunicationStepSize", f"canGetAndSet{state}", f"canSerialize{state}"]
    abilities += ["canNotUseMemoryManagementFunctions"] if version == 2 else []
    SubElement(model, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier="relnav")
    _add_units(model, variables)
    _add_enumerations(model, variables, version)
    categories = SubElement(model, "LogCategories")
    for name, description in _LOG_CATEGORIES.items():
        SubElement(categories, "Category", name=name, description=description)
    step_s = str(PARAMETER_TABLE["minor_period_s"].default)
    SubElement(model, "DefaultExperiment", startTime="0", stopTime="600", stepSize=step_s)
    return model


def _document(model: Element) -> bytes:
    indent(model)
    return bytes(tostring(model, encoding="UTF-8", xml_declaration=True))


def fmi3_description(variables: Sequence[Variable], token: str) -> bytes:
    """Outputs change only in a step, so none depends directly on an input."""
    model = _start_model(variables, token, 3)
    listing, structure = SubElement(model, "ModelVariables"), SubElement(model, "ModelStructure")
    for variable in variables:
        element = SubElement(listing, _FMI3_TYPES[variable.kind], _identity(variable) | _values(variable))
        if variable.count > 1:
            SubElement(element, "Dimension", start=str(variable.count))
        if (variable.role, variable.kind) == (Role.INPUT, Type.BYTES):
            SubElement(element, "Start", value=element.attrib.pop("start"))
    for tag in ("Output", "InitialUnknown"):
        for output in (variable for variable in variables if variable.role is Role.OUTPUT):
            SubElement(structure, tag, valueReference=str(output.slot), dependencies="")
    return _document(model)


def fmi2_description(variables: Sequence[Variable], token: str) -> bytes:
    """FMI 2 has neither arrays nor bytes, so it gets each element, and hexadecimal strings."""
    model = _start_model(variables, token, 2)
    listing, structure = SubElement(model, "ModelVariables"), SubElement(model, "ModelStructure")
    scalars = [element for variable in variables for element in variable.elements()]
    for scalar in scalars:
        element = SubElement(listing, "ScalarVariable", _identity(scalar))
        SubElement(element, _FMI2_TYPES[scalar.kind], _values(scalar))
    for tag in ("Outputs", "InitialUnknowns"):
        unknowns = SubElement(structure, tag)
        for output in (scalar for scalar in scalars if scalar.role is Role.OUTPUT):
            SubElement(unknowns, "Unknown", index=str(output.slot + 1), dependencies="")
    return _document(model)
