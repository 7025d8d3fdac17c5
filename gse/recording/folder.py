"""An output folder: its one writer, the files that it gets whole, and its settings."""

import csv
import os
import re
import shutil
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import tomli_w

from fsw import __version__, packets
from fsw.errors import InputError
from gse.formats.text import read_text

SETTINGS, SUMMARY, REPORT = "scenario.toml", "summary.json", "report.html"
SETTINGS_FORMAT = 1
UNFINISHED = "UNFINISHED"  # Holds the name of the command, and then those of the files that it has copied.
_EARLIER = "UNFINISHED.old"  # Holds an unfinished run, until the input of its retry has been accepted.
_DEEPEST_TOML = 32

# A retry deletes what the commands write, and nothing else. A campaign's files are for resuming.
_OUTPUT = re.compile(
    r"(target-\d|images|frames)|(campaign|safety)\.json\.new|frames/\d{8}T[\d.]+Z?\.png(\.new)?"
    r"|fits|(fits/\d{5}-[\w.-]*\.png|poses\.csv|model\.bin)(\.new)?"
    r"|(target-\d/|images/)?"
    r"((uplink|downlink|timing)\.bin|(scenario|camera)\.toml|(summary|flight|solution|replay)\.json"
    r"|(report|comparison|observability)\.html|target(-\d)?\.oem"
    r"|(truth(-\d+)?|labels|estimates|tracks|smoothed|residuals|assignments|frames|spots|bearings)\.csv"
    r")(\.new)?"
)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the file's name only once it is whole."""
    if path.is_symlink() or (path.exists() and not path.is_file()):  # Such as /dev/stdout.
        yield path
        return
    draft = path.with_name(f"{path.name}.new")
    try:
        yield draft
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, text: str) -> None:
    with drafted(path) as draft:
        draft.write_text(text, "utf-8", errors="replace")


def write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with drafted(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(header + "\n")
        csv.writer(file, lineterminator="\n").writerows(rows)


def as_text(name: str) -> str:
    """A spreadsheet runs a cell that begins like a formula. After ./ it is still the file's path."""
    return f"./{name}" if name.startswith(tuple("=+-@\t\r")) else name


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Keeps other writers out until the block or the process ends. Yields False where there are no locks."""
    try:
        import fcntl
    except ImportError:
        yield False
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = True
        except BlockingIOError:
            raise InputError(f"{folder}: another command is writing to this folder") from None
        except OSError:  # Some network file systems cannot lock a folder.
            held = False
        yield held
    finally:
        os.close(descriptor)


def is_unfinished(folder: Path) -> bool:
    return (folder / UNFINISHED).is_file()


class Output:
    """A folder that this process alone is writing."""

    def __init__(self, path: Path, command: str) -> None:
        self.path, self._command = path, command
        self.begun = self.kept = False

    def begin(self) -> None:
        """Until `finish`, the folder is marked as unfinished and holds no earlier verdict."""
        (self.path / UNFINISHED).write_text(f"{self._command}\n", "utf-8")
        self.begun = True
        self.withdraw_verdict()

    def keep(self) -> None:
        """From now on the files are worth having, even if bad input ends the command."""
        if not self.kept:
            self.drop_earlier()
        self.kept = True

    def finish(self) -> None:
        self.begun = False
        self.drop_earlier()
        (self.path / UNFINISHED).unlink(missing_ok=True)

    def set_aside(self, leftovers: Iterable[Path]) -> None:
        """Makes room for a retry. The mark stays, so the folder is unfinished wherever a kill falls."""
        self.drop_earlier()
        earlier = self.path / _EARLIER
        earlier.mkdir()
        shutil.copyfile(self.path / UNFINISHED, earlier / UNFINISHED)
        _move(leftovers, self.path, earlier)

    def drop_earlier(self) -> None:
        if (self.path / _EARLIER).is_dir():
            shutil.rmtree(self.path / _EARLIER)

    def undo(self) -> None:
        """Removes what this command has written, and puts back the run that it has set aside."""
        _remove(self.leftovers())
        earlier = self.path / _EARLIER
        if earlier.is_dir():
            (earlier / UNFINISHED).replace(self.path / UNFINISHED)
            _move(earlier.rglob("*"), earlier, self.path)
            self.drop_earlier()
        else:
            self.finish()

    def withdraw_verdict(self) -> None:
        for name in SUMMARY, REPORT:
            (self.path / name).unlink(missing_ok=True)

    def copy_in(self, source: Path) -> None:
        with (self.path / UNFINISHED).open("a", encoding="utf-8", errors="surrogateescape") as mark:
            mark.write(f"{source.name}\n{source.name}.new\n")
        with drafted(self.path / source.name) as draft:
            shutil.copyfile(source, draft)

    def leftovers(self) -> set[Path]:
        """What an unfinished run of the same command has written here."""
        mark = self.path / UNFINISHED
        if not mark.is_file():
            return set()
        command, *copied = mark.read_text("utf-8", "surrogateescape").split("\n")
        if command != self._command:
            return set()
        names = {path: path.relative_to(self.path).as_posix() for path in self.path.rglob("*")}
        return {path for path, name in names.items() if name in copied or _OUTPUT.fullmatch(name)}


@contextmanager
def output_folder(
    chosen: Path | None,
    command: str,
    *,
    stem: str = "",
    reads: Iterable[Path | None] = (),
    beside: Path | None = None,
    resumes: str = "",
) -> Iterator[Output]:
    """The chosen folder, or else a fresh one under ./runs, for one writer.

    It must be new, or empty, or hold an unfinished run of the same command, which is then replaced unless the
    command `reads` from it. Bad input leaves it as it was. Any other failure leaves it unfinished.
    `beside` is a file of the caller's that may lie in the folder. A folder that has the file `resumes` is
    only locked, and the caller calls `begin` once it has accepted the contents.
    """
    folder, made = _make(chosen, stem or command)
    with locked(folder) as held:
        output = Output(folder, command)
        if resumes and (folder / resumes).is_file():
            output.keep()
        else:
            _clear(output, held, reads, beside)
            output.begin()
        try:
            yield output
        except BaseException as error:
            if output.begun and isinstance(error, InputError) and not output.kept:
                output.undo()
                _remove(made)
            elif output.begun:
                output.drop_earlier()
                output.withdraw_verdict()
            raise
        output.finish()


def _make(chosen: Path | None, stem: str) -> tuple[Path, list[Path]]:
    """Returns the folder, and those of it and its parents that are new."""
    stem += f"-{datetime.now():%Y%m%d-%H%M%S}"
    numbers = count(1)
    while True:
        number = next(numbers)
        folder = chosen or Path("runs", stem + f"-{number}" * (number > 1))
        try:
            made = list(takewhile(lambda path: not path.exists(), (folder, *folder.parents)))
            folder.mkdir(parents=True, exist_ok=chosen is not None)
        except OSError as error:
            if chosen is None and folder.is_dir():  # Another command began in the same second.
                continue
            raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
        return folder, made


def _clear(output: Output, held: bool, reads: Iterable[Path | None], beside: Path | None) -> None:
    """Without the lock, an unfinished run cannot be told from one that is still going."""
    folder = output.path
    is_read = any(path and path.resolve().is_relative_to(folder.resolve()) for path in reads)
    leftovers = output.leftovers() if held and not is_read else set()
    allowed = {folder.resolve() / UNFINISHED} if held else set()
    if held and not is_read and is_unfinished(folder):  # A retry that was killed leaves this.
        earlier = folder.resolve() / _EARLIER
        allowed |= {earlier, *(path.resolve() for path in earlier.rglob("*"))}
    if beside:
        own = beside.resolve()
        allowed |= {own, own.with_name(f"{own.name}.new"), *own.parents}
    if any(path not in leftovers and path.resolve() not in allowed for path in folder.rglob("*")):
        raise InputError(f"{folder}: this folder is not empty; name another, or remove it first")
    if leftovers:
        output.set_aside(leftovers)
    else:
        output.drop_earlier()


def _move(paths: Iterable[Path], source: Path, destination: Path) -> None:
    """A folder stays behind if it holds other files."""
    listed = sorted(paths)
    for path in listed:
        moved = destination / path.relative_to(source)
        if path.is_dir() and not path.is_symlink():
            moved.mkdir(parents=True, exist_ok=True)
        else:
            moved.parent.mkdir(parents=True, exist_ok=True)
            path.replace(moved)
    _remove(listed)


def _remove(paths: Iterable[Path]) -> None:
    """A folder goes after its files, and only if that leaves it empty."""
    for path in sorted(paths, reverse=True):
        if path.is_dir() and not path.is_symlink():
            with suppress(OSError):
                path.rmdir()
        else:
            path.unlink(missing_ok=True)


def write_settings(folder: Path, settings: dict[str, Any]) -> None:
    versions = {"format": SETTINGS_FORMAT, "core_version": packets.CORE_VERSION}
    text = f"# The settings as resolved by relnav {__version__}.\n" + tomli_w.dumps(
        versions | settings | versions
    )
    write_whole(folder / SETTINGS, text)


def add_settings(folder: Path, tables: dict[str, Any]) -> None:
    write_whole(folder / SETTINGS, (folder / SETTINGS).read_text("utf-8") + "\n" + tomli_w.dumps(tables))


def keep_notes(folder: Path, notes: Iterable[str]) -> None:
    """Those on a run's input go with its settings, as the recording does not hold them."""
    add_settings(folder, {"input": {"notes": list(notes)}})


def kept_notes(settings: dict[str, Any]) -> list[str] | None:
    """None for a run that read no files of the user's."""
    match settings.get("input"):
        case None:
            return None
        case {"notes": list(notes)} if all(isinstance(note, str) for note in notes):
            return notes
    raise InputError("input.notes must be a list of strings")


def parse_toml(text: str) -> dict[str, Any]:
    """Raises TOMLDecodeError for bad syntax, and InputError for what is too large to walk or print."""
    too_deep = InputError(f"keys or lists are nested more than {_DEEPEST_TOML} deep")
    too_long = InputError("an integer has too many digits")
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise too_deep from None
    except ValueError:  # Python limits the digits that it converts.
        raise too_long from None
    level: list[Any] = [table]
    for _ in range(_DEEPEST_TOML + 1):
        if any(isinstance(value, int) and value.bit_length() > 1023 for value in level):  # No float holds it.
            raise too_long
        tables = (value for value in level if isinstance(value, dict))
        if any(key.count(".") >= _DEEPEST_TOML for each in tables for key in each):  # Quoted keys nest later.
            raise too_deep
        nests = (value for value in level if isinstance(value, dict | list))
        level = [inner for nest in nests for inner in (nest.values() if isinstance(nest, dict) else nest)]
    if level:
        raise too_deep
    return table


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_settings(folder: Path) -> dict[str, Any]:
    """A recording is whole without its settings, so there may be none."""
    return read_toml(folder / SETTINGS) if (folder / SETTINGS).is_file() else {}


def dotted_entries(name: str, table: Any) -> dict[str, Any]:
    """A table whose entries are tables, by dotted key. TOML nests keys that have no quotes."""
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table, not {table!r:.60}")
    entries: dict[str, Any] = {}
    for key, entry in table.items():
        if isinstance(entry, dict) and entry and all(isinstance(inner, dict) for inner in entry.values()):
            entries |= {f"{key}.{inner}": value for inner, value in dotted_entries(name, entry).items()}
        else:
            entries[key] = entry
    return entries
