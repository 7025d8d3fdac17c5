"""What the tests, campaigns and benchmarks share: paths, tools, compiled probes and commands."""

import fcntl
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import erfa
import numpy as np
import pytest

from gse.astro.time import NS, format_utc

GPS_EPOCH_JD = 2_444_244.5
ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
GRACE = [str(SHARED / "orbits" / f"grace-{name}_2010-07-27.oem") for name in "ab"]
HELIX = [str(SHARED / "orbits" / f"{name}_2019-01-03.oem") for name in ("terrasar-x", "tandem-x")]
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real orbits in ../shared are absent")
MEMORY_FUNCTIONS = {"memchr", "memcmp", "memcpy", "memmove", "memset"}

QEMU_M7 = (
    "qemu-system-arm -M mps2-an500 -display none -monitor none -serial stdio "
    f"-kernel {ROOT}/build/fsw-cortex-m7.elf"
)
# For each build: its file, the link that runs it, and its tools with their Debian packages.
EMULATORS = {"host": [], "host-O0": [], "aarch64": ["qemu-aarch64-static"], "armv7": ["qemu-arm-static"]}
BOARDS = {
    "host": ("fsw-host", f"exec:{ROOT}/build/fsw-host --port -", {}),
    "host-O0": ("fsw-host-O0", f"exec:{ROOT}/build/fsw-host-O0 --port -", {}),
    "aarch64": (
        "fsw-aarch64",
        f"exec:qemu-aarch64-static {ROOT}/build/fsw-aarch64 --port -",
        {"aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu", "qemu-aarch64-static": "qemu-user-static"},
    ),
    "armv7": (
        "fsw-armv7",
        f"exec:qemu-arm-static {ROOT}/build/fsw-armv7 --port -",
        {"arm-linux-gnueabihf-gcc": "gcc-arm-linux-gnueabihf", "qemu-arm-static": "qemu-user-static"},
    ),
    "cortex-m7": (
        "fsw-cortex-m7.elf",
        f"exec:{QEMU_M7}",
        {"arm-none-eabi-gcc": "gcc-arm-none-eabi", "qemu-system-arm": "qemu-system-arm"},
    ),
}


def require(tool, package):
    """Skip without the tool, except in CI, where that is a failure."""
    if shutil.which(tool) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"{tool} is missing: install Debian's {package}"
        )


def run_in_turn(*command, queue="make"):
    """Run a command that writes to the build folder, from the root of the tree."""
    (ROOT / "build").mkdir(exist_ok=True)
    with (ROOT / "build" / f"{queue}.lock").open("w") as lock:  # Test processes take turns.
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def make(target, *variables):
    """Build a target from the core that is under test, which is not rebuilt meanwhile."""
    run_in_turn(
        "make",
        "--old-file=.venv/ready",
        "--old-file=.venv/tools",
        f"BIN={Path(sys.executable).parent}",
        target,
        *variables,
    )
    return ROOT / target


def symbols(*command):
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return {line.split()[-1].split("@")[0] for line in listing.splitlines()}


def library_calls(code, entry, scratch):
    """All that an object file's C API reaches is linked, with no start-up code to bring in anything else."""
    api = [
        name for name in symbols("nm", "--defined-only", "--extern-only", code) if name.startswith("relnav_")
    ]
    assert entry in api
    roots = [f"-Wl,--undefined={name}" for name in api]
    link = ["cc", "-nostartfiles", f"-Wl,--gc-sections,--entry={entry}", *roots, code, "-lm"]
    subprocess.run([*link, "-o", scratch / "linked"], check=True)
    called = symbols("nm", "--dynamic", "--undefined-only", scratch / "linked") - {"__stack_chk_fail"}
    return {name.removeprefix("__").removesuffix("_chk") for name in called}  # Of a hardened compiler.


def board_link(name):
    file, link, tools = BOARDS[name]
    for tool, package in tools.items():
        require(tool, package)
    make(f"build/{file}")
    return link


@cache
def compiled(source, *more_flags):
    """Import a .pyx file under tests/, built with the core's own directives and flags, and then these."""
    name = Path(source).stem
    script = (
        "from setuptools import Distribution; from fsw.codegen.build import extensions;"
        f"modules = extensions({{{name!r}: 'tests/{source}'}});"
        f"modules[0].extra_compile_args += {more_flags!r};"
        "command = Distribution({'ext_modules': modules}).get_command_obj('build_ext');"
        "command.build_lib = 'build/probes'; command.ensure_finalized(); command.run()"
    )
    run_in_turn(sys.executable, "-c", script, queue=name)
    spec = importlib.machinery.PathFinder.find_spec(name, [str(ROOT / "build/probes")])
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def built_from_history(commit, tree, *, optimised=True):
    tree.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    if not optimised:  # It then builds in a third of the time.
        flags = tree / "fsw/codegen/build.py"
        flags.write_text(flags.read_text().replace('"-O3"', '"-O0"'))
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=tree, stdout=subprocess.DEVNULL, check=True)
    return tree


def command(name, *arguments, **options):
    """Run fsw, gse or hil as a user would."""
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-m", name, *map(str, arguments)],
        check=False,
        **options,
    )


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def fly(folder, scenario, *options, **changes):
    """`hil run` into this folder. Returns its summary."""
    assignments = [f"--set={key}={_toml(value)}" for key, value in changes.items()]
    done = command("hil", "run", scenario, "--out", folder, "--json", *assignments, *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(name, *arguments):
    """The one line with which a command refuses bad input."""
    done = command(name, *arguments)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    return done.stderr


def as_astrometric(sights, times_ns, velocities):
    """By ERFA: the catalogue place of a star that the observer would see in these directions."""
    _, earth = erfa.epv00(GPS_EPOCH_JD, times_ns / NS / erfa.DAYSEC)
    beta = (earth["v"] * erfa.DAU / erfa.DAYSEC + velocities) / erfa.CMPS
    return erfa.ab(
        sights / np.linalg.norm(sights, axis=1)[:, None], -beta, 1, np.sqrt(1 - np.sum(beta**2, axis=1))
    )


def write_bearings(path, times_ns, sights, seed, noise_arcsec=40):
    """A CSV of these GCRF directions, with this noise on each angle."""
    sights = sights / np.linalg.norm(sights, axis=1, keepdims=True)
    noise = np.radians(noise_arcsec / 3600) * np.random.default_rng(seed).standard_normal(sights.shape)
    x, y, z = (sights + noise).T
    angles = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])
    rows = map("{},{:.7f},{:.7f}".format, format_utc(times_ns), *angles)
    path.write_text("\n".join(["time,ra_deg,dec_deg", *rows]) + "\n")
