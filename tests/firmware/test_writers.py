import ctypes
import math
import subprocess

import numpy as np
import pytest
from cobs import cobs

from fsw import packets
from tests.support import ROOT, command

KINDS = [
    *(packets.CAMERA, packets.LIDAR, packets.STAR_TRACKER, packets.GYRO),
    *(packets.SECOND_STAR_TRACKER, packets.THIRD_STAR_TRACKER, packets.WHEELS, packets.POSE),
]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    """Built as a sensor's maker would: from the exported header, and nothing of the core."""
    folder = tmp_path_factory.mktemp("writers")
    (folder / "relnav_packets.h").write_text(command("gse", "dictionary", "--format", "c").stdout)
    sensors = ROOT / "firmware_stubs/sensors"
    fits = (f'_Static_assert(SENSOR_FRAME_BYTES >= {kind.size + 2}, "{kind.name}");' for kind in KINDS)
    (folder / "room.c").write_text("\n".join([f'#include "{sensors}/writers.h"', *fits, ""]))
    sources = [*sensors.glob("*.c"), folder / "room.c"]
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-I{folder}"]
    subprocess.run(["cc", *flags, *sources, "-o", folder / "writers.so"], check=True)
    library = ctypes.CDLL(folder / "writers.so")

    def write(kind, sequence, time_ns, values):
        room = ctypes.create_string_buffer(2000)
        writer = getattr(library, f"write_{kind.name}")
        return room[: writer(room, ctypes.byref(sequence), ctypes.c_int64(time_ns), np.array(values).ctypes)]

    return write


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_a_writer_gives_the_packets_that_construct_defines(write, kind):
    random, sequence = np.random.default_rng(1), ctypes.c_uint32(16_380)
    for count in range(16_380, 16_400):
        values = (random.standard_normal(16) * (random.random(16) < 0.7)).tolist()
        framed = write(kind, sequence, 10**18 + count, values)
        packet = cobs.decode(framed[:-1])
        header, fields = kind.layout.parse(packet).header, kind.parse(packet)
        written = np.hstack([fields[field.name] for field in kind.fields]).tolist()
        assert (framed[-1], header.apid, header.data_length) == (0, kind.apid, kind.size - 7)
        assert (fields["sequence"], fields["time_ns"]) == (count % 16_384, 10**18 + count)
        assert written == values[: len(written)]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_a_writer_sends_no_nan(write, kind):
    sequence = ctypes.c_uint32(0)
    assert (write(kind, sequence, 0, [0, math.nan, *[0] * 14]), sequence.value) == (b"", 0)


def test_a_full_image_of_spots_is_framed_although_it_is_long(write):
    columns = [(name, "f4", 64) for name in ("azimuths_rad", "elevations_rad", "magnitudes", "sigmas_rad")]
    image = np.zeros(1, np.dtype([("quaternion", "f8", 4), ("count", "u1"), *columns], align=True))
    image["count"] = 64
    for name, *_ in columns:
        image[name] = np.random.default_rng(len(name)).random(64)
    fields = packets.SPOTS.parse(cobs.decode(write(packets.SPOTS, ctypes.c_uint32(0), 10**18, image)[:-1]))
    assert all(np.array_equal(fields[name], image[name][0]) for name in image.dtype.names)
