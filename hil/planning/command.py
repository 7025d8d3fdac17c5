"""The plug-in that `gse plan` loads. `gse.cli.plan.Planner` declares it."""

import json
from pathlib import Path
from typing import Any

from fsw.errors import RefusedError
from gse.recording.folder import REPORT, output_folder
from gse.report.build import write_summary
from gse.terminal.output import print_table, progress
from hil.planning.forecast import forecast
from hil.planning.page import BURN_HEADER, STEP_HEADER, burn_rows, plan_page, step_rows, warnings
from hil.planning.setting import planned_scenario
from hil.scenario.parameters import parameter_value


def plan(source: str, start: str | None, changes: dict[str, Any], out: Path | None, as_json: bool) -> bool:
    """Returns whether it can be flown. A refused uplink has no flight to show, and writes nothing."""
    try:
        summary = _write_plan(source, start, changes, out)
    except RefusedError as error:
        summary = {"accepted": False, "refusal": str(error)}
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        _print_plan(summary)
    return bool(summary["accepted"])


def _write_plan(source: str, start: str | None, changes: dict[str, Any], out: Path | None) -> dict[str, Any]:
    scenario, notes = planned_scenario(source, start, changes)
    cycles = (scenario.duration_s or 0) / parameter_value(scenario, "minor_period_s")
    with output_folder(out, "plan", reads=[Path(source)]) as output:
        with progress(scenario.name, cycles) as show:
            planned = forecast(scenario, show)
        summary = {"accepted": not planned.summary["refusal"], **planned.summary, "notes": notes}
        plan_page(scenario.name, planned, notes).write(output.path / REPORT)
        write_summary(output.path, summary)
    return summary | {"folder": str(output.path)}


def _print_plan(summary: dict[str, Any]) -> None:
    rows = [("note", note) for note in summary.get("notes", ())]
    if "folder" in summary:
        if summary["burns"]:
            print_table([BURN_HEADER, *burn_rows(summary)])
            print()
        print_table([STEP_HEADER, *step_rows(summary)])
        print()
        rows += [("report", str(Path(summary["folder"], REPORT)))]
        rows += [("WARNING", warning) for warning in warnings(summary)]
    verdict = ("accepted", "the core flies it to its end, with no abort")
    print_table([*rows, ("REFUSED", summary["refusal"]) if summary["refusal"] else verdict])
