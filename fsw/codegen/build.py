"""How the core is compiled, in one place for the extension, the firmware and the tests."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from fsw.codegen import generate

GENERATED = Path("build/generated")
_TRANSLATED = Path("build/c")
_INCLUDES = [str(GENERATED), "fsw/core", "fsw/pose", "fsw/vision"]
# A directive in a source file would not reach the .pxd files that it cimports.
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "binding": False,  # With the stable ABI, Cython's own type of function copies each call's arguments.
    "embedsignature": True,
    "embedsignature.format": "clinic",
    "emit_code_comments": False,
}
CORE = "fsw.core._core"
# Cython's own support code, such as that of memory views, is compiled once, into this module. The core needs
# little of it and keeps its own, so that a board can have the core alone.
SUPPORT = "fsw._cython_support"
# No fused multiply-add, which rounds differently; and sqrt as the bare instruction.
C_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-g0"]
# These change no result, and not every compiler knows them. The core is written in small functions that
# are meant to be inlined, and x86's own string instructions are slow on copies as short as packets.
_OPTIONAL_FLAGS = [
    "-fno-wrapv",
    "-fno-trapping-math",
    "-fno-semantic-interposition",
    "--param=inline-unit-growth=200",
    "--param=max-inline-insns-single=400",
    "-mstringop-strategy=libcall",
    "-Wno-unused-function",
    "-Wno-unused-const-variable",
    "-Wno-maybe-uninitialized",
    "-Wno-discarded-qualifiers",
    "-Werror=implicit-function-declaration",
]
_JOB_BYTES = 2**30  # For Cython or the compiler at work on the core.
# With less than that, GCC collects its garbage sooner. It is slower, but fits a board of 512 MB.
_FRUGAL_FLAGS = ["--param=ggc-min-expand=20", "--param=ggc-min-heapsize=65536"]


def _memory_bytes() -> int:
    """The machine's, or its container's if that is less. It is 0 if unknown."""
    if not hasattr(os, "sysconf"):
        return 0
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    container = Path("/sys/fs/cgroup/memory.max")
    limit = container.read_text("ascii").strip() if container.is_file() else "max"
    return min(machine, int(limit)) if limit.isdigit() else machine


def job_count() -> int:
    """How many modules to build at once: one for each core, as far as the memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, _memory_bytes() // _JOB_BYTES))


def _is_known(flag: str) -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if not compiler:  # Python names none on Windows.
        return False
    trial = [*compiler, flag, "-Werror", "-S", "-x", "c", os.devnull, "-o", "-"]
    return subprocess.run(trial, capture_output=True, check=False).returncode == 0


def compiler_flags() -> list[str]:
    """For this machine's compiler."""
    frugal = _FRUGAL_FLAGS if _memory_bytes() < _JOB_BYTES else []
    return [*C_FLAGS, *filter(_is_known, [*_OPTIONAL_FLAGS, *frugal])]


def described(sources: dict[str, str], stable_abi: bool = False) -> list[Any]:
    """The extensions of these modules, whose paths are from the root of the source tree. Each can be built
    once `translate` has written its C."""
    from setuptools import Extension

    generate(GENERATED)
    headers = [*map(str, GENERATED.glob("*.h")), "fsw/core/relnav.h"]
    flags = compiler_flags()
    return [
        Extension(
            name,
            [str(_TRANSLATED / Path(source).with_suffix(".c"))],
            include_dirs=_INCLUDES,
            extra_compile_args=flags,
            define_macros=[("Py_LIMITED_API", "0x030B0000")] * stable_abi,
            py_limited_api=stable_abi,
            depends=[*headers, *map(str, Path(source).parent.glob("*.h"))],
        )
        for name, source in sources.items()
    ]


def translate(name: str, source: str, support: str = "") -> None:
    """Cython keeps all that it has read. A child process frees that before the compiler starts."""
    subprocess.run([sys.executable, "-m", __name__, name, source, support], check=True)


def extensions(sources: dict[str, str]) -> list[Any]:
    """Translate these modules to C, and return them ready to build."""
    modules = described(sources)
    for name, source in sources.items():
        translate(name, source)
    return modules


def _run_cython(name: str, source: str, support: str = "") -> None:
    """Does nothing if the C is up to date. With `support`, that module holds Cython's support code."""
    from Cython.Build import cythonize
    from setuptools import Extension

    if name == support:
        target = _TRANSLATED / Path(source).with_suffix(".c")
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            subprocess.run([sys.executable, "-m", "cython", f"--generate-shared={target}"], check=True)
        return
    cythonize(  # type: ignore[no-untyped-call]
        Extension(name, [source], include_dirs=_INCLUDES),
        build_dir=str(_TRANSLATED),
        include_path=[".", str(GENERATED)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=support or None,
        quiet=True,
    )


if __name__ == "__main__":
    _run_cython(*sys.argv[1:])
