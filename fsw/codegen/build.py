"""How the core is compiled, in one place for the extension, the firmware and the tests."""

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
C_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno"]


def extensions(sources: dict[str, str], folder: Path = Path("build/c")) -> list[Any]:
    """Translate these modules to C, from the root of the source tree, and return them ready to build."""
    from Cython.Build import cythonize
    from setuptools import Extension

    generate(GENERATED)
    headers = [*map(str, GENERATED.glob("*.h")), "fsw/core/relnav.h"]
    modules = [
        Extension(
            name,
            [source],
            include_dirs=[str(GENERATED), "fsw/core"],
            extra_compile_args=[*C_FLAGS, "-g0", "-Wno-unused-function", "-Wno-maybe-uninitialized"],
            depends=headers,
        )
        for name, source in sources.items()
    ]
    translated: list[Any] = cythonize(  # type: ignore[no-untyped-call]
        modules, build_dir=str(folder), include_path=[".", str(GENERATED)], compiler_directives=DIRECTIVES
    )
    return translated
