"""Small recordings that pin the core's output bit for bit, one for each filter and for each kind of flight.

Only each uplink is kept, with the digest of its downlink. `make recordings` flies them again. That is
needed when the core's output changes on purpose, and CORE_VERSION must then rise too.
"""

import lzma
import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent
SELFTEST = FOLDER.parent.parent / "fsw/runtime"
SLOW_CYCLE = {"minor_period_s": 10, "major_cycles": 1, "checkpoint_period_s": 600}
EARLY_BURN = {
    "burns": [{"start_s": 400, "duration_s": 10, "delta_v_mps": [0.05, 0.02, -0.05], "error": 0.01}]
}
SHORT = {**SLOW_CYCLE, **EARLY_BURN, "duration_s": 700}
PAPER = {"duration_s": 120}
RECORDINGS = {
    "roe": (
        "far-range",
        {
            **SHORT,
            "duration_s": 1500,
            "camera.bias_arcsec": 10,
            "gravity_terms_degree": 4,
            "camera.aberration": True,
            "clock_sigma_s": 0.1,
        },
    ),
    "spherical": ("flyaround", SHORT),
    "spherical-as-printed": ("flyaround", {**SHORT, "pole": "radial"}),
    "cartesian": ("cartesian", SHORT),
    "two-body": ("two-body", {"duration_s": 30}),
    "lroe": ("lroe", PAPER),
    "lroe-nondimensional": ("lroe-nondimensional", PAPER),
    "lroe-curvilinear": ("lroe-curvilinear", PAPER),
    "glideslope": (
        "glideslope-eccentric",
        {
            "duration_s": 190,
            "legs.0.point_m": [-55, 560, 0],
            "legs.0.end_speed_mps": 0.2,
            "legs.0.hold_s": 70,
        },
    ),
    "rendezvous": (  # Through every mode: the LIDAR comes on late, and then fails.
        "rendezvous",
        {
            "duration_s": 520,
            "minor_period_s": 2,
            "major_cycles": 5,
            "start_utc": "2024-03-20T00:00:00Z",
            "camera.eclipses": False,
            "camera.sun_exclusion_deg": 0,
            "target": {"state": [0, 1500, 0, 0.3, 0, 0.4], "drag_m2pkg": 0.01},
            "attitude.error_deg": [1, 1, 1],
            "range_guess_m": 1550,
            "range_guess_sigma": 0.05,
            "faults": [
                {"kind": "off", "sensor": "lidar", "duration_s": 250},
                {"kind": "off", "sensor": "lidar", "start_s": 400},
            ],
        },
    ),
    "vehicle": (  # Pulses, wheels, magnetorquers, mounts and Earth-fixed fixes, into the final approach.
        "rendezvous",
        {
            "vehicle": "cubesat-12u",
            "duration_s": 420,
            "minor_period_s": 2,
            "major_cycles": 5,
            "camera.eclipses": False,
            "camera.sun_exclusion_deg": 0,
            "target": {"state": [0, 500, 0, 0, 0, 0], "drag_m2pkg": 0.01},
            "attitude.error_deg": [1, 1, 1],
            "range_guess_m": 520,
            "range_guess_sigma": 0.05,
        },
    ),
    "swarm": (  # Three tracks are confirmed, and another is chosen.
        "swarm",
        {
            **SLOW_CYCLE,
            "seed": 4,
            "duration_s": 1400,
            "camera.period_s": 20,
            "clutter.random_spots": 4,
            "commands": [{"name": "choose-target", "argument": 2, "at_s": 1300}],
        },
    ),
    "faults": (
        "far-range",
        {
            "duration_s": 150,
            "faults": [
                {"kind": "bit-errors", "rate": 3e-4},
                {"kind": "noise", "rate": 0.05, "size": 9},
                {"kind": "reorder", "rate": 0.1},
                {"kind": "nan", "sensor": "gyro", "rate": 0.05},
                {"kind": "bit-flip", "start_s": 75},
                {"kind": "kill", "start_s": 100, "duration_s": 5},
            ],
        },
    ),
}


def uplink_path(name):
    """The first is also the one that `fsw --selftest` replays."""
    return SELFTEST / "selftest.xz" if name == "roe" else FOLDER / f"{name}.xz"


def uplink_of(name):
    return lzma.decompress(uplink_path(name).read_bytes())


def digest_of(name):
    return tomllib.loads(uplink_path(name).with_suffix(".toml").read_text())["downlink_sha256"]
