"""A whole safety study in its folder, for `hil safety` and for `hil.api`."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from fsw.errors import InputError
from gse.recording.folder import output_folder
from gse.report.build import write_summary
from gse.terminal.output import lengthy_progress
from hil.flight.workers import Workers
from hil.safety.report import write_page
from hil.safety.store import STATE
from hil.safety.study import MOST_RUNS, Study, check_can_be_studied
from hil.safety.summary import Summariser
from hil.scenario.load import load_template
from hil.scenario.spelling import as_assignments


def conduct_study(
    source: str,
    changes: Mapping[str, Any],
    runs: int,
    only: Sequence[str],
    workers: AbstractContextManager[Workers],
    out: Path | None,
) -> tuple[Path, dict[str, Any]]:
    """Returns its folder and its summary."""
    if not (isinstance(runs, int) and 1 <= runs <= MOST_RUNS):
        raise InputError(f"runs must be a whole number from 1 to {MOST_RUNS}, not {runs!r}")
    had_faults = bool(load_template(source, changes).example.faults)
    kept = {key: value for key, value in changes.items() if key.partition(".")[0] != "faults"}
    template = load_template(source, kept | {"faults": []})
    check_can_be_studied(template.example)
    rerun = [
        "hil",
        "run",
        source,
        *as_assignments({key: value for key, value in kept.items() if key != "seed"}),
    ]
    options = [word for each in only for word in ("--only", each)]
    command = shlex.join(
        ["hil", "safety", *rerun[2:], *options, "--runs", str(runs), "--seed", str(template.seed)]
    )
    with output_folder(out, "safety", resumes=STATE) as output:
        with workers as pool:
            study = Study(template, runs, only, output.path)
            output.keep()
            output.begin()
            _fly(study, pool)
        summariser = Summariser(study, rerun + as_assignments({"faults": []}) * had_faults)
        summary = summariser.summary(command)
        summariser.write_runs()
        write_page(study, summary, had_faults)
        write_summary(output.path, summary)
    return output.path, summary


def _fly(study: Study, workers: Workers) -> None:
    try:
        with lengthy_progress("flights with no fault") as done:
            study.fly_nominals(workers, done)
        with lengthy_progress("flights with a fault") as done:
            study.fly_faults(workers, done)
    except KeyboardInterrupt:
        print(f"hil: interrupted; to resume, run the same command with --out {study.folder}", file=sys.stderr)
        raise
