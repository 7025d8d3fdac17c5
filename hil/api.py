"""The bench's public Python API. docs/python.md and docs/simulator.md show it in use."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fsw.errors import InputError
from gse.recording.folder import output_folder
from gse.report.expectations import misses
from hil.campaign.conduct import conduct
from hil.campaign.report import write_report
from hil.campaign.results import Results, read_tables
from hil.campaign.run import STATE
from hil.flight.recorded import LinkSettings, files_read, run_and_report
from hil.flight.workers import local_workers, this_process
from hil.safety.conduct import conduct_study
from hil.scenario.load import load_template
from hil.scenario.spelling import as_assignments
from hil.truth.protocol import Plant, PlantInputs, PlantStart, PlantState

__all__ = ["Plant", "PlantInputs", "PlantStart", "PlantState", "Results", "campaign", "fly", "safety"]


def fly(
    scenario: str | Path,
    changes: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    plant: type[Plant] | str | None = None,
    link: str = "loop",
    baud: int | None = None,
    out: str | Path | None = None,
) -> Results:
    """`hil run`, in lockstep. `changes` are those of `--set`, by dotted key. With no `out`, no file stays."""
    template = load_template(str(scenario), _changes(changes, seed, plant))
    drawn = template.draw()
    with _folder(out) as folder:
        with output_folder(folder, "run", reads=files_read(template.source, drawn)) as output:
            summary = run_and_report(drawn, template.expect, LinkSettings(link, baud), output)
        return Results(summary, read_tables(folder), not misses(summary), None if out is None else folder)


def campaign(
    scenario: str | Path,
    runs: int,
    changes: Mapping[str, Any] | None = None,
    *,
    filters: Sequence[str] = (),
    seed: int | None = None,
    plant: type[Plant] | str | None = None,
    workers: int = 1,
    out: str | Path | None = None,
) -> Results:
    """`hil campaign`. One worker is this process. More are new ones, which import the main module again."""
    _check_counts(runs=runs, workers=workers)
    changed = _changes(changes, seed, plant)
    variants = [{"filter": name} for name in ([filters] if isinstance(filters, str) else filters)] or [{}]
    templates = [load_template(str(scenario), changed | variant) for variant in variants]
    rerun = ["hil", "run", str(scenario), *as_assignments({k: v for k, v in changed.items() if k != "seed"})]
    with _folder(out) as folder:
        with output_folder(folder, "campaign", resumes=STATE) as output:
            pool = this_process() if workers == 1 else local_workers(workers)
            summary = write_report(conduct(templates, runs, pool, output), rerun)
        passed = not any(figures["failed"] for figures in summary["filters"].values())
        return Results(summary, read_tables(folder), passed, None if out is None else folder)


def safety(
    scenario: str | Path,
    runs: int = 2,
    changes: Mapping[str, Any] | None = None,
    *,
    only: Sequence[str] = (),
    seed: int | None = None,
    workers: int = 1,
    out: str | Path | None = None,
) -> Results:
    """`hil safety`, with workers as for a campaign."""
    _check_counts(workers=workers)
    with _folder(out) as folder:
        pool = this_process() if workers == 1 else local_workers(workers)
        words = [only] if isinstance(only, str) else only
        _, summary = conduct_study(str(scenario), _changes(changes, seed, None), runs, words, pool, folder)
        return Results(summary, read_tables(folder), summary["passed"], None if out is None else folder)


def _check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if not (isinstance(count, int) and count >= 1):
            raise InputError(f"{name} must be a whole number from 1 up, not {count!r}")


def _changes(
    changes: Mapping[str, Any] | None, seed: int | None, plant: type[Plant] | str | None
) -> dict[str, Any]:
    if not (plant is None or isinstance(plant, str)):
        if not isinstance(plant, type) or "<locals>" in plant.__qualname__:
            raise InputError(f"plant must be a class at the top level of a module, not {plant!r:.80}")
        plant = f"{plant.__module__}:{plant.__qualname__}"
    others = {"seed": seed, "truth.plant": plant}
    return {**(changes or {}), **{key: value for key, value in others.items() if value is not None}}


@contextmanager
def _folder(out: str | Path | None) -> Iterator[Path]:
    if out is not None:
        yield Path(out)
        return
    with TemporaryDirectory(prefix="relnav-") as name:
        yield Path(name)
