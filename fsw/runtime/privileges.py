"""What a real-time process asks of Linux. Each request may be denied, and the flight goes on without it."""

import ctypes
import gc
import logging
import os
import re
from pathlib import Path

_log = logging.getLogger("fsw")
_PRIORITY = 49  # Just below the kernel's interrupt threads, which the UART needs.
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_READABLE_FILE = re.compile(rb"^(\w+)-(\w+) r\S+ \S+ \S+ \S+ +(/.*)", re.MULTILINE)  # In /proc/self/maps.
_LINEAR_ALGEBRA = re.compile(rb"/lib[^/]*(blas|lapack|gfortran|quadmath)[^/]*$")


def _run_first() -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))


def _lock_memory() -> None:
    """Importing NumPy maps OpenBLAS, with a 32 MB buffer for each thread, and the flight uses neither.

    A plain MCL_CURRENT would make all that resident. So what is mapped already is locked as it is touched,
    and the other files are read in now, so that a rare branch never waits for the disk.
    """
    libc = ctypes.CDLL(None, use_errno=True)
    for flags in _MCL_CURRENT | _MCL_ONFAULT, _MCL_FUTURE:  # The second call leaves present mappings alone.
        if libc.mlockall(flags):
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    for first, end, name in _READABLE_FILE.findall(Path("/proc/self/maps").read_bytes()):
        if not _LINEAR_ALGEBRA.search(name):  # If this call fails, the pages are still locked once touched.
            libc.mlock(ctypes.c_void_p(int(first, 16)), ctypes.c_size_t(int(end, 16) - int(first, 16)))


def _pin() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def claim_realtime() -> None:
    for name, request in (("SCHED_FIFO", _run_first), ("locked memory", _lock_memory), ("CPU pinning", _pin)):
        try:
            request()
        except (OSError, AttributeError) as error:
            _log.warning("running without %s: %s", name, error)
    gc.collect()
    gc.disable()  # The loop makes no reference cycles, so counting alone frees all that it makes.
