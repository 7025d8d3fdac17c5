"""The corridor of a flight's legs and holds, as the safety monitor has judged it (docs/safety.md)."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from fsw.packets import Mode, Step
from fsw.wire import Packets
from gse.astro.arrays import Floats
from gse.recording.flown import GUIDED
from gse.recording.parameters import uplinked_values
from gse.recording.reader import Recording, pieces
from gse.report.series import Thinned

_NAMES = ("corridor_m", "corridor_slope", "hold_deadband_m", "hold_range_m")


class Corridor(NamedTuple):
    """A sphere about each point of the reference, which is the target's place from the chaser."""

    centres_m: Floats
    radii_m: Floats


def corridor_of(recording: Recording, guidance: Thinned) -> Corridor | None:
    """The downlink has the reference, and the uplink its limits and the ends of its legs."""
    if not guidance:
        return None
    time_s, modes, references = guidance["time_s"], guidance["mode"], guidance["reference_m"]
    rows = np.flatnonzero(np.isin(modes, GUIDED) & references.any(axis=1))
    if not len(rows):
        return None
    values = uplinked_values(recording, _NAMES, float(time_s[rows[-1]]))
    planned, others = _uplinked_ends(recording, values["hold_range_m"])
    next_leg = (modes[rows[:-1]] == Mode.HOLD) & (modes[rows[1:]] != Mode.HOLD)
    to_go = []
    for leg in np.split(rows, np.flatnonzero(next_leg | (np.diff(rows) > 1)) + 1):
        points = references[leg]
        end = points[-1] if modes[leg[-1]] == Mode.HOLD else _end_ahead(points, np.vstack([planned, others]))
        is_planned = bool((np.linalg.norm(planned - end, axis=1) < 1e-3).any())
        distances = np.linalg.norm(points - end, axis=1)
        to_go.append(distances + is_planned * distances[0])
    narrowest_m = max(values["corridor_m"], 2 * values["hold_deadband_m"])
    return Corridor(references[rows], narrowest_m + values["corridor_slope"] * np.concatenate(to_go))


def _uplinked_ends(recording: Recording, hold_range_m: float) -> tuple[Floats, Floats]:
    """Those of plans, and those of missions or else of a rendezvous."""
    planned, holds = [np.empty((0, 3))], [np.empty((0, 3))]
    for received in map(Packets, pieces(recording.uplink)):
        planned += [plan["points_m"].reshape(-1, 3)[: plan["count"]] for plan in received[packets.PLAN]]
        for mission in received[packets.MISSION]:
            holds.append(-mission["positions_m"].reshape(-1, 3)[mission["kinds"] == Step.HOLD])
    of_plans, of_missions = np.vstack(planned), np.vstack(holds)
    if len(of_plans) or len(of_missions):
        return of_plans, of_missions
    return of_plans, np.array([[0, hold_range_m, 0], [0, -hold_range_m, 0]])


def _end_ahead(points: Floats, ends: Floats) -> Floats:
    """Of a leg that was cut short: the nearest end that its reference was moving towards."""
    first, last = (np.linalg.norm(ends - point, axis=1) for point in points[[0, -1]])
    return np.asarray(ends[np.lexsort((last, last > first))[0]])
