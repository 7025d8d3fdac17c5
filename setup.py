"""Builds the extensions. All else about the package is in pyproject.toml."""

import shutil
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).parent))

from fsw.codegen.build import CORE, SUPPORT, described, job_count, translate

# The core sorts first. It takes as long as all the others, which are built beside it.
PATHS = sorted(path for package in ("fsw", "gse", "hil") for path in Path(package).rglob("*.pyx"))
SOURCES = {".".join(path.with_suffix("").parts): path.as_posix() for path in PATHS}
SOURCES[SUPPORT] = SUPPORT.replace(".", "/")
# One wheel then serves every Python from 3.11 on. A Python without the global lock has no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class TranslateAndCompile(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or job_count()

    def build_extension(self, ext: Extension) -> None:
        source = Path(SOURCES[ext.name])
        for older in source.parent.glob(f"{source.stem}.cpython-*.so") if STABLE_ABI else ():
            older.unlink()  # Python would import it in preference.
        translate(ext.name, str(source), "" if ext.name == CORE else SUPPORT)
        super().build_extension(ext)


def copy_chart_library() -> None:
    """Reports need this one file of plotly's 65 MB."""
    if plotly := find_spec("plotly"):
        shutil.copy(Path(plotly.origin).with_name("package_data") / "plotly.min.js", "gse/report")


copy_chart_library()
setup(
    ext_modules=described(SOURCES, STABLE_ABI),
    cmdclass={"build_ext": TranslateAndCompile},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
