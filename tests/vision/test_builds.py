"""The same bytes from the extension and from the C API on each processor, with nothing else linked in."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from tests.support import BOARDS, EMULATORS, MEMORY_FUNCTIONS, SHARED, library_calls, make, require
from tests.vision import habits, swarm
from tests.vision.cameras import CAMERAS, TIME_NS, table_of
from tests.vision.cases import Case, drawn

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def cases():
    """The real frames join the drawn ones where they are at hand."""
    found = [drawn(lens, seed) for lens in CAMERAS.values() for seed in range(2)]
    found += [Case(habits.LENS.camera, draw(), habits.ATTITUDE.as_quat()) for draw in habits.HABITS]
    noise = np.random.default_rng(0).integers(0, 256, found[0].pixels.shape, np.uint8)
    found += [replace(found[0], pixels=pixels) for pixels in (noise, noise * 0, noise | 255)]
    real = swarm.shots() if SHARED.is_dir() else []
    return found + [Case(shot.camera, shot.exposure.picture.pixels, shot.sight.attitude) for shot in real]


@pytest.mark.parametrize("board", EMULATORS)
def test_a_binary_gives_the_bytes_of_the_extension(board, cases, tmp_path):
    for tool, package in BOARDS[board][2].items():
        require(tool, package)
    (tmp_path / "table").write_bytes(table_of(TIME_NS))
    program = [*EMULATORS[board], make(f"build/see-{board}"), tmp_path / "table"]
    done = subprocess.run(program, input=b"".join(map(bytes, cases)), capture_output=True, check=True)
    expected = [case.seen(table_of(TIME_NS)) for case in cases]
    assert sum(len(each) > 1000 for each in expected) == len(cases) - 3
    assert done.stdout == b"".join(expected)


@pytest.mark.parametrize("build", ["host", "host-O0"])
def test_vision_calls_no_interpreter_no_allocator_and_no_libm_but_sqrt(build, tmp_path):
    called = library_calls(make(f"build/vision-{build}.o"), "relnav_vision_process", tmp_path)
    assert "memchr" in called
    assert called <= MEMORY_FUNCTIONS | {"sqrt"}
