"""What a real-time process asks of Linux. Each request may be denied, and the flight goes on without it."""

import ctypes
import gc
import logging
import os

_log = logging.getLogger("fsw")
_PRIORITY = 49  # Just below the kernel's interrupt threads, which the UART needs.
_MCL_CURRENT_AND_FUTURE = 3


def _run_first() -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))


def _lock_memory() -> None:
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT_AND_FUTURE):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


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
