import json
from pathlib import Path

import numpy as np
import pytest
import space_packet_parser
from lxml import etree

from fsw import packets
from fsw.api import Core, unframe
from fsw.packets import Opcode, Verdict
from fsw.requests import Requests
from fsw.wire import Packets, split_frames, type_of
from gse.dictionary import EXPORTS, operations
from tests.recordings import uplink_of


def test_space_packet_parser_decodes_a_recording_from_the_xtce(tmp_path):
    (tmp_path / "relnav.xml").write_text(EXPORTS["xtce"](), "utf-8")
    definition = space_packet_parser.load_xtce(tmp_path / "relnav.xml")
    uplink = uplink_of("glideslope")
    samples = {type_of(packet): packet for packet in map(unframe, split_frames(uplink + Core().feed(uplink)))}
    assert len(samples) > 15
    for kind, packet in samples.items():
        theirs, ours = list(definition.parse_bytes(packet).values()), kind.layout.parse(packet)
        expected = [value for field in kind.fields for value in np.ravel(ours[field.name]).tolist()]
        assert [value.raw_value for value in theirs[7:]] == [ours.time_ns, *expected, ours.crc], kind


@pytest.mark.parametrize("entry", json.loads(EXPORTS["json"]())["packets"], ids=lambda entry: entry["name"])
def test_the_json_places_each_field_where_construct_does(entry):
    offset = 14
    for described, field in zip(entry["fields"], packets.BY_APID[entry["apid"]].fields, strict=True):
        assert (described["offset"], described["name"]) == (offset, field.name)
        assert np.dtype(described["type"]).itemsize * described["count"] == field.sizeof()
        assert described["description"]
        offset += field.sizeof()
    assert entry["bytes"] == offset + 4


def test_the_xtce_is_valid_by_its_schema():
    schema = etree.parse(Path(space_packet_parser.__file__).parent / "xtce/schemas/SpaceSystem.xsd")
    for remote in schema.xpath("//*[local-name() = 'import' or starts-with(@ref, 'xml:')]"):
        remote.getparent().remove(remote)  # The attribute xml:base, whose schema is on the web.
    etree.XMLSchema(schema).assertValid(etree.fromstring(EXPORTS["xtce"]().encode()))


def test_what_is_said_by_name_of_telemetry_and_commands_names_something():
    root = etree.fromstring(EXPORTS["xtce"]().encode())
    parameters, commands = (
        {e.get("name"): e for e in root.iter(tag)} for tag in ("{*}Parameter", "{*}MetaCommand")
    )
    arguments = {f"{name}_{a.get('name')}" for name, e in commands.items() for a in e.iter("{*}Argument")}
    assert {*operations.LIMITS, *operations.ALARMING_CHOICES} <= parameters.keys()
    assert operations.WARNINGS.keys() <= commands.keys()
    assert operations.ARGUMENT_RANGES.keys() <= arguments
    units = {
        name: root.findtext(
            f".//*[@name='{parameters[f'navigation_{name}'].get('parameterTypeRef')}']//{{*}}Unit"
        )
        for name in ("state_2", "state_3", "covariance_5", "covariance_6", "covariance_9")
    }
    assert list(units.values()) == ["m", "m/s", "m^2", "m^2/s", "m^2/s^2"]


@pytest.mark.parametrize("name", ["close_valve", "open_valve"])
def test_a_valve_command_takes_a_thrusters_number(name):
    root = etree.fromstring(EXPORTS["xtce"]().encode())
    (argument,) = root.iterfind(f".//{{*}}MetaCommand[@name='{name}']//{{*}}Argument")
    limits = root.find(f".//*[@name='{argument.get('argumentTypeRef')}']//{{*}}ValidRange")
    assert (limits.get("minInclusive"), limits.get("maxInclusive")) == ("1", "16")


@pytest.mark.parametrize(
    "opcode", [o for o in Opcode if not operations.takes_argument(o)], ids=lambda o: o.label
)
def test_an_opcode_that_is_exported_with_no_argument_takes_none(opcode):
    answers = Packets(Core().feed(Requests().command(0, opcode, 1)))[packets.ACKNOWLEDGEMENT]
    assert answers["verdict"].tolist() == [Verdict.OUT_OF_RANGE]
