"""Child processes that do not outlive a killed parent."""

import ctypes
import signal
import sys

if sys.platform == "linux":  # Loaded here, since loading a library between fork and exec can deadlock.
    _LIBC = ctypes.CDLL(None)
_SET_PARENT_DEATH_SIGNAL = 1


def die_with_parent() -> None:
    """Call this in the child. It would otherwise wait for ever for work, or for its link to come back."""
    if sys.platform == "linux":
        _LIBC.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
