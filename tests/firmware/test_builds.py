"""The same bits from the extension and from every binary, with nothing but the core linked in."""

import hashlib
import re
import subprocess
import tomllib

import pytest

from fsw.api import Core
from fsw.packets import CORE_VERSION, Filter
from gse.link.channel import Channel
from gse.link.links import open_link
from gse.solve.replay import rerun, wake
from hil.scenario.load import load_scenario
from tests.firmware.stack import deepest_stack
from tests.recordings import RECORDINGS, digest_of, uplink_of, uplink_path
from tests.support import BOARDS, MEMORY_FUNCTIONS, board_link, fly, library_calls, make, require, symbols


def test_every_filter_has_a_recording():
    recorded = {load_scenario(*recipe).core["filter"] for recipe in RECORDINGS.values()}
    assert recorded == {kind.label for kind in Filter}


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_extension_gives_the_pinned_bits(name):
    assert hashlib.sha256(Core().feed(uplink_of(name))).hexdigest() == digest_of(name)
    assert tomllib.loads(uplink_path(name).with_suffix(".toml").read_text())["core_version"] == CORE_VERSION


@pytest.mark.system
@pytest.mark.parametrize("board", BOARDS)
def test_a_binary_gives_the_pinned_bits(board, tmp_path):
    digests = {}
    with open_link(board_link(board)) as link:
        channel = Channel(link)
        wake(channel)
        for name in RECORDINGS:
            (tmp_path / name).write_bytes(uplink_of(name))
            digests[name] = hashlib.sha256(b"".join(rerun(tmp_path / name, channel))).hexdigest()
    assert digests == {name: digest_of(name) for name in RECORDINGS}


@pytest.mark.system
@pytest.mark.parametrize("build", ["host", "host-O0"])
def test_the_core_calls_no_interpreter_no_allocator_and_no_libm_but_sqrt(build, tmp_path):
    called = library_calls(make(f"build/core-{build}.o"), "relnav_receive", tmp_path)
    assert "memchr" in called
    assert called <= MEMORY_FUNCTIONS | {"sqrt"}


@pytest.mark.system
def test_the_cortex_m7_image_has_no_heap():
    require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    defined = symbols("arm-none-eabi-nm", make("build/fsw-cortex-m7.elf"))
    assert "relnav_receive" in defined
    assert not [name for name in defined if re.search("(m|c|re)alloc|sbrk", name)]


@pytest.mark.system
def test_no_chain_of_calls_outgrows_the_cortex_m7s_stack():
    """Half a kilobyte of the 24 is left for the main loop and an interrupt."""
    require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    size, chain = deepest_stack()
    assert 6000 < size <= 23.5 * 1024, chain


@pytest.mark.system
def test_the_cortex_m7_flies_the_closed_loop_as_the_extension_does(tmp_path):
    for name, link in (("loop", "loop"), ("board", board_link("cortex-m7"))):
        fly(tmp_path / name, "glideslope", "--link", link, duration_s=120)
    assert (tmp_path / "loop/downlink.bin").read_bytes() == (tmp_path / "board/downlink.bin").read_bytes()


@pytest.mark.system
@pytest.mark.parametrize("board", ["host", "cortex-m7"])
def test_a_binary_cycles_on_its_own_timer_and_the_run_replays(board, tmp_path):
    strap = " --realtime" if board == "host" else " -device loader,addr=0x60000000,data=1,data-len=4"
    summary = fly(
        tmp_path, "far-range", "--link", board_link(board) + strap, "--realtime", "--speed", 20, duration_s=60
    )
    assert summary["timing"]["cycle_time_us"]["worst"] > 0
    assert summary["fused"]["camera"] > 0
    assert Core().feed((tmp_path / "uplink.bin").read_bytes()) == (tmp_path / "downlink.bin").read_bytes()


def test_the_linux_port_refuses_bad_options(tmp_path):
    for options, cause in (
        ([], "usage"),
        (["--port", tmp_path / "tty"], "No such file"),
        (["--port=-", "--baud=7"], "standard rate"),
    ):
        done = subprocess.run([make("build/fsw-host"), *options], capture_output=True, text=True, check=False)
        assert (done.returncode, cause in done.stderr) == (2, True)
