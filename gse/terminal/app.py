"""What the `gse` and `hil` commands share: options, and the way that they fail."""

import io
import json
import os
import signal
import sys
import tomllib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fsw import __version__
from fsw.errors import InputError
from gse.astro.process import claim_process

LinkOption = Annotated[
    str,
    typer.Option(
        "--link", metavar="LINK", help="loop, pty, a serial device, a pyserial URL or exec:COMMAND."
    ),
]
BaudOption = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="The line's rate (115200 for a device). It also paces a pty."),
]
FilterOption = Annotated[str | None, typer.Option("--filter", metavar="NAME", help="The filter to run.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated.")
]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new, empty or unfinished folder. By default, under ./runs."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
PredictOption = Annotated[
    float, typer.Option(metavar="H", min=0, max=240, help="Extend target.oem by so many hours.")
]
TargetSizeOption = Annotated[
    float | None,
    typer.Option(metavar="L", min=0, max=200, help="The target's greatest length, if it is not a point."),
]
OemVersionOption = Annotated[
    Literal["1.0", "2.0"],
    typer.Option(help="Of target.oem. GMAT reads 1.0, which is in EME2000 and has no covariance."),
]
OrbitsOption = Annotated[
    tuple[Path, Path] | None,
    typer.Option(metavar="CHASER TARGET", help="Take the truth from two orbit files: OEM, SP3, TLE or CSV."),
]
TimeScaleOption = Annotated[
    str | None,
    typer.Option(metavar="SCALE", help="For files that name none: UTC (default), GPS, TAI, TT, ..."),
]
_COLUMNS_HELP = "What a table's columns hold, by title or number: time=stamp,x_ecef_km=PX,..."
ColumnsOption = Annotated[str | None, typer.Option(metavar="MAP", help=_COLUMNS_HELP)]
OrbitsColumnsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="MAP", help=f"{_COLUMNS_HELP} Once for both --orbits, or once for each."),
]
FrameOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="For orbit files that name none: GCRF (default), ITRF, ...")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"relnav {__version__}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Typer reads the options that come before a subcommand from this signature."""


def new_app(description: str) -> typer.Typer:
    return typer.Typer(
        help=description,
        callback=_common_options,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def run_app(app: typer.Typer, name: str) -> None:
    """Exit with 2 and one line on bad input, or when a file cannot be written."""
    claim_process()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # No matrix here is large enough to repay threads.
    if not sys.warnoptions:  # A value that is not finite is reported by its own name, or left out of a chart.
        warnings.simplefilter("ignore", RuntimeWarning)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A terminal that lacks ± or σ must not end the command.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name=name)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        print(f"{name}: {cause}", file=sys.stderr)
        sys.exit(2)


def ignore_interrupts() -> None:
    """Call this as the last step of writing a folder: the exit status must then agree with its verdict."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)


def parse_assignments(assignments: Iterable[str] | None, given_by: str = "--set") -> dict[str, Any]:
    """KEY=VALUE, with the value read as TOML, or else taken as text."""
    from gse.recording.folder import parse_toml

    parsed = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"{given_by} {assignment}: expected KEY=VALUE")
        try:
            parse_toml(f"{json.dumps(key)} = 0")
            parsed[key] = parse_toml(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key] = text
        except InputError as error:
            raise InputError(f"{given_by} {key:.60}: {error}") from None
    return parsed


def core_parameters(assignments: list[str] | None, **options: Any) -> dict[str, Any]:
    """A key may be written as in a scenario, with `core.` before it."""
    from gse.labels import as_key

    given = {
        as_key(key.removeprefix("core.")): value for key, value in parse_assignments(assignments).items()
    }
    return given | {name: value for name, value in options.items() if value is not None}
