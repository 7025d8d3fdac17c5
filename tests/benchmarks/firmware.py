"""`make bench-firmware`: the Cortex-M7 image's code, static RAM and stack."""

import subprocess
import tempfile
from pathlib import Path

from gse.link.channel import Channel
from gse.link.links import open_link
from gse.solve.replay import rerun, wake
from gse.terminal.output import print_table
from tests.firmware.stack import deepest_stack
from tests.recordings import RECORDINGS, uplink_of
from tests.support import QEMU_M7, ROOT


def peak_stack(scratch):
    """The port notes its high-water mark in the PSRAM with each checkpoint. A file backs that memory here."""
    psram = f"-object memory-backend-file,id=psram,size=16M,share=on,mem-path={scratch}/psram"
    with open_link(f"exec:{QEMU_M7} {psram} -machine memory-backend=psram") as link:
        channel = Channel(link)
        wake(channel)
        for name in [*RECORDINGS, "lroe"]:  # The last checkpoint then follows the last of the work.
            (scratch / "uplink.bin").write_bytes(uplink_of(name))
            list(rerun(scratch / "uplink.bin", channel))
    return int.from_bytes((scratch / "psram").read_bytes()[4:8], "little")


def main():
    sizes = subprocess.check_output(["arm-none-eabi-size", ROOT / "build/fsw-cortex-m7.elf"], text=True)
    text, data, bss = map(int, sizes.splitlines()[1].split()[:3])
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            ("code", text + data, 512),
            ("static RAM", data + bss, 296),
            ("peak stack", peak_stack(Path(scratch)), 24),
            ("deepest chain of calls", deepest_stack()[0], 24),
        ]
    print_table((what, f"{size / 1024:.1f} KiB", f"of {budget} KiB") for what, size, budget in rows)


if __name__ == "__main__":
    main()
