"""The thrust that the core commanded in a recorded flight, as one impulse for each cycle."""

from typing import NamedTuple

import numpy as np

from fsw.wire import Records
from gse.astro.arrays import Floats, Times
from gse.astro.time import NS
from gse.recording.vehicle import VehicleFields

_THRUST_NOISE = 0.01  # Of each burn, beside the error of scale that all share.


class Commanded(NamedTuple):
    times_ns: Times
    delta_v_mps: Floats  # In body axes.
    sigmas_mps: Floats


def steady_thrust(actuation: Records, period_s: float) -> Commanded:
    """The ideal vehicle's thrust lasts the whole cycle."""
    orders = actuation[actuation["thrust_mps2"].any(axis=1)]
    delta_v = period_s * orders["thrust_mps2"].astype(float)
    times_ns = orders["time_ns"].astype(np.int64) + round(period_s * NS / 2)
    return Commanded(times_ns, delta_v, _THRUST_NOISE * np.linalg.norm(delta_v, axis=1))


def pulsed_thrust(
    actuation: Records, actuators: Records, period_s: float, vehicle: VehicleFields, thruster_error: float
) -> Commanded:
    """Pulses begin with their cycle, so their impulse acts at their centroid in time.

    Each thruster has an error of its own, so even a couple, which should give no Δv, adds to the sigma.
    """
    steady = steady_thrust(actuation[~np.isin(actuation["time_ns"], actuators["time_ns"])], period_s)
    actuators = actuators[actuators["on_times_s"].any(axis=1)]
    starts_ns, orders, firings = np.intersect1d(
        actuation["time_ns"], actuators["time_ns"], return_indices=True
    )
    on_times_s = actuators["on_times_s"][firings].astype(float)
    each_mps = on_times_s * vehicle["forces_n"] / vehicle["mass_kg"]
    centroids_s = np.vecdot(each_mps, on_times_s / 2) / np.maximum(each_mps.sum(axis=1), 1e-300)
    pulsed = Commanded(
        starts_ns.astype(np.int64) + np.round(centroids_s * NS).astype(np.int64),
        period_s * actuation["thrust_mps2"][orders].astype(float),
        max(thruster_error, _THRUST_NOISE) * np.linalg.norm(each_mps, axis=1),
    )
    order = np.argsort(np.append(pulsed.times_ns, steady.times_ns), kind="stable")
    return Commanded(*(np.concatenate(pair)[order] for pair in zip(pulsed, steady, strict=True)))
