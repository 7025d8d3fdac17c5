"""The logs of GNSS receivers: NMEA 0183 sentences and NovAtel's ASCII logs, alone or mixed.

Each protocol's module describes its messages as data, and gives `Fix`es. `log` makes one orbit of them.
"""

from gse.formats.receivers.log import first_message, read_log

__all__ = ["first_message", "read_log"]
