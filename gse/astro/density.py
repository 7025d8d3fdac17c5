"""Atmospheric density by brahe's NRLMSISE-00, with the space weather that ships inside brahe.

That model reads only brahe's global tables, which cannot be saved and put back. relnav's commands set them.
In a user's program they are the user's, so the model runs in a child process, which is this module.
"""

import atexit
import os
import struct
import subprocess
import sys
import threading
from functools import cache

import brahe
import numpy as np

from gse.astro.arrays import Floats
from gse.astro.data import earth_orientation
from gse.astro.process import process_is_ours
from gse.astro.time import epoch

_QUESTION, _ANSWER = struct.Struct("q3d"), struct.Struct("d")


def density(time_ns: int, earth_fixed_m: Floats) -> float:
    """In kg/m³."""
    return (
        _evaluate(time_ns, earth_fixed_m)
        if process_is_ours()
        else _child(os.getpid()).ask(time_ns, earth_fixed_m)
    )


def _evaluate(time_ns: int, earth_fixed_m: Floats) -> float:
    _set_global_tables()
    return float(brahe.density_nrlmsise00(epoch(time_ns), earth_fixed_m))


@cache
def _set_global_tables() -> None:
    brahe.set_global_eop_provider(earth_orientation())
    brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())


class _Child:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent. The child ends when its input does.
        )
        atexit.register(self._stop)

    def ask(self, time_ns: int, earth_fixed_m: Floats) -> float:
        questions, answers = self._process.stdin, self._process.stdout
        assert questions and answers
        with self._lock:
            try:
                questions.write(_QUESTION.pack(time_ns, *earth_fixed_m))
                questions.flush()
                return float(_ANSWER.unpack(answers.read(_ANSWER.size))[0])
            except BaseException:  # An answer left in the pipe would be taken for the next one.
                _child.cache_clear()
                self._stop()
                raise

    def _stop(self) -> None:
        atexit.unregister(self._stop)
        self._process.kill()
        self._process.communicate()


@cache
def _child(parent_id: int) -> _Child:
    """One for each parent, as a forked process must not share its parent's pipes."""
    return _Child()


def _serve() -> None:
    while question := sys.stdin.buffer.read(_QUESTION.size):
        time_ns, *place = _QUESTION.unpack(question)
        os.write(sys.stdout.fileno(), _ANSWER.pack(_evaluate(time_ns, np.array(place))))


if __name__ == "__main__":
    _serve()
