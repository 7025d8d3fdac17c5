"""How the core is compiled, in one place for the extension, the firmware and the tests."""

import os
import shlex
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from fsw.codegen import generate

GENERATED = Path("build/generated")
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
    "-Wno-unused-function",
    "-Wno-maybe-uninitialized",
]


def _is_known(flag: str) -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    trial = [*compiler, flag, "-Werror", "-S", "-x", "c", os.devnull, "-o", "-"]
    return subprocess.run(trial, capture_output=True, check=False).returncode == 0


def extensions(sources: dict[str, str], folder: Path = Path("build/c")) -> list[Any]:
    """Translate these modules to C, from the root of the source tree, and return them ready to build."""
    from Cython.Build import cythonize
    from setuptools import Extension

    generate(GENERATED)
    headers = [*map(str, GENERATED.glob("*.h")), "fsw/core/relnav.h"]
    flags = [*C_FLAGS, *filter(_is_known, _OPTIONAL_FLAGS)]
    modules = [
        Extension(
            name,
            [source],
            include_dirs=[str(GENERATED), "fsw/core"],
            extra_compile_args=flags,
            depends=headers,
        )
        for name, source in sources.items()
    ]
    translated: list[Any] = cythonize(  # type: ignore[no-untyped-call]
        modules, build_dir=str(folder), include_path=[".", str(GENERATED)], compiler_directives=DIRECTIVES
    )
    return translated
