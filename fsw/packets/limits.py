"""Sizes of the core's tables that the checkpoint's sections depend on too."""

LEDGER_ENTRIES = 24  # The impulses that may come between two major cycles.
THRUST_CYCLES = 4  # The ledger keeps the thrust of so many cycles.
MAX_OBSERVATIONS = 20  # The bearings that may wait for a major cycle, in each track.
