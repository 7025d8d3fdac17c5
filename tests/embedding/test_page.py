"""The manual's examples for the library and the FMU, run from the root of the tree as it says."""

import re
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, require, run_in_turn

pytestmark = pytest.mark.system
PAGE = ROOT / "docs/simulator.md"
BIN = Path(sys.executable).parent
# The environment that is under test is not made again.
SHELL = f'PATH="{BIN}:$PATH"; make() {{ command make --old-file=.venv/ready BIN="{BIN}" "$@"; }}\n'


def block(heading, language):
    section = PAGE.read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    (code,) = re.findall(rf"^```{language}\n(.*?)^```", section, re.M | re.S)
    return code


def test_the_c_example_runs_and_the_cpp_one_builds_with_pkg_config_alone(tmp_path):
    require("pkg-config", "pkgconf")
    (tmp_path / "main.cpp").write_text(block("From C and C++", "cpp"))
    cpp = f"""cd "{tmp_path}"
        c++ -std=c++17 -Wall -Wextra -Werror -pedantic main.cpp $(pkg-config --cflags --libs relnav)
        test "$(./a.out)" = accepted"""
    run_in_turn("bash", "-ec", SHELL + block("From C and C++", "bash") + cpp)


def test_the_fmu_is_built_validated_and_simulated(tmp_path):
    (tmp_path / "example.py").write_text(block("As an FMU", "py"))
    run_in_turn("bash", "-ec", SHELL + block("As an FMU", "bash") + f'python "{tmp_path}/example.py"')
