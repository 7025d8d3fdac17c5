"""Writes the fuzzer's first inputs: short stretches of real flights, each from a reset or a checkpoint."""

import sys
from pathlib import Path

from fsw import packets
from fsw.api import Core, unframe
from fsw.packets import Opcode
from fsw.requests import Requests
from fsw.wire import Packets, split_frames, type_of
from tests.recordings import RECORDINGS, uplink_of

STRETCH_BYTES = 7000


def stretches(uplink):
    """One from the start, and one from the first checkpoint in each mode."""
    core, frames, modes = Core(), list(split_frames(uplink)), set()
    plain = [packet for packet in map(unframe, frames) if packet]
    yield b"".join(plain)[:STRETCH_BYTES]
    yield b"".join(packet for packet in plain if type_of(packet) not in (packets.GYRO, packets.STAR_TRACKER))[
        : 2 * STRETCH_BYTES
    ]
    for index, framed in enumerate(frames):
        for checkpoint in Packets(core.feed(framed))[packets.CHECKPOINT]:
            if checkpoint["cycle"] > 50 and (checkpoint["mode"], checkpoint["camera_size"]) not in modes:
                modes.add((checkpoint["mode"], checkpoint["camera_size"]))
                following = filter(None, map(unframe, frames[index + 1 : index + 300]))
                saved = b"".join(map(unframe, split_frames(core.take_checkpoint())))
                then = b"".join(following)[:STRETCH_BYTES]
                yield saved + then
                yield saved[-packets.CHECKPOINT.size :] + then


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    requests = Requests(1000)
    commands = b"".join(unframe(requests.command(0, opcode)) for opcode in Opcode)
    (folder / "commands").write_bytes(unframe(requests.parameters(0, {"allow_bit_flip": 1})) + commands)
    for name in RECORDINGS:
        for index, stretch in enumerate(stretches(uplink_of(name))):
            (folder / f"{name}-{index}").write_bytes(stretch)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
