"""The one place where the bytes of a user's file become text."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from fsw.errors import InputError
from gse.formats.fields import at
from gse.formats.workbook import workbook_text

MAX_BYTES = 64 * 2**20  # also after decompression; about a week of states at 1 Hz
_MOST_LINES = MAX_BYTES // 16  # Each line costs far more memory than its bytes, even an empty one.

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Without a mark, the wide encodings show in which of the first four bytes are zero.
_ZERO_PATTERNS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_ZIP = b"PK\x03\x04"
_NOT_READ = {
    b"\x1f\x9d": "a .Z archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as xlsx or CSV",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")


def read_text(path: Path, may_hold_binary: Callable[[str], bool] = lambda _: False) -> str:
    """The text of a workbook or a file, perhaps gzipped, with "\\n" to end each line.

    Binary data is refused, unless the text is of a kind that `may_hold_binary`.
    """
    with at(path):
        return text_of(read_bytes(path, "cut it to the span you need"), may_hold_binary)


def text_of(data: bytes, may_hold_binary: Callable[[str], bool] = lambda _: False) -> str:
    text = workbook_text(data, MAX_BYTES) if data.startswith(_ZIP) else _decode(data)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # marks left by `cat`, and end-of-file padding
    if max(text.count("\n"), text.count("\r") // 2) > _MOST_LINES:
        raise InputError(f"has more than {_MOST_LINES:,} lines; cut it to the span you need")
    text = re.sub(r"\r\r?\n|\r", "\n", text)
    text = text.replace("\xa0", " ")  # no-break spaces come with text copied from a web page
    if (junk := _CONTROL_CHARACTER.search(text)) and not may_hold_binary(text):
        line = text.count("\n", 0, junk.start()) + 1
        raise InputError(f"line {line}: holds binary data ({junk[0]!r}); this must be a text file")
    return text


def read_bytes(path: Path, advice: str) -> bytes:
    """Unpacked if they are gzipped. The advice is for a file that is too large."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("the gzip data is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES >> 20} MiB; {advice}")
    for magic, kind in _NOT_READ.items():
        if data.startswith(magic):
            raise InputError(f"is {kind}")
    return data


def _decode(data: bytes) -> str:
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = next(marked, None) or _ZERO_PATTERNS.get(zeros)
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(f"byte {error.start}: is not valid {wide.upper()}; save it as UTF-8") from None
        return data.decode("latin-1").translate(_shared_code_page())


def _shared_code_page() -> dict[int, str]:
    """What the common Windows code pages agree on, such as ° and µ, with U+FFFD for the rest.

    Nothing is guessed, and an accent in a comment does not cost the user the file.
    """
    pages = [bytes(range(256)).decode(page, "replace") for page in ("cp1250", "cp1251", "cp1252")]
    return {byte: a if a == b == c else "\ufffd" for byte, (a, b, c) in enumerate(zip(*pages, strict=True))}
