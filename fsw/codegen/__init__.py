"""Generates the core's codec from the packet definitions, at build time."""

from pathlib import Path

from fsw.codegen.c_header import packets_header, tables_header
from fsw.codegen.declarations import cython_declarations
from fsw.codegen.sections import sections_module
from fsw.packets.limits import SECTIONS_BYTES
from fsw.packets.sections import SECTIONS


def generate(folder: Path) -> None:
    """Write the generated sources, leaving unchanged ones alone so that nothing is rebuilt for nothing."""
    folder.mkdir(parents=True, exist_ok=True)
    sources = {
        "relnav_packets.h": packets_header(),
        "relnav_tables.h": tables_header(),
        "relnav_codec.pxd": cython_declarations(),
        "relnav_sections.pxd": sections_module(SECTIONS, SECTIONS_BYTES),
    }
    for name, text in sources.items():
        path = folder / name
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
