"""What made a report, in enough detail to make it again."""

from typing import Any

import tomli_w

from fsw import __version__, packets
from gse.report.page import Page
from hil.scenario.template import Template


def provenance(template: Template, command: str) -> dict[str, Any]:
    """For a summary."""
    return {
        "relnav_version": __version__,
        "core_version": packets.CORE_VERSION,
        "command": command,
        "first_seed": template.seed,
        "dispersed": list(template.dispersions.keys),
    }


def add_provenance(page: Page, template: Template, made: dict[str, Any]) -> None:
    page.section("How this report was made")
    page.table(
        [
            ("version", f"relnav {made['relnav_version']}, with core {made['core_version']}"),
            ("command", made["command"]),
            ("first seed", str(made["first_seed"])),
            ("dispersed", ", ".join(made["dispersed"]) or "only the noise and the errors of the devices"),
        ]
    )
    page.heading("The scenario")
    page.text("It is as its first seed draws it. Keys that have their default are left out.")
    tables = {name: table for name, table in template.identity().items() if name != "changes"}
    page.listing(
        tomli_w.dumps(template.example.model_dump(exclude_defaults=True, exclude_none=True) | tables)
    )
