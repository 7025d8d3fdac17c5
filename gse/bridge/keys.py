"""A key's file, and the anti-replay counter in the file beside it."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fsw.errors import InputError
from fsw.runtime.store import sync_folder, write_synced

KEY_BYTES = 32
_MOST_COUNTER_DIGITS = 29  # Of a number of 96 bits.


def counter_path(key: Path) -> Path:
    """Every name of a key leads to the same counter."""
    real = key.resolve()
    return real.with_name(f"{real.name}.counter")


def generate_key(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path}: exists, and a key is never overwritten") from None
    with os.fdopen(descriptor, "wb") as file:
        file.write(secrets.token_bytes(KEY_BYTES))
    counter_path(path).unlink(missing_ok=True)


def read_secret(path: Path) -> bytes:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode) or status.st_size != KEY_BYTES:
        raise InputError(f"{path}: is not a key, which is a file of {KEY_BYTES} bytes; make one with gse key")
    if status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise InputError(f"{path}: others can read or change this key; use chmod 600, or make a new one")
    return path.read_bytes()


class Key:
    """The counter's file holds the least value that the next frame may have."""

    def __init__(self, path: Path) -> None:
        self.secret, self._counter = read_secret(path), counter_path(path)
        text = self._counter.read_bytes().strip() if self._counter.exists() else b"0"
        if not (text.isdigit() and len(text) <= _MOST_COUNTER_DIGITS):
            raise InputError(f"{self._counter}: is damaged, so old frames could be replayed; make a new key")
        self._store(
            int(text)
        )  # A folder that cannot be written is refused now, and not at the first command.

    def spend(self, counter: int) -> None:
        """Raises ValueError unless it is above all before it, and that is now on the disk."""
        if counter < self._least:
            raise ValueError("it is a replay: its counter has been passed")
        try:
            self._store(counter + 1)
        except OSError as error:
            raise ValueError(f"its counter cannot be stored in {self._counter}: {error.strerror}") from None

    def _store(self, least: int) -> None:
        draft = self._counter.with_name(f"{self._counter.name}.new")
        write_synced(draft, b"%d\n" % least)
        draft.replace(self._counter)
        self._least = least
        sync_folder(self._counter.parent)


@contextmanager
def held_key(path: Path) -> Iterator[Key]:
    """Two bridges with one key would each accept a frame that the other has had."""
    import fcntl

    read_secret(path)
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another bridge is using this key") from None
        yield Key(path)
