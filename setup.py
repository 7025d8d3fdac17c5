"""Builds the extensions. All else about the package is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent))

from fsw.codegen.build import extensions

SOURCES = {
    "fsw.core._core": "fsw/core/_core.pyx",
    "fsw.core._orbits": "fsw/core/_orbits.pyx",
    "hil.truth._plant": "hil/truth/_plant.pyx",
}

setup(ext_modules=extensions(SOURCES), options={"build_ext": {"parallel": 2}})
