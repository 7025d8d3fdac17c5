import json

import numpy as np
import pytest
import space_packet_parser

from fsw import packets
from fsw.api import Core, unframe
from fsw.wire import split_frames, type_of
from gse.dictionary import EXPORTS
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
