"""Whether an orbit and a file of bearings belong together."""

from pathlib import Path

import numpy as np

from fsw.errors import InputError
from gse.astro.orbit import Orbit
from gse.astro.time import utc_text
from gse.formats.bearings import Bearings
from gse.formats.fields import quote
from gse.formats.identity import is_among


def check_pair(orbit: Orbit, bearings: Bearings, bearings_path: Path) -> None:
    """Refuse the orbit of the object that was seen, and one that covers none of the bearings."""
    names = (orbit.name, orbit.identifier or "", *orbit.aliases)
    if bearings.observer and is_among(bearings.target, names) and not is_among(bearings.observer, names):
        observer, target = quote(bearings.observer), quote(bearings.target or "")
        role = "receives by the PATH" if bearings.format == "TDM" else "is the observer"
        raise InputError(
            f"{bearings_path}: {observer} {role} and {target} is what it sees, "
            f"but {orbit.source} is the orbit of {quote(orbit.name)}; give the orbit of {observer}"
        )
    times_ns = bearings.times_ns
    if orbit.covers(times_ns).any():
        return
    inside = times_ns[(orbit.start_ns <= times_ns) & (times_ns <= orbit.stop_ns)]
    if len(inside) or not orbit.bounded:
        time_ns = int(inside[0] if len(inside) else times_ns[np.abs(times_ns - orbit.stop_ns).argmin()])
        cause = f"{orbit.source} has no state at {utc_text(time_ns)}: {orbit.why_uncovered(time_ns)}"
    else:
        cause = (
            f"they run from {utc_text(times_ns[0])} to {utc_text(times_ns[-1])}, "
            f"and {orbit.source} from {utc_text(orbit.start_ns)} to {utc_text(orbit.stop_ns)}"
        )
    raise InputError(
        f"{bearings_path}: the observer's orbit is known at none of these bearings' times: {cause}"
    )
