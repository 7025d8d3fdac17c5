"""The user's own word on what a table's columns hold, as in --columns time_gps=stamp,x_ecef_km=PX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fsw.errors import InputError
from gse.formats.fields import quote, spelling_key
from gse.formats.tables.names import Meaning, meaning_of

_BEFORE_PAIR = re.compile(r",(?=[^,=]*=)")
_NUMBER = re.compile(r"[1-9]\d{0,3}", re.ASCII)


@dataclass(frozen=True)
class ColumnMap:
    meanings: dict[str, Meaning]  # by the title in the file, or by the column's number from 1

    @classmethod
    def parse(cls, text: str) -> "ColumnMap":
        meanings: dict[str, Meaning] = {}
        for pair in _BEFORE_PAIR.split(text):
            name, _, title = map(str.strip, pair.partition("="))
            if not title:
                raise InputError(
                    f"{quote(pair)} is not NAME=COLUMN, as in time=stamp,x_km=PX or time=1,x_km=2"
                )
            if not meaning_of(name).quantity:
                raise InputError(
                    f"{quote(name)} is not a name such as time, x_km or ra_deg, which comes before the ="
                )
            if spelling_key(title) in meanings:
                raise InputError(f"the column {quote(title)} is given twice")
            meanings[spelling_key(title)] = meaning_of(name)
        if len({bool(_NUMBER.fullmatch(title)) for title in meanings}) > 1:
            raise InputError("give all the columns by their titles, or all by their numbers")
        return cls(meanings)

    @property
    def positions(self) -> list[int]:
        """Empty if the columns are given by their titles."""
        return [int(title) - 1 for title in self.meanings if _NUMBER.fullmatch(title)]

    def lacking(self, titles: Sequence[str]) -> list[str]:
        present = set(map(spelling_key, titles))
        return [title for title in self.meanings if title not in present]

    def applied(self, titles: Sequence[str], meanings: Sequence[Meaning]) -> list[Meaning]:
        """A mapped column displaces any other of its quantity. Its own title may still add a unit."""
        given = [self.meanings.get(spelling_key(title)) for title in titles]
        taken = {meaning.quantity for meaning in given if meaning}
        result = []
        for mapped, own in zip(given, meanings, strict=True):
            if mapped is None:
                result.append(Meaning() if own.quantity in taken else own)
            elif mapped.quantity == own.quantity:
                stated = {key: value for key, value in mapped._asdict().items() if value}
                result.append(own._replace(**stated))
            else:
                result.append(mapped)
        return result
