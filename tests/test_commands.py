"""What the three commands owe a new user, on any system."""

import subprocess
import sys

import pytest

from fsw import __version__
from tests.support import command

# What Windows lacks. Its ctypes cannot open the running program either.
WITHOUT_POSIX = """
import ctypes, sys
sys.modules.update(dict.fromkeys(["termios", "fcntl", "pty", "tty"]))
ctypes.CDLL, sys.platform = None, "win32"
"""


@pytest.mark.parametrize("name", ["fsw", "gse", "hil"])
def test_each_command_tells_its_version(name):
    done = command(name, "--version")
    assert (done.returncode, done.stdout) == (0, f"relnav {__version__}\n")


@pytest.mark.parametrize("name", ["gse", "hil"])
def test_a_missing_argument_is_bad_usage(name):
    """With a typer that is too old for its click, it reaches the command as None."""
    done = command(name, {"gse": "replay", "hil": "run"}[name])
    assert done.returncode == 2
    assert "Missing argument" in done.stderr


def test_the_console_waits_for_the_board_that_it_starts():
    done = command("gse", "console", "--link", "pty", input="status\n")
    assert (done.returncode, done.stderr) == (0, "")
    assert "cycle" in done.stdout
    assert "none yet" not in done.stdout


@pytest.mark.parametrize("module", ["gse.link.processes", "fsw.runtime.store", "fsw.runtime.watchdog"])
def test_a_module_imports_without_posix(module):
    script = f"import numpy, socket, construct\n{WITHOUT_POSIX}\nimport {module}"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_plain_flight_loads_none_of_scipys_slow_packages(tmp_path):
    flight = "-m", "hil", "run", "far-range", "--set", "duration_s=20", "--out", tmp_path
    done = subprocess.run([sys.executable, "-X", "importtime", *flight], capture_output=True, check=True)
    assert b" numpy" in done.stderr and b"scipy._lib._array_api" not in done.stderr
