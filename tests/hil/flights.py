import numpy as np

from fsw import packets
from fsw.packets import Cause, Event, Mode
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario

# Every cycle a major one, for flights whose attitude samples are beside the point.
QUICK = {"minor_period_s": 10, "major_cycles": 1, "truth.gravity_degree": 20}
START = [{"name": "enable-thrust"}, {"name": "rendezvous"}]
# Just inside the LIDAR's reach, so that the last stages come at once.
NEAR = {
    "target.state": [0, 1200, 0, 300, 0, 300],
    "camera.eclipses": False,
    "camera.sun_exclusion_deg": 0,
    "camera.field_of_view_deg": 90,
    "range_guess_m": 1500,
    "truth.gravity_degree": 8,
    "minor_period_s": 2,
    "major_cycles": 5,
}


def flight(name, *tables, **changes):
    return fly_in_memory(
        load_scenario(name, {k: v for table in (*tables, changes) for k, v in table.items()})
    )


def worst_sigmas(flown, since_s=0):
    """A restart adds a major cycle, for whose time there is no truth."""
    estimates = flown.estimates
    return np.nanmax((np.abs(estimates.range_error) / estimates.range_sigma)[estimates.time_s >= since_s])


def final_share(flown):
    return abs(flown.estimates.range_error[-1]) / flown.estimates.true_range[-1]


def events_of(flown):
    return [Event(value).label for value in flown.records[packets.EVENT]["event"]]


def modes_of(flown):
    events = flown.records[packets.EVENT]
    changes = events[events["event"] == Event.MODE_CHANGED][["mode", "value"]].tolist()
    return [f"{Mode(mode).label}: {Cause(int(cause)).label}" for mode, cause in changes]


def counted(flown, sensor, outcome):
    records = flown.records[packets.INNOVATION]
    return np.count_nonzero((records["sensor"] == sensor) & (records["outcome"] == outcome))


def ranges(flown):
    return np.linalg.norm(flown.relative[:, :3], axis=1)
