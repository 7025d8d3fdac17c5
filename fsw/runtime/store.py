"""Checkpoints on disk. The C runtime keeps the same two files."""

import os
from collections.abc import Iterator
from pathlib import Path

from fsw.errors import InputError

_MAX_BYTES = 1 << 16


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(path: Path) -> None:
    """A rename is on disk only once its folder is."""
    if os.name != "posix":  # Windows cannot open a folder.
        return
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class Store:
    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep checkpoints here: {error.strerror}") from None
        self._folder = folder
        self._newest, self._previous = folder / "checkpoint.bin", folder / "checkpoint.previous.bin"

    def save(self, checkpoint: bytes) -> None:
        """Whenever the power fails, one of the two files holds a whole checkpoint."""
        draft = self._folder / "checkpoint.new"
        write_synced(draft, checkpoint)
        if self._newest.exists():
            self._newest.replace(self._previous)
        draft.replace(self._newest)
        sync_folder(self._folder)

    def candidates(self) -> Iterator[tuple[Path, bytes]]:
        """What is stored, the newest first."""
        for path in (self._newest, self._previous):
            if path.is_file():
                with path.open("rb") as file:
                    yield path, file.read(_MAX_BYTES)
