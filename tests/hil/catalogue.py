"""A TLE of a scenario's target, as a catalogue would have it."""

import math

import numpy as np
from scipy.optimize import least_squares
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from gse.astro.frames import board_from_gcrf, rotate_states, to_gcrf
from gse.astro.time import DAY_NS, parse_time, utc_mjd
from hil.truth.start import target_state


def _model(elements, epoch_ns):
    """From the mean motion in rad/min, the mean argument of latitude, ex, ey, i and the node."""
    rate, latitude, ex, ey, inclination, node = elements
    perigee, model = math.atan2(ey, ex) % math.tau, Satrec()
    shape = math.hypot(ex, ey), perigee, inclination, (latitude - perigee) % math.tau, rate, node % math.tau
    model.sgp4init(WGS72, "i", 99001, utc_mjd(epoch_ns) - 33_281, 0, 0, 0, *shape)
    model.intldesg = "24001A"
    return model


def target_tle(scenario, errors_m=(0,) * 6, age_days=0.0):
    """The errors are those of a·(δa, δu, δex, δey, δi, δΩ) at the scenario's start."""
    start_ns, chaser = parse_time(scenario.start_utc), scenario.chaser
    epoch_ns, truth = start_ns - round(age_days * DAY_NS), target_state(scenario, scenario.target)

    def miss(elements, age_days):
        model = _model(elements, start_ns - round(age_days * DAY_NS))
        _, position, velocity = model.sgp4_tsince(1440 * age_days)
        gcrf = to_gcrf("TEME", np.array([start_ns]), 1e3 * np.array([[*position, *velocity]]))
        return (rotate_states(board_from_gcrf(start_ns), gcrf)[0] - truth) * np.repeat([1, 1e3], 3)

    rate = 60 * math.sqrt(3.986004418e14 / chaser.semi_major_axis_m**3)
    angles = np.radians([chaser.latitude_deg, chaser.inclination_deg, chaser.node_deg])
    guess = [rate, angles[0] - rate * 1440 * age_days, chaser.ex, chaser.ey, *angles[1:]]
    elements = least_squares(miss, guess, args=(age_days,), x_scale=[1e-3, 1, 1, 1, 1, 1]).x
    errors = np.array(errors_m) / chaser.semi_major_axis_m
    errors[0] *= -1.5 * rate
    errors[1] -= errors[0] * 1440 * age_days
    return "\n".join(["TARGET", *export_tle(_model(elements + errors, epoch_ns))]) + "\n"
