"""A table's cells, with what is known about them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

from fsw.errors import InputError
from gse.formats.fields import quote
from gse.formats.tables.dialects import Dialect
from gse.formats.tables.frames import FRAME_IN_NAME, INERTIAL, RTN, agree, frame_of, frames_mentioned
from gse.formats.tables.names import Meaning
from gse.formats.tables.statements import Statement, settle
from gse.formats.tables.units import squash


class Column(NamedTuple):
    position: int
    title: str
    meaning: Meaning
    owner: str | None = None  # the object, where the title names it


@dataclass
class Table:
    dialect: Dialect
    header_line: int
    delimiter: str
    columns: list[Column]
    lines: list[int]
    rows: list[list[str]]
    statements: list[Statement]
    notes: list[str] = field(default_factory=list)
    remarks: list[tuple[int, str]] = field(default_factory=list)  # titles and comments, with their lines
    used: set[int] = field(default_factory=set)  # the positions of the columns whose cells were read

    def error(self, cause: str) -> InputError:
        """For a fault of the header."""
        return InputError(f"line {self.header_line}: {cause}")

    def holding(self, *quantities: str) -> list[Column]:
        return [column for column in self.columns if column.meaning.quantity in quantities]

    def find(self, quantity: str, frame: str | None = None) -> Column | None:
        """The one column of a quantity. Of the same in several frames, that in `frame`, or else the first.

        An angle that is given in two forms is taken in degrees.
        """
        found = self.holding(quantity)
        framed = [column for column in found if frame and column.meaning.frame == frame]
        found = framed or [column for column in found if not column.meaning.loose] or found
        found = [column for column in found if column.meaning.frame == found[0].meaning.frame]
        found = [column for column in found if (column.meaning.unit or "").startswith("deg")] or found
        if len(found) > 1:
            twins = " and ".join(quote(column.title) for column in found[:2])
            raise self.error(f"both {twins} could be {quantity}; remove one")
        return found[0] if found else None

    def require(self, names: dict[str, str], frame: str | None = None) -> list[Column]:
        """The columns of some quantities that go together, each given with its name in the manual."""
        columns = []
        for quantity, name in names.items():
            column = self.find(quantity, frame)
            if column is None:
                raise self.error(f"the header has no column {name}")
            frame = frame or column.meaning.frame
            columns.append(column)
        return columns

    def cells(self, column: Column) -> list[str]:
        self.used.add(column.position)
        try:
            return [row[column.position] for row in self.rows]
        except IndexError:
            line, row = next(
                p for p in zip(self.lines, self.rows, strict=True) if len(p[1]) <= column.position
            )
            raise wrong_width(line, len(row), len(self.columns), self.delimiter) from None

    def loose_cells(self, column: Column) -> list[str]:
        """With blanks where a row ends early."""
        self.used.add(column.position)
        return self.peek(column)

    def peek(self, column: Column) -> list[str]:
        """As `loose_cells`, but the column does not count as used."""
        return [row[column.position] if column.position < len(row) else "" for row in self.rows]

    def keep(self, wanted: Sequence[bool]) -> None:
        self.lines, self.rows = list(compress(self.lines, wanted)), list(compress(self.rows, wanted))

    def said(self, topic: str) -> list[Statement]:
        """By keywords and comments, and by the cells of any column on that topic."""
        found = [statement for statement in self.statements if statement.topic == topic]
        for column in self.holding(topic):
            first_lines = dict(zip(self.loose_cells(column)[::-1], self.lines[::-1], strict=True))
            values = sorted((line, value) for value, line in first_lines.items() if value.strip("-"))
            if not (topic == "frame" and values and _is_image(values[0][1])):
                found += [Statement(line, topic, value) for line, value in values]
        return found

    def value(self, topic: str) -> str | None:
        """The first thing said on a topic, or else what the producer means by silence."""
        return next((statement.value for statement in self.said(topic)), self.dialect.defaults.get(topic))

    def stated_unit(self, topic: str, units: Mapping[str, float]) -> float | None:
        """The size of the unit that the file gives for all lengths, or all speeds."""
        for line, _, unit, _ in self.said(topic):
            if squash(unit) not in units:
                raise InputError(
                    f"line {line}: the unit {quote(unit)} is not known; use metres or kilometres"
                )
        return units.get(squash(self.value(topic) or ""))

    def frame(
        self,
        columns: Iterable[Column],
        option: str | None,
        *,
        may_be_rtn: bool = False,
        advice: str = "name one such as GCRF in the file",
    ) -> str | None:
        """The frame that the file states for these columns, if it does."""

        def interpret(text: str) -> str:
            frame = frame_of(text)
            if frame == RTN and not may_be_rtn:
                raise InputError(f"the frame {quote(text)} moves with a spacecraft; use one such as GCRF")
            if frame is None and option is None:
                raise InputError(f"the frame {quote(text)} is not known; {advice}")
            return frame or option or ""

        named = [Statement(self.header_line, "frame", c.meaning.frame) for c in columns if c.meaning.frame]
        frames = settle(named + self.said("frame"), interpret, option, agree)
        if frames and set(frames) == {INERTIAL}:
            if option not in (None, "ITRF"):
                return option
            default = "EME2000" if self.dialect.defaults.get("frame") == "EME2000" else "GCRF"
            self.notes.append(f"the file does not say which inertial frame it is in; taken as {default}")
            return default
        return next((frame for frame in frames if frame != INERTIAL), None)


def wrong_width(line: int, fields: int, expected: int, delimiter: str) -> InputError:
    advice = "value" if delimiter == " " else repr(delimiter)
    return InputError(
        f"line {line}: has {fields} fields where the header has {expected}; "
        f"look for a missing or stray {advice}"
    )


def _is_image(value: str) -> bool:
    """A column called frame may hold the numbers or names of a camera's frames, such as img_0001.fits."""
    return (
        bool(re.search(r"\d", value))
        and not FRAME_IN_NAME.fullmatch(squash(value))
        and not frames_mentioned(value)
    )
