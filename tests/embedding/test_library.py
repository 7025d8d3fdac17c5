"""The C library, as a program outside this tree meets it."""

import ctypes
import os
import shlex
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cobs import cobs

from fsw.api import Core
from fsw.codegen.names import CHOICES, prefix
from fsw.packets import BY_APID, CORE_VERSION, GYRO
from fsw.packets.parameters import PARAMETER_TABLE
from tests.recordings import uplink_of
from tests.support import MEMORY_FUNCTIONS, ROOT, make, require, symbols

pytestmark = pytest.mark.system
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
REPLAY = Path(__file__).with_name("replay.c")
ROOM = 4096
TIME_NS = 1_394_928_018_123_456_789


class Message(ctypes.Structure):
    _fields_ = (("identification", ctypes.c_int), ("sequence", ctypes.c_uint16), ("time_ns", ctypes.c_int64))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It is moved after the build, so no test can pass on a path that was built in."""
    require("pkg-config", "pkgconf")
    parent = tmp_path_factory.mktemp("library")
    make("library", f"LIBRARY={parent}/built")
    return (parent / "built").rename(parent / "moved")


@pytest.fixture(scope="module")
def library(folder):
    loaded = ctypes.CDLL(folder / "lib/librelnav.so", os.RTLD_NOW)
    loaded.relnav_read.restype = ctypes.POINTER(Message)
    return loaded


def output_of(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout


def built(folder, source, program, *compiler):
    flags = output_of("pkg-config", "--cflags", "--libs", folder / "lib/pkgconfig/relnav.pc", text=True)
    output_of(*compiler, *STRICT, source, *shlex.split(flags), "-o", program)
    return program


def messages(library, reader, data):
    at, count = ctypes.c_char_p(data), ctypes.c_size_t(len(data))
    while message := library.relnav_read(reader, ctypes.byref(at), ctypes.byref(count)):
        yield message


def encoded(library, kind, fields, room=ROOM):
    frame = ctypes.create_string_buffer(ROOM)
    encode = getattr(library, f"relnav_encode_{kind.name}")
    return frame[: encode(frame, ctypes.c_size_t(room), 20_000, ctypes.c_int64(TIME_NS), fields)]


def random_values(kind):
    random = np.random.default_rng(kind.apid)
    for field in kind.fields:
        if field.code in "fd":
            yield from random.standard_normal(field.count).astype(field.code).tolist()
        else:
            yield from np.frombuffer(random.bytes(8 * field.count), field.code)[: field.count].tolist()


def as_struct(kind, values):
    return struct.pack("@" + "".join(f"{field.count}{field.code}" for field in kind.fields), *values)


def framed(packet):
    return cobs.encode(packet) + b"\0"


def test_the_libraries_export_only_their_own_symbols_and_need_no_python_or_heap(folder, library):
    exports = output_of("nm", "-D", "--defined-only", "-j", folder / "lib/librelnav.so", text=True).split()
    exports.remove("RELNAV_1")
    assert all(name.startswith("relnav_") and name.endswith("@@RELNAV_1") for name in exports)
    names = {name.partition("@")[0] for name in exports}
    assert symbols("nm", "-A", "--defined-only", "--extern-only", folder / "lib/librelnav.a") == names
    needed = symbols("nm", "-A", "--undefined-only", folder / "lib/librelnav.a") - names
    assert {name for name in needed if not name.startswith(("__", "_GLOBAL"))} <= MEMORY_FUNCTIONS | {"sqrt"}
    assert "Py" not in output_of("nm", folder / "lib/librelnav.a", text=True)
    assert library.relnav_core_version() == CORE_VERSION


@pytest.mark.parametrize("compiler", ["cc -std=c11 -xc", "c++ -std=c++17 -xc++"])
def test_each_header_compiles_alone(folder, compiler):
    for header in (folder / "include").iterdir():
        source = f'#include "{header}"\n'.encode()
        output_of(*compiler.split(), *STRICT, "-fsyntax-only", "-", input=source)


@pytest.mark.parametrize("kind", BY_APID.values(), ids=lambda kind: kind.name)
def test_a_packet_is_encoded_and_decoded_as_its_definition_says(library, kind):
    values = list(random_values(kind))
    packet, fields = kind.pack(TIME_NS, 20_000, *values), as_struct(kind, values)
    frame = encoded(library, kind, fields + bytes(8))
    assert (cobs.decode(frame[:-1]), frame[-1]) == (packet, 0)
    assert encoded(library, kind, fields + bytes(8), room=len(frame) - 1) == b""

    reader, decoded = ctypes.create_string_buffer(3 * ROOM), ctypes.create_string_buffer(ROOM)
    (message,) = messages(library, reader, framed(packet))
    assert (message[0].sequence, message[0].time_ns) == (20_000 % 2**14, TIME_NS)
    decoders = {other: getattr(library, f"relnav_decode_{other.name}") for other in BY_APID.values()}
    assert [other for other, decode in decoders.items() if decode(message, decoded) & 0xFF] == [kind]
    assert decoded[: len(fields)] == fields


def test_a_value_that_is_not_finite_is_not_encoded(library):
    assert encoded(library, GYRO, as_struct(GYRO, [0, np.nan, 0])) == b""


@pytest.mark.parametrize("piece", [1, 7, 100_000])
def test_the_reader_counts_bad_frames_and_goes_on(library, piece):
    first, last = (framed(GYRO.pack(time_ns, 0, 1, 2, 3)) for time_ns in (1, 2))
    flipped, endless = first[:-2] + bytes([first[-2] ^ 1, 0]), b"\x07" * 10_000 + b"\0"
    stream = b"\0" + first + flipped + endless + first[9:] + last
    reader = ctypes.create_string_buffer(3 * ROOM)
    pieces = (stream[start : start + piece] for start in range(0, len(stream), piece))
    assert [message[0].time_ns for data in pieces for message in messages(library, reader, data)] == [1, 2]
    assert ctypes.c_uint32.from_buffer(reader).value == 3


def test_every_parameter_and_choice_has_its_constant_and_its_label(folder, tmp_path):
    rows = [("PARAMETER", name, number, name) for number, name in enumerate(PARAMETER_TABLE, 1)]
    rows += [(prefix(choices), each.name, each.value, each.label) for choices in CHOICES for each in choices]
    checks = [
        f"assert(RELNAV_{group}_{name.upper()} == {number});"
        f'assert(!strcmp(relnav_{group.lower()}_label({number}), "{label}"));'
        for group, name, number, label in rows
    ]
    lines = ["#include <assert.h>", "#include <relnav_messages.h>", "int main(void) {", *checks, "}\n"]
    (tmp_path / "constants.c").write_text("\n".join(lines))
    output_of(built(folder, tmp_path / "constants.c", tmp_path / "constants", "cc"))


@pytest.mark.parametrize("linking", ["cc", "cc -static"])
def test_the_library_gives_the_bytes_of_the_python_core(folder, linking, tmp_path):
    program = built(folder, REPLAY, tmp_path / "replay", *linking.split())
    assert output_of(program, input=uplink_of("vehicle")) == Core().feed(uplink_of("vehicle"))


def test_the_example_reaches_the_hold(folder, tmp_path):
    program = built(folder, ROOT / "examples/rendezvous.c", tmp_path / "example", "cc", "-Wno-missing-braces")
    *changes, last = output_of(program, text=True).splitlines()
    modes = [line.split()[-1] for line in changes]
    assert modes == ["search", "far-range", "approach", "handover", "final-approach", "hold"]
    assert float(last.split()[-2]) == pytest.approx(100, abs=2)


@pytest.mark.parametrize(
    ("compiler", "emulator"),
    [("aarch64-linux-gnu-gcc", "qemu-aarch64-static"), ("arm-linux-gnueabihf-gcc", "qemu-arm-static")],
)
def test_a_cross_compiled_shared_library_gives_the_same_bytes(compiler, emulator, tmp_path):
    machine = compiler.removesuffix("-gcc")
    require(compiler, f"gcc-{machine}")
    require(emulator, "qemu-user-static")
    make("library", f"CC={compiler}", f"LIBRARY={tmp_path}")
    program = built(tmp_path, REPLAY, tmp_path / "replay", compiler)
    downlink = output_of(emulator, "-L", f"/usr/{machine}", program, input=uplink_of("vehicle"))
    assert downlink == Core().feed(uplink_of("vehicle"))


def test_a_bare_processors_static_library_replaces_those_of_the_last_compiler(tmp_path):
    require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    make("library", f"LIBRARY={tmp_path}")
    make("library", "CC=arm-none-eabi-gcc", f"LIBRARY={tmp_path}")
    (archive,) = (tmp_path / "lib").glob("librelnav*")
    assert "7E-M" in output_of("readelf", "--arch-specific", archive, text=True)
    assert "Py" not in output_of("arm-none-eabi-nm", archive, text=True)
