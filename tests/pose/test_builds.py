"""The same bytes from the extension and from the C API on each processor, with nothing else linked in."""

import subprocess

import numpy as np
import pytest

from fsw.pose import Status
from fsw.pose._pose import Engine
from tests.pose import scenes
from tests.pose.cases import Case, drawn
from tests.support import BOARDS, EMULATORS, MEMORY_FUNCTIONS, library_calls, make, require

pytestmark = pytest.mark.system
SHAPE = "box-with-panels"


@pytest.fixture(scope="module")
def cases():
    """A search, a scan that is tracked from it, one from a guess, and three that are not solved."""
    first, second = drawn(SHAPE, 0, 600), drawn(SHAPE, 1)
    return [
        Case(first.points),
        Case(first.points + 0.05),
        second,
        Case(drawn("rocket-body", 2, 200).points, forgets=True),
        Case(first.points[:20]),
        Case(first.points, np.full(7, np.nan)),
    ]


@pytest.mark.parametrize("board", ["host", "aarch64", "armv7"])
def test_a_binary_gives_the_bytes_of_the_extension(board, cases, tmp_path):
    for tool, package in BOARDS[board][2].items():
        require(tool, package)
    table = scenes.model_of(SHAPE).table
    (tmp_path / "table").write_bytes(table)
    program = [*EMULATORS[board], make(f"build/solve-{board}"), tmp_path / "table"]
    done = subprocess.run(program, input=b"".join(map(bytes, cases)), capture_output=True, check=True)
    engine = Engine(table)
    expected = [case.solved_by(engine) for case in cases]
    statuses = [*3 * [Status.SOLVED], Status.MISFIT, Status.TOO_FEW, Status.BAD_INPUT]
    assert [each[0] for each in expected] == statuses
    assert done.stdout == b"".join(expected)


def test_the_solver_calls_no_interpreter_no_allocator_and_no_libm_but_sqrt(tmp_path):
    called = library_calls(make("build/pose-host.o"), "relnav_pose_process", tmp_path)
    assert "memset" in called
    assert called <= MEMORY_FUNCTIONS | {"sqrt"}
