"""Builds the extensions. All else about the package is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent))

from fsw.codegen.build import extensions

PATHS = sorted(path for package in ("fsw", "hil") for path in Path(package).rglob("*.pyx"))
SOURCES = {".".join(path.with_suffix("").parts): path.as_posix() for path in PATHS}

setup(ext_modules=extensions(SOURCES), options={"build_ext": {"parallel": 2}})
