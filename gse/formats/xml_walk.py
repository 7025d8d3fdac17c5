"""Walking XML with expat, which unlike ElementTree knows the line it is on and builds no tree."""

from collections.abc import Callable
from typing import NamedTuple
from xml.parsers import expat

from fsw.errors import InputError


class Element(NamedTuple):
    tag: str  # in capitals, without its namespace
    parent: str
    line: int
    attributes: dict[str, str]


def walk_xml(
    text: str,
    closed: Callable[[Element, str], None],
    opened: Callable[[Element], None] | None = None,
    commented: Callable[[int, str], None] | None = None,
) -> None:
    """Call `opened` at each start tag, and `closed` at each end tag with the text just before it."""
    parser = expat.ParserCreate()
    stack = [Element("", "", 0, {})]
    pieces: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].upper()
        stack.append(Element(tag, stack[-1].tag, parser.CurrentLineNumber, attributes))
        pieces.clear()
        if opened:
            opened(stack[-1])

    def end(_: str) -> None:
        closed(stack.pop(), "".join(pieces).strip())
        pieces.clear()

    def refuse_doctype(*_: object) -> None:
        """Entities can be declared only there, so this rules out expansion and external references."""
        raise InputError(f"line {parser.CurrentLineNumber}: a DOCTYPE is not allowed; remove it")

    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = pieces.append
    if commented:
        parser.CommentHandler = lambda comment: commented(parser.CurrentLineNumber, comment)
    # Nothing may precede the declaration, so blank lines move behind it, where they keep their count.
    body = text.lstrip()
    blank = text[: len(text) - len(body)]
    try:
        parser.Parse(body.replace(">", ">" + blank, 1), True)
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: bad XML: {expat.ErrorString(error.code)}") from None
