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
_INCLUDES = [str(GENERATED), "fsw/core", "fsw/pose", "fsw/vision"]
# A directive in a source file would not reach the .pxd files that it cimports.
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "embedsignature": True,
}
# No fused multiply-add, which rounds differently; and sqrt as the bare instruction.
C_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-g0"]
# These change no result, and not every compiler knows them. The core is written in small functions that
# are meant to be inlined, and x86's own string instructions are slow on copies as short as packets.
_OPTIONAL_FLAGS = [
    "-fno-wrapv",
    "-fno-semantic-interposition",
    "--param=inline-unit-growth=200",
    "--param=max-inline-insns-single=400",
    "-mstringop-strategy=libcall",
    # GCC collects its garbage sooner, so that the build fits a board of 512 MB.
    "--param=ggc-min-expand=20",
    "--param=ggc-min-heapsize=65536",
    "-Wno-unused-function",
    "-Wno-maybe-uninitialized",
]


def _is_known(flag: str) -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if not compiler:  # Python names none on Windows.
        return False
    trial = [*compiler, flag, "-Werror", "-S", "-x", "c", os.devnull, "-o", "-"]
    return subprocess.run(trial, capture_output=True, check=False).returncode == 0


def compiler_flags() -> list[str]:
    """For this machine's compiler."""
    return [*C_FLAGS, *filter(_is_known, _OPTIONAL_FLAGS)]


def extensions(sources: dict[str, str], folder: Path = Path("build/c")) -> list[Any]:
    """Translate these modules to C, from the root of the source tree, and return them ready to build."""
    from setuptools import Extension

    generate(GENERATED)
    # Cython keeps all that it has read. A child for each module frees that before the next, and the compiler.
    for name, source in sources.items():
        subprocess.run([sys.executable, "-m", __name__, name, source, str(folder)], check=True)
    headers = [*map(str, GENERATED.glob("*.h")), "fsw/core/relnav.h"]
    flags = compiler_flags()
    return [
        Extension(
            name,
            [str(folder / Path(source).with_suffix(".c"))],
            include_dirs=_INCLUDES,
            extra_compile_args=flags,
            depends=[*headers, *map(str, Path(source).parent.glob("*.h"))],
        )
        for name, source in sources.items()
    ]


def _translate(name: str, source: str, folder: str) -> None:
    """Does nothing if the C is up to date."""
    from Cython.Build import cythonize
    from setuptools import Extension

    cythonize(  # type: ignore[no-untyped-call]
        Extension(name, [source], include_dirs=_INCLUDES),
        build_dir=folder,
        include_path=[".", str(GENERATED)],
        compiler_directives=DIRECTIVES,
    )


if __name__ == "__main__":
    _translate(*sys.argv[1:])
