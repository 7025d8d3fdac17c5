import signal

import brahe
import pytest

from tests.support import compiled, fly

# brahe is the tests' reference, and its models read these. relnav neither sets nor reads them.
brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())

# A shell's background job ignores Ctrl-C, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def probe():
    """Lightly optimised, since compiling it takes longer than its tests do."""
    return compiled("fsw/core/probe.pyx", "-O1")


@pytest.fixture(scope="session")
def short_run(tmp_path_factory):
    """The folder of ten minutes of far-range. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("short-run")
    fly(folder, "far-range", duration_s=600)
    return folder
