"""The packet definitions, exported for other tools and for the manual."""

from collections.abc import Callable

from fsw.codegen.c_header import packets_header
from gse.dictionary.plain import as_json, as_markdown
from gse.dictionary.xtce import as_xtce

EXPORTS: dict[str, Callable[[], str]] = {
    "markdown": as_markdown,
    "json": as_json,
    "xtce": as_xtce,
    "c": packets_header,
}
