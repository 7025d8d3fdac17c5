import json
import math
import random
import zlib

from fsw import packets
from fsw.api import frame
from gse.labels import readable
from gse.recording.decode import json_lines


def plain(value):
    if isinstance(value, list):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def test_the_lines_are_those_of_construct_and_json_whatever_the_payload(tmp_path):
    """Zeros, not-a-numbers, infinities of both signs, unknown choices, and random bits."""
    fills = [b"\0", b"\xff", b"\x7f\x80\0\0", b"\xff\x80\0\0", b"\xff\xf0" + bytes(6)]
    fills += [random.Random(seed).randbytes(4000) for seed in range(5)]
    stream, expected = b"junk\0", ['{"packet": "damaged", "offset": 0, "bytes": 5}\n']
    for kind in packets.BY_APID.values():
        for fill in fills:
            body = (kind.build(-5, 16_383)[:14] + fill * kind.size)[: kind.size - 4]
            packet = body + zlib.crc32(body).to_bytes(4)
            stream += frame(packet)
            values = {name: plain(value) for name, value in readable(kind, kind.parse(packet)).items()}
            expected.append(json.dumps({"packet": kind.name, **values}) + "\n")
    (tmp_path / "all.bin").write_bytes(stream)
    assert all(word in "".join(expected) for word in ('"nan"', '"inf"', '"-inf"', '"255"'))
    assert list(json_lines(tmp_path / "all.bin", set())) == expected
    events = [line for line in expected if line.startswith('{"packet": "event"')]
    assert list(json_lines(tmp_path / "all.bin", {"event"})) == events
