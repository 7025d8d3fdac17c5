"""Writes a recording as the run goes."""

from pathlib import Path

from fsw.errors import InputError

UPLINK, DOWNLINK, TIMING = "uplink.bin", "downlink.bin", "timing.bin"


def claim_folder(folder: Path) -> None:
    """Make the folder, or take an empty one. Nothing that exists is ever overwritten."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        taken = any(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
    if taken:
        raise InputError(f"{folder}: this folder is not empty; name another, or remove it first")


class Recorder:
    """Input is written before the output that it caused, and nothing is buffered.

    So whenever the writer is killed or the disk fills, the downlink is a prefix of what the uplink gives.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = {name: (folder / name).open("xb", buffering=0) for name in (UPLINK, DOWNLINK)}

    def write(self, uplink: bytes, downlink: bytes) -> None:
        self._append(UPLINK, uplink)
        self._append(DOWNLINK, downlink)

    def write_timing(self, framed: bytes) -> None:
        if TIMING not in self._files:
            self._files[TIMING] = (self._folder / TIMING).open("xb", buffering=0)
        self._append(TIMING, framed)

    def _append(self, name: str, data: bytes) -> None:
        try:
            while data:
                data = data[self._files[name].write(data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._folder / name)) from None

    def close(self) -> None:
        for file in self._files.values():
            file.close()
