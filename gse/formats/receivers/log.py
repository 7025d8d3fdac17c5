"""One orbit from all the fixes in a log."""

from collections.abc import Sequence

import numpy as np

from fsw.errors import InputError
from gse.astro.arrays import Floats
from gse.astro.frames import from_geodetic
from gse.formats.ephemeris import Ephemeris
from gse.formats.receivers import nmea, novatel
from gse.formats.receivers.fix import Fix, Tally
from gse.formats.samples import Samples, arcs_of, smoothing_notes

_RANKS = {name: rank for rank, name in enumerate([*novatel.LOGS, *nmea.POSITIONS])}
_SAME_FIX_M = 100.0  # A second's error in the leap seconds is 7 km.
_ADVICE = "a receiver in orbit must have its limits of speed and height lifted"


def first_message(text: str) -> int | None:
    """Where the first that shows the text to be a log begins."""
    found = (protocol.SIGNATURE.search(text) for protocol in (nmea, novatel))
    return min((match.start() for match in found if match), default=None)


def read_log(text: str) -> Ephemeris:
    tally = Tally()
    fixes = novatel.read_fixes(text, tally)
    name, scale = ("NovAtel log", "GPS") if fixes else ("NMEA", "UTC")
    fixes += nmea.read_fixes(text, tally, needs_date=not fixes)
    if not fixes:
        needed = "it needs GGA, GNS, PUBX,00, BESTXYZ or BESTPOS messages, which give the height"
        raise InputError(f"holds no usable fix: {'; '.join(tally.losses()) or needed}")
    arcs = arcs_of(_one_to_a_time(fixes, tally), "ITRF", _ADVICE, of_receiver=True)
    return Ephemeris(arcs, name, "ITRF", scale, notes=(*tally.all_notes(text), *smoothing_notes(arcs)))


def _one_to_a_time(fixes: list[Fix], tally: Tally) -> Samples:
    """The best kind of message serves. Another fills in for it, unless the two disagree."""
    fixes.sort(key=lambda fix: (_RANKS[fix.message], fix.line))
    times_ns, ranks = np.array([(fix.time_ns, _RANKS[fix.message]) for fix in fixes]).T
    positions = _positions(fixes)
    _, firsts, which = np.unique(times_ns, return_index=True, return_inverse=True)
    best = firsts[which]
    differs = np.linalg.norm(positions - positions[best], axis=1) > _SAME_FIX_M
    for index in np.flatnonzero(differs):
        tally.leave_out("with the time of another but not its position", fixes[index].line)
    for rank in set(ranks.tolist()):
        doubled = (ranks == rank) & (ranks[best] < rank)
        if doubled.any() and differs[doubled].mean() > 0.5:
            for index in firsts[ranks[firsts] == rank]:
                tally.leave_out("of a kind that disagrees with a better one", fixes[index].line)
            firsts = firsts[ranks[firsts] != rank]
    velocities = [fixes[index].velocity for index in firsts]
    values = np.hstack([positions[firsts], np.array(velocities)]) if all(velocities) else positions[firsts]
    return Samples(np.array([fixes[index].line for index in firsts]), times_ns[firsts], values)


def _positions(fixes: Sequence[Fix]) -> Floats:
    places, are_geodetic = (
        np.array([fix.place for fix in fixes]),
        np.array([fix.is_geodetic for fix in fixes]),
    )
    latitudes_deg, longitudes_deg, heights_m = places[are_geodetic].T
    places[are_geodetic] = from_geodetic(np.radians(latitudes_deg), np.radians(longitudes_deg), heights_m)
    return places
