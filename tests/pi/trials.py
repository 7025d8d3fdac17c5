"""The long trials of the emulated boards: `make pi-trials`, or `make pi-trials TRIALS="power_cuts"`."""

import hashlib
import json
import random
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fsw import packets
from fsw.packets import Event, Opcode
from fsw.requests import Requests, reset_frame
from fsw.wire import Packets
from gse.link.channel import Channel
from gse.link.links import open_link
from tests.acceptance import rows
from tests.acceptance.__main__ import print_rows
from tests.recordings import RECORDINGS, digest_of, uplink_of
from tests.support import ROOT, command, make

RUN = ROOT / "build/pi/run"
RUNTIMES = "c", "python"
FLIGHT_S, BOOT_S, CUTS = 600, 300, 20


def for_both(trial):
    with ThreadPoolExecutor() as pool:
        for found in pool.map(lambda runtime: list(trial(runtime)), RUNTIMES):
            yield from found


def flown(folder, scenario, link, *options, duration_s=FLIGHT_S):
    """Its summary, and whether it replays. The longest takes more than a command's usual time-out."""
    words = "--link", link, "--realtime", f"--set=duration_s={duration_s}", "--set=expect={}", *options
    done = command("hil", "run", scenario, "--out", folder, "--json", *words, timeout=duration_s + BOOT_S)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), command("gse", "replay", folder).returncode == 0


def flights():
    def trial(runtime):
        with TemporaryDirectory() as scratch:
            summary, replays = flown(Path(scratch, "run"), "far-range", f"exec:{RUN} {runtime}")
        yield rows.requirement(f"{runtime}: ten minutes replay bit for bit", replays, least=1)
        yield rows.figure("  overruns", summary["timing"]["overruns"])
        yield rows.figure("  cycle time, worst (ms)", summary["timing"]["cycle_time_us"]["worst"] / 1e3)

    yield from for_both(trial)


def is_echo(kind, fields):
    return kind is packets.CHECKPOINT and fields["restored"]


def resumed_cycle(channel):
    """That of the checkpoint which the board echoes as it starts, or -1 if none comes or it is damaged."""
    heard = Packets(b"".join(channel.read_until(is_echo, BOOT_S) or []))
    is_whole = packets.CHECKPOINT in heard and Event.CHECKPOINT_DAMAGED not in heard[packets.EVENT]["event"]
    return int(heard[packets.CHECKPOINT]["cycle"][-1]) if is_whole else -1


def stored_command(requests):
    """A command about thrust is stored before it is acknowledged."""
    return requests.command(0, Opcode.DISABLE_THRUST)


def stored_cycle(channel, requests):
    """No later restart may go back beyond this cycle."""
    channel.read_until(lambda kind, _: kind is packets.CYCLE_END, BOOT_S)
    frames = channel.expect(lambda kind, _: kind is packets.CYCLE_END, "a cycle")
    channel.link.send(stored_command(requests))
    channel.expect(lambda _, fields: fields.get("command_id") == requests.last_id, "an acknowledgement")
    return int(Packets(frames[-1])[packets.CYCLE_END]["cycle"][0])


@contextmanager
def shell_on(path):
    """Yields a function that runs a command in the guest, and returns its output."""
    with socket.socket(socket.AF_UNIX) as console:
        console.settimeout(BOOT_S)
        console.connect(str(path))

        def run(words):
            for byte in f"echo \"<$({words})\"'>'.\n".encode():  # The mini UART holds only eight.
                console.send(bytes([byte]))
                time.sleep(0.005)
            said = b""
            while not (found := re.search(rb"<([^<]*)>\.", said)):
                said += console.recv(4096)
            return found[1].decode()

        yield run


def restarts():
    def trial(runtime):
        with (
            TemporaryDirectory() as scratch,
            open_link(f"exec:{RUN} {runtime} --console {scratch}/s") as link,
        ):
            (channel := Channel(link)).reset(reset_frame(0))
            requests = Requests(1000)
            with shell_on(Path(scratch, "s")) as shell:
                driver = shell(
                    "cat /sys/class/watchdog/watchdog0/identity /sys/class/watchdog/watchdog0/state"
                )
                yield rows.requirement(
                    f"{runtime}: systemd feeds {' '.join(driver.split())!r}", "\nactive" in driver, least=1
                )
                for what, signal in ("killed", "KILL"), ("hung", "STOP"):
                    least, began_s = stored_cycle(channel, requests), time.monotonic()
                    shell(f"systemctl kill --signal={signal} fsw")
                    yield rows.requirement(
                        f"  {what}: the cycle that it resumes from", resumed_cycle(channel), least=least
                    )
                    yield rows.figure("    after (s)", time.monotonic() - began_s)
                count = shell("systemctl show --value --property=NRestarts fsw")
                yield rows.requirement("  restarts that systemd has made", int(count), least=2, most=2)

    yield from for_both(trial)


def power_cuts():
    """A stream of commands keeps the store busy, so that most cuts fall in the middle of a write."""

    def trial(runtime):
        dice, requests, least, failures = random.Random(runtime), Requests(1000), 0, 0
        with TemporaryDirectory() as scratch:
            for cut in range(CUTS // len(RUNTIMES) + 1):
                with open_link(f"exec:{RUN} {runtime} --card {scratch}/card") as link:
                    channel = Channel(link)
                    if cut:
                        failures += resumed_cycle(channel) < least
                    else:
                        channel.reset(reset_frame(0))
                    least, end_s = stored_cycle(channel, requests), time.monotonic() + dice.uniform(0.2, 4)
                    while time.monotonic() < end_s:
                        link.send(stored_command(requests))
                        channel.receive(0.02)
                    subprocess.run(["pkill", "-KILL", "-f", f"file={scratch}/card"], check=True)
        yield rows.requirement(f"{runtime}: failures to resume after {cut} cuts", failures, most=0)

    yield from for_both(trial)


def strict_uart():
    """The ground sends by its own clock, as sensors do."""

    def trial(image, duration_s):
        link = f"exec:{sys.executable} -m tests.pi.strict_line {make(f'build/{image}.elf')}"
        with TemporaryDirectory() as scratch:
            folder = Path(scratch, "run")
            try:
                _, replays = flown(folder, "swarm", link, "--own-clock", duration_s=duration_s)
            except AssertionError:
                return False, 0
            return replays, (folder / "uplink.bin").stat().st_size + (folder / "downlink.bin").stat().st_size

    replays, carried = trial("fsw-cortex-m7", FLIGHT_S)
    yield rows.requirement("swarm replays, so no byte was lost", replays, least=1)
    yield rows.figure("bytes carried", carried)
    yield rows.requirement("the same with rings of 64 bytes", trial("fsw-cortex-m7-small", 120)[0], most=0)


def armv6():
    """The program of the armhf package, on the processor of the first Pi Zero."""
    program = ["qemu-arm-static", "-cpu", "arm1176", make("build/fsw-armv6"), "--port", "-"]
    outputs = {
        name: subprocess.run(program, input=uplink_of(name), capture_output=True, check=True).stdout
        for name in RECORDINGS
    }
    others = sum(hashlib.sha256(output).hexdigest() != digest_of(name) for name, output in outputs.items())
    yield rows.requirement(f"recordings of {len(outputs)} that give other bits", others, most=0)


TRIALS = {trial.__name__: trial for trial in (flights, restarts, power_cuts, strict_uart, armv6)}

if __name__ == "__main__":
    verdicts = [print_rows(name, TRIALS[name]()) for name in sys.argv[1:] or TRIALS]
    sys.exit(not all(verdicts))
