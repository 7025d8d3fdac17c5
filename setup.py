"""Builds the extensions. All else about the package is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent))

from fsw.codegen.build import extensions

PATHS = sorted(path for package in ("fsw", "gse", "hil") for path in Path(package).rglob("*.pyx"))
SOURCES = {".".join(path.with_suffix("").parts): path.as_posix() for path in PATHS}

# One compiler at a time: two do not fit a Raspberry Pi Zero 2.
setup(ext_modules=extensions(SOURCES))
