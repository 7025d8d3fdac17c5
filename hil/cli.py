"""The `hil` command. Each subcommand imports what it needs, so that --help answers at once."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from fsw.errors import InputError
from gse.terminal.app import (
    BaudOption,
    FilterOption,
    FrameOption,
    JsonOption,
    LinkOption,
    OrbitsColumnsOption,
    OrbitsOption,
    OutOption,
    SetOption,
    TimeScaleOption,
    ignore_interrupts,
    new_app,
    parse_assignments,
    run_app,
)
from gse.terminal.output import print_summary, print_table

app = new_app("Fly simulated scenarios against the flight core.")

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A built-in name or a TOML file.")]
JunitOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML.")]
PlantOption = Annotated[
    str | None, typer.Option(metavar="MODULE:CLASS", help="Fly against this simulator's dynamics, not ours.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=512, help="By default, all cores.")
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="URL", help="Run on this Dask cluster.")]
_FAILURES_PRINTED = 10


@contextmanager
def _junit_errors(path: Path | None, suite: str) -> Iterator[None]:
    """Until there are verdicts the file says that there are none, so that CI never reads an earlier pass."""
    if path is None:
        yield
        return
    from gse.report.junit import Case, write_junit

    path.parent.mkdir(parents=True, exist_ok=True)
    began_s = time.monotonic()

    def write_error(message: str) -> None:
        write_junit(path, suite, lambda: [Case("flight", "error", message)], time.monotonic() - began_s)

    write_error("it did not reach its end")
    try:
        yield
    except KeyboardInterrupt:
        write_error("it was stopped by a signal")
        raise
    except Exception as error:
        write_error(str(error) or type(error).__name__)
        raise


def _changes(
    assignments: list[str] | None, orbits: tuple[Path, Path] | None, **others: Any
) -> dict[str, Any]:
    changes = {key.replace("__", "."): value for key, value in others.items() if value is not None}
    if orbits:
        changes |= {"truth.model": "files", "truth.files": [str(path) for path in orbits]}
    return parse_assignments(assignments) | changes


@app.command()
def run(
    scenario: ScenarioArgument,
    filter_name: FilterOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of all noise, errors and faults.")] = None,
    assignments: SetOption = None,
    orbits: OrbitsOption = None,
    time_scale: TimeScaleOption = None,
    frame: FrameOption = None,
    columns: OrbitsColumnsOption = None,
    plant: PlantOption = None,
    link: LinkOption = "loop",
    baud: BaudOption = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Let the board's own timer drive the cycle.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="With --realtime, run both clocks X times faster.")
    ] = None,
    own_clock: Annotated[
        bool,
        typer.Option("--own-clock", help="With --realtime, send by this machine's clock, as sensors do."),
    ] = False,
    share: Annotated[
        int | None,
        typer.Option(metavar="PORT", min=0, max=65_535, help="With --realtime, let gse bridge attach here."),
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    junit: JunitOption = None,
) -> None:
    """Stream a scenario to the core, record it, and write its report. Exit with 1 if it misses [expect]."""
    with _junit_errors(junit, Path(scenario).stem):
        from gse.recording.folder import output_folder
        from gse.report.expectations import misses
        from gse.report.junit import run_cases, write_junit
        from hil.flight.recorded import LinkSettings, files_read, run_and_report
        from hil.scenario.load import load_template

        if speed is not None and not (realtime and speed > 0):
            raise InputError("--speed takes a positive number, and goes with --realtime")
        if own_clock and not realtime:
            raise InputError("--own-clock goes with --realtime")
        if share is not None and not realtime:
            raise InputError("--share goes with --realtime")
        changes = _changes(
            assignments,
            orbits,
            filter=filter_name,
            seed=seed,
            truth__time_scale=time_scale,
            truth__frame=frame,
            truth__columns=columns,
            truth__plant=plant,
        )
        settings = LinkSettings(link, baud, (speed or 1.0) if realtime else None, own_clock, share)
        template = load_template(scenario, changes)
        drawn, began_s = template.draw(), time.monotonic()
        stem = "".join(c if c.isalnum() else "-" for c in drawn.name)[:40]
        reads = files_read(scenario, drawn)
        with output_folder(out, "run", stem=stem, reads=reads, beside=junit) as output:
            summary = run_and_report(drawn, template.expect, settings, output)
            ignore_interrupts()
            if junit:
                write_junit(junit, drawn.name, lambda: run_cases(summary), time.monotonic() - began_s)
    print_summary(output.path, summary, as_json)
    raise typer.Exit(bool(misses(summary)))


@app.command()
def check_board(
    link: Annotated[str, typer.Argument(metavar="LINK", help="A serial device, a URL, exec:COMMAND or pty.")],
    baud: BaudOption = None,
    seconds: Annotated[
        float,
        typer.Option(metavar="S", min=2, max=3600, help="Of flight. A longer one shows a smaller drift."),
    ] = 20,
    junit: JunitOption = None,
) -> None:
    """Check a board's link, bits, cycle time, jitter and clock, and exit with 1 if one fails.

    The board is reset and flies a simulated approach, so no thruster may be connected.
    """
    with _junit_errors(junit, "check-board"):
        from fsw.runtime.clock import MonotonicClock
        from gse.link.links import open_link
        from gse.report.junit import write_junit
        from hil import board_check

        began_s = time.monotonic()
        cases = board_check.check_board(
            lambda rate: open_link(link, rate, link == "pty"), baud, seconds, MonotonicClock()
        )
        if junit:
            write_junit(junit, "check-board", lambda: cases, time.monotonic() - began_s)
    words = {"passed": "ok", "skipped": "skipped", "failure": "FAILED", "error": "FAILED"}
    failed = [case.name for case in cases if words[case.result] == "FAILED"]
    print_table((case.name, words[case.result], case.message) for case in cases)
    print(f"The board fails: {', '.join(failed)}." if failed else "The board passes.")
    raise typer.Exit(bool(failed))


@app.command()
def scenarios(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
    keys: Annotated[
        bool, typer.Option("--keys", help="Describe every key that a scenario may have.")
    ] = False,
    vehicles: Annotated[bool, typer.Option("--vehicles", help="List the built-in vehicles.")] = False,
) -> None:
    """List the built-in scenarios, or print a scenario or a vehicle to edit."""
    import tomllib

    from gse.formats.vehicle import built_in_vehicles, read_vehicle, vehicle_text
    from hil.scenario.load import built_in_names, built_in_text
    from hil.scenario.reference import as_markdown

    if keys:
        print(as_markdown(), end="")
    elif name:
        is_vehicle = vehicles or name in built_in_vehicles()
        print(vehicle_text(name) if is_vehicle else built_in_text(name), end="")
    elif vehicles:
        print_table(
            (each, f"{one.mass_kg:g} kg, {len(one.thrusters)} thrusters, {len(one.wheels)} wheels")
            for each, one in ((each, read_vehicle(each)) for each in built_in_vehicles())
        )
    else:
        print_table((each, tomllib.loads(built_in_text(each))["description"]) for each in built_in_names())


@app.command()
def campaign(
    scenario: ScenarioArgument,
    runs: Annotated[int, typer.Option(metavar="N", min=1, max=10**7, help="How many seeds.")],
    filters: Annotated[
        list[str] | None, typer.Option("--filter", metavar="NAME", help="Repeat it to compare filters.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The first seed.")] = None,
    assignments: SetOption = None,
    orbits: OrbitsOption = None,
    time_scale: TimeScaleOption = None,
    frame: FrameOption = None,
    columns: OrbitsColumnsOption = None,
    plant: PlantOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder, or a campaign's to resume.")
    ] = None,
    as_json: JsonOption = False,
    junit: JunitOption = None,
) -> None:
    """Fly a scenario with many seeds, and report its statistics. Exit with 1 if a run fails."""
    import json

    with _junit_errors(junit, Path(scenario).stem):
        from gse.recording.folder import output_folder
        from gse.report.junit import write_junit
        from hil.campaign.conduct import conduct
        from hil.campaign.report import write_report
        from hil.campaign.run import STATE
        from hil.campaign.verdicts import campaign_cases
        from hil.flight.workers import cluster_workers, local_workers
        from hil.scenario.load import load_template
        from hil.scenario.sampling import period_notes

        names = [name for listed in filters or () for name in listed.split(",")]
        chosen: list[str | None] = [*names] or [None]
        changes = _changes(
            assignments,
            orbits,
            seed=seed,
            truth__time_scale=time_scale,
            truth__frame=frame,
            truth__columns=columns,
            truth__plant=plant,
        )
        loaded = [load_template(scenario, changes | _changes(None, None, filter=name)) for name in chosen]
        for note in period_notes(loaded[0].example):
            print(f"hil: {note}", file=sys.stderr)
        options = [word for assignment in assignments or () for word in ("--set", assignment)]
        rerun = ["hil", "run", scenario, *options, *(["--orbits", *map(str, orbits)] if orbits else [])]
        rerun += ["--time-scale", time_scale] if time_scale else []
        rerun += ["--frame", frame] if frame else []
        rerun += [word for each in columns or () for word in ("--columns", each)]
        rerun += ["--plant", plant] if plant is not None else []
        with output_folder(out, "campaign", beside=junit, resumes=STATE) as output:
            flown = conduct(
                loaded, runs, cluster_workers(scheduler) if scheduler else local_workers(workers), output
            )
            summary = write_report(flown, rerun)
            ignore_interrupts()
            if junit:
                write_junit(junit, flown.scenario.name, lambda: campaign_cases(flown, rerun), flown.time_s)
    if as_json:
        print(json.dumps(summary | {"folder": str(flown.folder)}, indent=2))
    else:
        _print_campaign(flown.folder, summary)
    raise typer.Exit(any(figures["failed"] for figures in summary["filters"].values()))


def _print_campaign(folder: Path, summary: dict[str, Any]) -> None:
    from gse.report.build import REPORT
    from hil.campaign.report import alarms, figures_table

    print_table(figures_table(summary))
    rows = alarms(summary)
    for figures in summary["filters"].values():
        listed = figures["failures"][:_FAILURES_PRINTED]
        rows += [("failed seed", f"{run['rerun']}  # {run['why']}") for run in listed]
        if more := figures["failed"] - len(listed):
            rows.append(("", f"and {more:,} more"))
        rows.append(("worst seed", figures["rerun_worst"]))
    print_table([*rows, ("report", str(folder / REPORT))])


@app.command()
def safety(
    scenario: ScenarioArgument,
    runs: Annotated[int, typer.Option(metavar="N", help="For each fault in each step, up to 1000.")] = 2,
    only: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="Fly only the faults with this in their names.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The first seed.")] = None,
    assignments: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder, or a study's to resume.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fly each fault in each step of a mission, and report for a safety review. Exit with 1 on a breach."""
    import json

    from gse.report.build import REPORT
    from hil.flight.workers import cluster_workers, local_workers
    from hil.safety.conduct import conduct_study
    from hil.safety.report import findings, overview

    pool = cluster_workers(scheduler) if scheduler else local_workers(workers)
    folder, summary = conduct_study(
        scenario, _changes(assignments, None, seed=seed), runs, only or (), pool, out
    )
    if as_json:
        print(json.dumps(summary | {"folder": str(folder)}, indent=2))
    else:
        print_table(
            [*overview(summary), *(each[:2] for each in findings(summary)), ("report", str(folder / REPORT))]
        )
    raise typer.Exit(not summary["passed"])


@app.command()
def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="grzymisch, lovell, bennett, gaias or okasha.")
    ] = None,
    orbits_folder: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the real orbits are, if you have them.")
    ] = Path("../shared/orbits"),
) -> None:
    """Compute the papers' tables again, and exit with 1 if a limit is missed."""
    from hil.papers.reproduce import reproduce as reproduce_papers

    raise typer.Exit(not reproduce_papers(paper, orbits_folder))


def main() -> None:
    gc.set_threshold(200_000)  # The imports make many objects and no garbage.
    try:
        run_app(app, "hil")
    finally:
        gc.freeze()  # Spares the collection at exit.
