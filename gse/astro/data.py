"""The table of the Earth's orientation."""

from functools import cache

import brahe


@cache
def earth_orientation() -> brahe.FileEOPProvider:
    """The table that ships inside brahe, with its end values held beyond its span.

    It is not brahe's global one, which belongs to the user, and which `initialize_eop()` would download.
    """
    return brahe.FileEOPProvider.from_default_standard(True, "Hold")
