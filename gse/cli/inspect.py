"""The `gse inspect` command."""

import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gse.terminal.app import ColumnsOption, TimeScaleOption
from gse.terminal.output import print_table

if TYPE_CHECKING:
    from gse.astro.orbit import Orbit
    from gse.formats import Bearings

_HALF_MILLISECOND_NS = 500_000
_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d")


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An orbit or bearings, in any format.")],
    satellite: Annotated[
        str | None, typer.Option(metavar="NAME", help="In a file of several orbits: a name or identifier.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="In a file of bearings of several targets.")
    ] = None,
    frame: Annotated[
        str | None, typer.Option(metavar="NAME", help="For files that name none: GCRF (default), ITRF, ...")
    ] = None,
    time_scale: TimeScaleOption = None,
    columns: ColumnsOption = None,
    at: Annotated[
        str | None, typer.Option(metavar="UTC", help="The time of an orbit's state. By default, its first.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show what is understood of an orbit or a file of bearings."""
    from gse.astro.time import parse_time
    from gse.formats import Bearings, fields, read_either

    with fields.at("--at"):
        time_ns = None if at is None else parse_time(f"{at} 00:00" if _DATE_ALONE.fullmatch(at) else at)
    content = read_either(
        file, time_scale=time_scale, frame=frame, satellite=satellite, target=target, columns=columns
    )
    facts = _bearing_facts(content) if isinstance(content, Bearings) else _orbit_facts(content, time_ns)
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        print_table(_rows(facts))


def _orbit_facts(orbit: "Orbit", time_ns: int | None) -> dict[str, Any]:
    from gse.astro.time import utc_text

    time_ns = orbit.first_covered_ns() if time_ns is None else time_ns
    return {
        "kind": "orbit",
        "format": orbit.format,
        "name": orbit.name,
        "identifier": orbit.identifier,
        "frame": orbit.frame,
        "time_scale": orbit.time_scale,
        "start_utc": utc_text(orbit.start_ns),
        "stop_utc": utc_text(orbit.stop_ns),
        "state_utc": utc_text(time_ns),
        "state": _state(orbit, time_ns),
        "notes": list(orbit.notes),
    }


def _state(orbit: "Orbit", time_ns: int) -> list[float]:
    """The span is shown to the millisecond, so an end as shown may lie just outside it."""
    import numpy as np

    inside_ns = min(max(time_ns, orbit.start_ns), orbit.stop_ns)
    if abs(time_ns - inside_ns) > _HALF_MILLISECOND_NS:
        inside_ns = time_ns
    state = orbit.states(np.array([inside_ns]))[0]
    state[:3] += state[3:] * (time_ns - inside_ns) / 1e9
    return list(map(float, state))


def _bearing_facts(bearings: "Bearings") -> dict[str, Any]:
    from gse.astro.time import utc_text

    x, y, z = bearings.directions[0]
    start = utc_text(bearings.times_ns[0])
    ra_deg, dec_deg = math.degrees(math.atan2(y, x)) % 360, math.degrees(math.atan2(z, math.hypot(x, y)))
    return {
        "kind": "bearings",
        "format": bearings.format,
        "observer": bearings.observer,
        "target": bearings.target,
        "count": len(bearings.times_ns),
        "start_utc": start,
        "stop_utc": utc_text(bearings.times_ns[-1]),
        "first": {"utc": start, "ra_deg": ra_deg, "dec_deg": dec_deg},
        "notes": list(bearings.notes),
    }


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [("holds", f"{facts['kind']}, as {facts['format']}")]
    plain = ("name", "identifier", "observer", "target", "count", "frame", "time_scale")
    rows += [(key.replace("_", " "), str(facts[key])) for key in plain if facts.get(key)]
    rows.append(("span", f"{facts['start_utc']} to {facts['stop_utc']}"))
    if state := facts.get("state"):
        rows += [
            ("state at", f"{facts['state_utc']}, in GCRF"),
            ("position", "{:.3f}  {:.3f}  {:.3f} m".format(*state[:3])),
            ("velocity", "{:.6f}  {:.6f}  {:.6f} m/s".format(*state[3:])),
        ]
    else:
        rows.append(("first", "RA {ra_deg:.6f}°, Dec {dec_deg:.6f}°, in GCRF".format(**facts["first"])))
    return rows + [("note", note) for note in facts["notes"]]
