"""Threads of the linear algebra wait for each other by spinning, which can cost minutes on a busy machine."""

import os
import subprocess
import sys

import pytest

COUNT_AT_EXIT = """
import atexit, os, runpy, sys
atexit.register(lambda: print(__import__("numpy") and len(os.listdir("/proc/self/task"))))
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.parametrize("name", ["gse", "hil"])
def test_a_command_keeps_its_linear_algebra_on_one_thread(name):
    plain = {key: value for key, value in os.environ.items() if key != "OPENBLAS_NUM_THREADS"}
    said = subprocess.check_output(
        [sys.executable, "-c", COUNT_AT_EXIT, name, "--help"], env=plain, text=True
    )
    assert said.split()[-1] == "1"
