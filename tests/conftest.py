import pytest

from tests.support import compiled, fly


@pytest.fixture(scope="session")
def probe():
    return compiled("fsw/core/probe.pyx")


@pytest.fixture(scope="session")
def short_run(tmp_path_factory):
    """The folder of ten minutes of far-range. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("short-run")
    fly(folder, "far-range", duration_s=600)
    return folder
