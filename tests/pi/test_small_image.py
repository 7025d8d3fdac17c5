"""The C firmware behind the UART of an emulated Pi 3B, under Debian's kernel."""

import pytest

from fsw.api import Core
from tests.support import ROOT, fly, make, require


@pytest.mark.system
def test_it_boots_flies_in_real_time_and_replays(tmp_path):
    require("qemu-system-aarch64", "qemu-system-arm")
    require("fdtput", "device-tree-compiler")
    require("cpio", "cpio")
    make("pi-small")
    link = f"exec:{ROOT}/build/pi/run small"
    summary = fly(tmp_path, "far-range", "--link", link, "--realtime", "--speed", 10, duration_s=60)
    assert summary["fused"]["camera"] > 0
    assert Core().feed((tmp_path / "uplink.bin").read_bytes()) == (tmp_path / "downlink.bin").read_bytes()
