"""The table of the Earth's orientation."""

import os
from functools import cache

import brahe

from fsw.errors import InputError

EOP_VARIABLE = "RELNAV_EOP_FILE"


@cache
def earth_orientation() -> brahe.FileEOPProvider:
    """The IERS file that `EOP_VARIABLE` names, or else brahe's, with the end values held beyond its span.

    It is not brahe's global one, which belongs to the user, and which `initialize_eop()` would download.
    """
    path = os.environ.get(EOP_VARIABLE)
    if not path:
        return brahe.FileEOPProvider.from_default_standard(True, "Hold")
    refusal = InputError(f"{EOP_VARIABLE}: {path} cannot be read as an IERS finals2000A or C04 file")
    try:
        table = brahe.FileEOPProvider.from_file(path, True, "Hold")
    except Exception:  # brahe has several kinds of error for a file, with no common base.
        raise refusal from None
    if table.is_empty():
        raise refusal
    return table
