"""The `gse` command. Each subcommand imports what it needs, so that --help answers at once."""

import subprocess
import sys
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from fsw.errors import InputError
from gse.cli.bridge import bridge, key, yamcs
from gse.cli.images import images
from gse.cli.inspect import inspect
from gse.cli.navigate import navigate
from gse.cli.plan import plan
from gse.cli.pose import pose
from gse.cli.smooth import smooth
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
    core_parameters,
    ignore_interrupts,
    new_app,
    run_app,
)
from gse.terminal.output import print_summary, print_table

app = new_app("Work with recordings, your own files and a running board.")

RunArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")]


@app.command()
def replay(
    folder: RunArgument,
    link: LinkOption = "loop",
    baud: BaudOption = None,
    filter_name: FilterOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
) -> None:
    """Run a recording again, and exit with 1 if one bit differs.

    With --filter or --set, run it through that tuning into a new folder, and compare the two.
    In a closed loop the thrust and torque stay as they were flown.
    """
    from gse.link.channel import Channel
    from gse.link.links import open_link
    from gse.recording.reader import Recording
    from gse.solve.replay import replay as replay_recording

    recording, changes = Recording.open(folder), core_parameters(assignments, filter=filter_name)
    if out and not changes:
        raise InputError("--out goes with --filter or --set: a plain replay writes nothing")
    with open_link(link, baud) as opened:
        if changes:
            from gse.recording.folder import is_unfinished, output_folder
            from gse.report.build import build_report
            from gse.report.comparison import COMPARISON, Comparison
            from gse.solve.retune import retune

            with output_folder(out, "retuned", reads=[folder]) as output:
                notes = retune(recording, changes, Channel(opened), output)
                comparison = Comparison(folder, output.path, changes, notes)
                comparison.write()
                build_report(output.path, unfinished=is_unfinished(folder))
                ignore_interrupts()
            print_table(comparison.rows())
            print(*(paragraph.text for paragraph in comparison.paragraphs()), sep="\n")
            print(f"comparison: {output.path / COMPARISON}")
            return
        outcome = replay_recording(recording, Channel(opened))
    print(outcome.describe(recording))
    raise typer.Exit(outcome.difference is not None)


app.command()(inspect)
app.command()(images)
app.command()(pose)
app.command()(navigate)
app.command()(smooth)
app.command()(plan)


@app.command()
def report(folder: RunArgument, as_json: JsonOption = False) -> None:
    """Rebuild the tables and the report from the recording."""
    from gse.recording.folder import is_unfinished, locked
    from gse.recording.reader import Recording
    from gse.report.build import build_report

    Recording.open(folder)
    with locked(folder):
        summary = build_report(folder, unfinished=is_unfinished(folder))
    print_summary(folder, summary, as_json)


@app.command()
def decode(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An uplink.bin, downlink.bin or checkpoint.")],
    packet: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these packets. May be repeated.")
    ] = None,
) -> None:
    """Print each packet as one line of JSON."""
    from gse.recording.decode import json_lines

    lines = json_lines(file, set(packet or ()))
    while text := "".join(islice(lines, 256)):  # Few writes, even where the output has no buffer.
        sys.stdout.write(text)


@app.command()
def dictionary(
    kind: Annotated[
        str, typer.Option("--format", metavar="NAME", help="markdown, json, xtce or c.")
    ] = "markdown",
) -> None:
    """Print the definitions of all packets, choices and parameters."""
    from gse.dictionary import EXPORTS

    if kind not in EXPORTS:
        raise InputError(f"--format is one of {', '.join(EXPORTS)}, not {kind!r}")
    print(EXPORTS[kind](), end="")


@app.command()
def console(
    link: Annotated[
        str, typer.Option("--link", metavar="LINK", help="A serial device, a URL, exec:COMMAND or pty.")
    ],
    baud: BaudOption = None,
    every: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="Between status lines; 0 for none.")
    ] = 5.0,
) -> None:
    """Attach to a running board: show its telemetry and events, and send it the commands that you type.

    With commands piped in, exit with 1 if any failed.
    """
    from gse.link.channel import PATIENCE_S
    from gse.link.remote import connect
    from gse.terminal.console import Console

    with connect(link, baud, realtime=link == "pty") as remote:
        session = Console(remote, every)
        if link == "pty":  # This board is only now starting.
            session.await_cycle(PATIENCE_S)
        session.run(sys.stdin)
    raise typer.Exit(session.failed and not sys.stdin.isatty())


app.command()(bridge)
app.command()(key)
app.command()(yamcs)


@app.command()
def observability(
    source: Annotated[
        str, typer.Argument(metavar="DIR|SCENARIO", help="A run's folder, or a scenario to fly first.")
    ],
    assignments: SetOption = None,
    out: OutOption = None,
    orbits: OrbitsOption = None,
    time_scale: TimeScaleOption = None,
    frame: FrameOption = None,
    columns: OrbitsColumnsOption = None,
) -> None:
    """Say whether bearings alone can show the range along a run, after Lovell and Lee."""
    import json

    from gse.report.observability import OBSERVABILITY, analyse

    folder = Path(source)
    options = [f"--set={assignment}" for assignment in assignments or ()]
    named = {"--out": out, "--time-scale": time_scale, "--frame": frame}
    options += [f"{flag}={value}" for flag, value in named.items() if value]
    options += [f"--columns={each}" for each in columns or ()]
    options += ["--orbits", *map(str, orbits)] if orbits else []
    if not folder.is_dir():  # The simulated world lies above this package, so it is run as a command.
        command = [sys.executable, "-P", "-m", "hil", "run", "--json", *options, "--", source]
        flown = subprocess.run(command, stdout=subprocess.PIPE, check=False)
        if flown.returncode:
            raise typer.Exit(flown.returncode)
        folder = Path(json.loads(flown.stdout)["folder"])
    elif options:
        raise InputError(
            "--set, --out, --orbits, --time-scale, --frame and --columns go with a scenario, "
            "not with a run's folder"
        )
    print_table([*analyse(folder), ("plot", str(folder / OBSERVABILITY))])


def main() -> None:
    run_app(app, "gse")
