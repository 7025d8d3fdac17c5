"""The matrix of fault against step, as a table of HTML."""

from collections.abc import Iterable
from html import escape
from typing import Any

from gse.report.words import duration, length
from hil.safety.summary import FREE_DRIFT

_STYLE = """<style>
  .matrix { font-size: .8rem; line-height: 1.3; width: 100%; }
  .matrix th, .matrix td { padding: .25rem .5rem; border: 1px solid #d9dee5; }
  .matrix tr { break-inside: avoid; }
  .matrix td { print-color-adjust: exact; }
  .matrix .aborted { background: #e9f1fb; }
  .matrix .entered { background: #fdebc8; }
  .matrix .breach { background: #c8372d; color: #fff; }
  .matrix .untested { background: #eef0f3; color: #4a5668; font-style: italic; }
</style>"""


def matrix_html(summary: dict[str, Any], of_losses: bool) -> str:
    """The rows of the single faults, or those of a loss of control."""
    steps = summary["steps"]
    rows = [
        _row(
            row["fault"],
            (_cell(row["cells"].get(step), row["untested_because"], of_losses) for step in steps),
        )
        for row in summary["faults"]
        if row["is_loss_of_control"] == of_losses
    ]
    if of_losses:
        rows.append(_row(FREE_DRIFT, (_cell(summary["free_drift"].get(step), "", True) for step in steps)))
    header = "".join(f"<th>{escape(name)}</th>" for name in ("fault", *steps))
    table = f'<table class="matrix"><thead><tr>{header}</tr></thead>{"".join(rows)}</table>'
    return f'{_STYLE}<div class="facts">{table}</div>'


def _row(name: str, cells: Iterable[str]) -> str:
    return f"<tr><th>{escape(name)}</th>{''.join(cells)}</tr>\n"


def _cell(cell: dict[str, Any] | None, obstacle: str, is_loss: bool) -> str:
    """What the core detects and commands after a loss of control changes nothing, and is left out."""
    if cell is None:
        return f'<td class="untested">untested: {escape(obstacle or "no flight reached this step")}</td>'
    entered, runs = cell["entered"]["count"], cell["entered"]["runs"]
    aborted = not is_loss and cell["abort_rules"]
    kind = "breach" if cell["breach"] else "entered" if entered else "aborted" if aborted else ""
    verdict = f"{'BREACH: ' * bool(cell['breach'])}{entered} entered, " if entered else ""
    first = f"<b>{verdict}{length(cell['worst']['least_range_m'])}</b>, {runs:,} run{'s' * (runs > 1)}"
    if "unsafe_share_of_time" in cell:
        share = 100 * cell["unsafe_share_of_time"]
        return f'<td class="{kind}">{first}<br>unsafe for {share:.3g} % of the time</td>'
    if is_loss:
        return f'<td class="{kind}">{first}</td>'
    return f'<td class="{kind}">{first}, {cell["delta_v_mps"]:.2f} m/s<br>{_response(cell, runs)}</td>'


def _response(cell: dict[str, Any], runs: int) -> str:
    if not cell["detected"]:
        return "not detected"
    some = f" in {cell['detected']} of {runs}" * (cell["detected"] < runs)
    aborts = ", ".join(f"{rule} ({count})" for rule, count in cell["abort_rules"].items())
    seen = f"detected{some} within {duration(cell['detection_s'])}: {', '.join(cell['detected_by'])}"
    return escape(seen) + f"<br>abort: {escape(aborts)}" * bool(aborts)
