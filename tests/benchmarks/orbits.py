"""The tables of `make accuracy` for other orbits, other starts, and a target that burns."""

from typing import NamedTuple

import numpy as np

from fsw import packets
from hil.flight.in_memory import fly_in_memory
from hil.scenario.load import load_scenario

HOUR = 3600
GEOSTATIONARY = {"semi_major_axis_m": 42_164_170.0, "inclination_deg": 0.0}


class Orbit(NamedTuple):
    chaser: dict
    separation_m: float
    hours: float
    bound: float  # Cramér and Rao's on the final range, in percent.
    burns: tuple = ()


ROWS = {
    "equatorial, 600 km": Orbit({"semi_major_axis_m": 6_978_137.0, "inclination_deg": 0.0}, 30e3, 12, 1.1),
    "e = 0.2": Orbit({"semi_major_axis_m": 9e6, "ex": 0.2, "inclination_deg": 50.0}, 30e3, 24, 0.7),
    "e = 0.7": Orbit({"semi_major_axis_m": 24.4e6, "ex": 0.7, "inclination_deg": 27.0}, 50e3, 48, 0.3),
    "geostationary, 100 km": Orbit(GEOSTATIONARY, 100e3, 72, 2.8),
    "geostationary, 30 km": Orbit(GEOSTATIONARY, 30e3, 72, 9.5),
    "the same with a burn": Orbit(GEOSTATIONARY, 30e3, 72, 1.0, ({"start_s": 86_400, "delta_v_mps": [0, 0, 0.05]},)),
}


def on_row(name, seed, **changes):
    """From the perigee, in any season. The craft differ by 1e-8 m/s² of sunlight, and by 10 % of drag."""
    row, random = ROWS[name], np.random.default_rng(seed)
    eccentricity = row.chaser.get("ex", 0)
    lead_m = row.separation_m * random.choice([-1, 1]) * np.sqrt((1 - eccentricity) / (1 + eccentricity))
    phases = np.exp(2j * np.pi * random.random(2)) * 0.015 * abs(lead_m)
    areas = {"drag_m2pkg": 0.01, "radiation_m2pkg": 0.02}
    return load_scenario(
        "far-range",
        {
            "seed": seed,
            "start_utc": f"2024-{random.integers(1, 13):02}-10T00:00:00",
            "duration_s": row.hours * HOUR,
            "minor_period_s": 10,
            "major_cycles": 1,
            "first_guess.range_error": None,
            "truth.gravity_degree": 20,
            "chaser": row.chaser | areas | {"node_deg": random.uniform(0, 360)},
            "target.state": [0, float(lead_m), *phases.view(float).tolist()],
            "target.drag_m2pkg": 0.011,
            "target.radiation_m2pkg": 0.0222,
            "attitude.mode": "track",
            "camera.period_s": 60,
            "burns": list(row.burns),
            **changes,
        },
    )
