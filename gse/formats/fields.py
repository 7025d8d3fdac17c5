"""What every reader needs: numbers from text, and errors that say where."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from fsw.errors import InputError, RefusedError

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ED][-+]?\d+)?", re.ASCII)
LARGEST = 1e15  # far beyond any quantity read here, and far from overflowing when squared


@contextmanager
def at(place: Path | str | int) -> Iterator[None]:
    """Put a file, an option or a line number in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        kind = RefusedError if isinstance(error, RefusedError) else InputError
        raise kind(f"{f'line {place}' if isinstance(place, int) else place}: {error}") from None


def quote(text: str) -> str:
    """Text from a file, made short and safe for a one-line message."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def parse_number(text: str) -> float:
    """A finite number. Fortran's D exponent and a typeset minus sign are understood; nan and 1_0 are not."""
    plain = text.strip().upper().replace("−", "-")
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{quote(text.strip())} is not a number" if plain else "a number is missing")
    value = float(plain.replace("D", "E"))
    if abs(value) > LARGEST:
        raise InputError(f"{quote(text.strip())} is too large")
    return value


def spelling_key(name: str) -> str:
    """The same in any letter case or width, however accents are stored, and with a full stop at the end."""
    return unicodedata.normalize("NFKC", name).casefold().strip().removesuffix(".")


def choose_satellite(names: Collection[str], wanted: str | None) -> str:
    """The name to read, among those in a file."""
    listing = ", ".join(quote(name) for name in list(names)[:6]) + (", ..." if len(names) > 6 else "")
    if wanted is None:
        if len(names) > 1:
            raise InputError(f"holds {len(names)} satellites ({listing}); choose one with --satellite")
        return next(iter(names))
    for name in names:
        if spelling_key(name) == spelling_key(wanted):
            return name
    raise InputError(f"holds no satellite {quote(wanted)}; --satellite may be {listing}")
