import subprocess
import sys

import pytest

from fsw.core._core import STATE_BYTES
from fsw.runtime import selftest
from tests.support import ROOT, command, refusal

GROUND_LIBRARIES = {"brahe", "erfa", "sgp4", "plotly", "pydantic", "rich", "scipy", "typer", "gse", "hil"}


def imported_by(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", *arguments],
        input="",
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


def test_standard_streams_make_a_whole_replay_which_the_board_can_record(short_run, tmp_path):
    uplink, downlink = ((short_run / name).read_bytes() for name in ("uplink.bin", "downlink.bin"))
    assert command("fsw", "--port", "-", "--record", tmp_path, input=uplink, text=False).stdout == downlink
    assert command("gse", "replay", tmp_path).stdout == "identical: 601 cycles\n"
    assert "not empty" in refusal("fsw", "--port", "-", "--record", tmp_path)


def test_the_selftest_passes():
    done = command("fsw", "--selftest")
    assert (done.returncode, done.stdout.split(":")[0]) == (0, "selftest passed")
    assert "median" in done.stdout


def test_the_selftest_fails_on_a_core_that_differs(monkeypatch, capsys):
    class Deaf(selftest.Core):
        def feed(self, data):
            return super().feed(data)[1:]

    monkeypatch.setattr(selftest, "Core", Deaf)
    assert not selftest.selftest()
    assert "FAILED" in capsys.readouterr().out


def test_fsw_imports_no_ground_library():
    imported = imported_by("fsw", "--port", "-")
    assert "construct" in imported
    assert not imported & GROUND_LIBRARIES


@pytest.mark.parametrize("name", ["fsw", "gse", "hil"])
def test_help_loads_no_heavy_library(name):
    assert not imported_by(name, "--help") & {"numpy", "brahe", "pydantic", "construct"}


def test_the_c_header_allows_enough_memory():
    allowed = (ROOT / "fsw/core/relnav.h").read_text().split("RELNAV_CORE_BYTES")[1].split()[0]
    assert int(allowed) >= STATE_BYTES


def test_the_manual_steers_users_away_from_the_mini_uart():
    """Its baud rate follows the Raspberry Pi's core clock, and a login console holds the port by default."""
    manual = (ROOT / "docs/board.md").read_text("utf-8")
    assert all(words in manual for words in ("PL011", "mini-UART", "disable-bt", "login"))
