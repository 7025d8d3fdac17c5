"""Sizes of the core's tables that the checkpoint's sections depend on too."""

LEDGER_ENTRIES = 24  # The impulses that may come between two major cycles.
THRUST_CYCLES = 4  # The ledger keeps the thrust of so many cycles for the filters,
EARLIER_CYCLES = 12  # and of so many more for samples that come late.
PART_BYTES = 1024  # Of the sections, in one `checkpoint_part` packet.
SECTIONS_BYTES = 32 * PART_BYTES  # The build fails if the sections could need more.
MAX_THRUSTERS, MAX_WHEELS, MAX_STAR_TRACKERS = 16, 6, 3
