"""The provisioning script, on a folder that stands in for a Pi's file system and tools."""

import os
import subprocess

import pytest

from tests.support import ROOT

CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=1 rootwait\n"


@pytest.fixture
def pi(tmp_path):
    files = {
        "boot/firmware/config.txt": "dtparam=audio=on\n[cm4]\notg_mode=1\n",
        "boot/firmware/cmdline.txt": CMDLINE,
        "etc/rpi-issue": "",
        "packages/relnav-fsw_1.0_arm64.deb": "",
        "tools/systemctl": '#!/bin/sh\necho "$*" >> "$RELNAV_ROOT/calls"\n',
        "tools/dpkg": "#!/bin/sh\necho arm64\n",
        "tools/sync": "#!/bin/sh\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    return tmp_path


def provision(pi, *options):
    environment = os.environ | {"RELNAV_ROOT": str(pi), "PATH": f"{pi / 'tools'}:{os.environ['PATH']}"}
    words = [ROOT / "pi/provision", "--runtime", "c", "--packages", pi / "packages", *options]
    return subprocess.run(words, env=environment, capture_output=True, text=True, check=False)


def settings_of(pi):
    return {
        path: path.read_text() for top in ("boot", "etc") for path in (pi / top).rglob("*") if path.is_file()
    }


def test_it_frees_the_uart_and_a_second_run_changes_nothing(pi):
    assert "reboot" in provision(pi).stdout
    first = settings_of(pi)
    assert first[pi / "boot/firmware/cmdline.txt"] == "console=tty1 root=PARTUUID=1 rootwait\n"
    assert (
        "otg_mode=1\n# relnav begins\n[all]\nenable_uart=1\ndtoverlay=disable-bt\n"
        in first[pi / "boot/firmware/config.txt"]
    )
    assert first[pi / "etc/fsw.conf"] == "PORT=/dev/serial0\nBAUD=115200\n"
    assert "mask --now serial-getty@ttyAMA0.service" in (pi / "calls").read_text()
    again = provision(pi)
    assert (again.returncode, "reboot" in again.stdout, settings_of(pi)) == (0, False, first)


def test_a_pi_5_keeps_its_bluetooth(pi):
    (pi / "proc/device-tree").mkdir(parents=True)
    (pi / "proc/device-tree/model").write_bytes(b"Raspberry Pi 5 Model B Rev 1.0\0")
    provision(pi, "--baud", "460800")
    assert "disable-bt" not in (pi / "boot/firmware/config.txt").read_text()
    assert (pi / "etc/fsw.conf").read_text() == "PORT=/dev/ttyAMA0\nBAUD=460800\n"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--baud", "fast"], "whole number"),
        (["--port", "/dev/tty; reboot"], "path of a device"),
        (["--packages", "/"], "make deb"),
        (["--port"], "needs a value"),
    ],
)
def test_bad_options_change_nothing(pi, options, cause):
    before, done = settings_of(pi), provision(pi, *options)
    assert (done.returncode, cause in done.stderr, settings_of(pi)) == (2, True, before)
