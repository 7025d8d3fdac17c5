"""Fixtures for users' own tests. Every pytest session loads this module, so it imports the rest on use."""

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gse.api import Remote
    from hil.api import Results


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("relnav")
    group.addoption("--relnav-link", default="loop", metavar="LINK", help="The board of relnav's fixtures.")
    group.addoption("--relnav-baud", type=int, metavar="N", help="The rate of that link.")


def _link(config: pytest.Config) -> dict[str, Any]:
    return {"link": config.getoption("--relnav-link"), "baud": config.getoption("--relnav-baud")}


@pytest.fixture
def relnav_board(pytestconfig: pytest.Config) -> Iterator["Remote"]:
    """A board that has just been reset, as `gse.api.connect` gives it."""
    from gse.link.remote import connect

    with connect(**_link(pytestconfig)) as board:
        board.reset()
        yield board


@pytest.fixture
def relnav_flight(pytestconfig: pytest.Config, tmp_path: Path) -> Callable[..., "Results"]:
    """`hil.api.fly`, on the same board, into a folder under the test's `tmp_path`."""
    from hil.api import fly

    numbers = count(1)

    def flight(*arguments: Any, **options: Any) -> "Results":
        defaults: dict[str, Any] = _link(pytestconfig) | {"out": tmp_path / f"flight-{next(numbers)}"}
        return fly(*arguments, **defaults | options)

    return flight
