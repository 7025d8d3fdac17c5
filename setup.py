"""Builds the extensions. All else about the package is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).parent))

from fsw.codegen.build import described, job_count, translate

# The core sorts first. It takes as long as all the others, which are built beside it.
PATHS = sorted(path for package in ("fsw", "gse", "hil") for path in Path(package).rglob("*.pyx"))
SOURCES = {".".join(path.with_suffix("").parts): path.as_posix() for path in PATHS}


class TranslateAndCompile(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or job_count()

    def build_extension(self, ext: Extension) -> None:
        translate(ext.name, SOURCES[ext.name])
        super().build_extension(ext)


setup(ext_modules=described(SOURCES), cmdclass={"build_ext": TranslateAndCompile})
