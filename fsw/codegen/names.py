"""What the generated C and Cython call things."""

from fsw.packets import downlink, layout, limits, uplink
from fsw.packets.layout import Choice
from fsw.packets.parameters import PARAMETER_TABLE

C_TYPES = {
    "b": "int8_t",
    "B": "uint8_t",
    "H": "uint16_t",
    "I": "uint32_t",
    "q": "int64_t",
    "Q": "uint64_t",
    "f": "float",
    "d": "double",
}
CHOICES = Choice.__subclasses__()
CONSTANTS = {
    "PROTOCOL_VERSION": uplink.PROTOCOL_VERSION,
    "CORE_VERSION": downlink.CORE_VERSION,
    "CHECKPOINT_VERSION": downlink.CHECKPOINT_VERSION,
    "SECTIONS_VERSION": downlink.SECTIONS_VERSION,
    "SAVED_TRACKS_VERSION": downlink.SAVED_TRACKS_VERSION,
    "HEADER_BYTES": layout.HEADER_BYTES,
    "CRC_BYTES": layout.CRC_BYTES,
    "MAX_PACKET_BYTES": layout.MAX_PACKET_BYTES,
    "SEQUENCE_MODULUS": layout.SEQUENCE_MODULUS,
    "MAX_LEGS": uplink.MAX_LEGS,
    "MAX_STEPS": uplink.MAX_STEPS,
    "MAX_CHANGES": uplink.MAX_CHANGES,
    "MAX_SPOTS": uplink.MAX_SPOTS,
    "MAX_TRACKS": downlink.MAX_TRACKS,
    "MAX_NEIGHBOURS": downlink.MAX_NEIGHBOURS,
    "TERMS_PER_PACKET": uplink.TERMS_PER_PACKET,
    "MAX_TERMS": uplink.MAX_TERMS,
    "SENSOR_APIDS": len(uplink.SENSOR_APIDS),
    "DOWNLINK_APIDS": len(downlink.DOWNLINK_APIDS),
    "SAMPLE_VALUES": uplink.SAMPLE_VALUES,
    "PARAMETER_SLOTS": downlink.PARAMETER_SLOTS,
    "RECENT_COMMANDS": downlink.RECENT_COMMANDS,
    "PARAMETER_COUNT": len(PARAMETER_TABLE),
    **{name: value for name, value in vars(limits).items() if name.isupper()},
}


def prefix(choices: type[Choice]) -> str:
    """SensorUse becomes SENSOR_USE."""
    return "".join(f"_{letter}" if letter.isupper() else letter for letter in choices.__name__)[1:].upper()


def member(field: layout.Field) -> str:
    """A field's declaration in a struct, which reads the same in C and Cython."""
    return f"{C_TYPES[field.code]} {field.name}" + (f"[{field.count}]" if field.count > 1 else "")
