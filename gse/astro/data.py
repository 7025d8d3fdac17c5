"""The Earth orientation and space weather tables that brahe's models look up."""

from functools import cache

import brahe


@cache
def load_earth_data() -> None:
    """Use the tables that ship inside brahe, holding their end values beyond their span.

    brahe's own `initialize_eop()` would download, so a result would depend on the day it was made.
    """
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
