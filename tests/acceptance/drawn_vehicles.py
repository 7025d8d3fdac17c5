"""Vehicles of 10 to 500 kg, drawn at random, and the rendezvous that each is to fly."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from hil.scenario.load import load_scenario

FACES = np.vstack([np.eye(3), -np.eye(3)])


def _layout(count, half_m, random):
    """Positions and directions: 6 through the centre of mass, 8 canted at the corners, or 12 in pairs.
    Any more point anywhere."""
    if count < 8:
        parts = [(-half_m * face, face) for face in FACES]
    elif count < 12:
        corners = np.array(list(product((1, -1), repeat=3)))
        parts = [
            (half_m * corner, -corner * np.roll([1, 0.7, 0.45], 1) / half_m * half_m.min())
            for corner in corners
        ]
    else:
        parts = [
            (half_m * (0.9 * side * np.roll(np.abs(face), 1) - face), face)
            for face in FACES
            for side in (1, -1)
        ]
    parts += [
        (half_m * random.uniform(-1, 1, 3), random.standard_normal(3)) for _ in range(count - len(parts))
    ]
    positions, directions = np.array(parts).swapaxes(0, 1)
    return positions, directions / np.linalg.norm(directions, axis=1, keepdims=True)


def weakest(positions, directions):
    """The least pure force along a body axis, and the least couple about one, for thrusters of 1 N."""
    effects = np.hstack([directions, np.cross(positions, directions)]).T
    costs, bounds = [0] * len(positions) + [-1], [(0, 1)] * len(positions) + [(0, None)]
    most = [
        linprog(costs, A_eq=np.column_stack([effects, wanted]), b_eq=np.zeros(6), bounds=bounds).x[-1]
        for wanted in np.vstack([np.eye(6), -np.eye(6)])
    ]
    return np.reshape(most, (2, 2, 3)).min(axis=(0, 2))


def _mount(face, random):
    up = FACES[random.choice([index for index in range(6) if index % 3 != face % 3])]
    place = random.standard_normal(3)
    place *= random.uniform(0, 0.5) / np.linalg.norm(place)
    return {"position_m": place.tolist(), "boresight": FACES[face].tolist(), "up": up.tolist()}


def drawn_vehicle(seed):
    """A box of 1,000 kg/m³. Its wheels are those of `cubesat-12u`, scaled with its inertia. If it has no good
    couple about some axis, it has magnetorquers, and its wheels also hold what 1° of error gives in 5 m/s."""
    random = np.random.default_rng([seed, 27])
    mass_kg, acceleration = np.exp(random.uniform(np.log([10, 1e-3]), np.log([500, 5e-2])))
    shape = random.uniform(0.8, 1.25, 3)
    half_m = 0.5 * shape * (mass_kg / 1000 / shape.prod()) ** (1 / 3)
    inertia = mass_kg * (np.sum(half_m**2) - half_m**2) / 3
    count = int(random.integers(6, 17))
    positions, directions = _layout(count, half_m, random)
    force, couple_m = weakest(positions, directions)
    force_n, lacks_couple = acceleration * mass_kg / force, couple_m < half_m.max()
    momentum = max(0.125 * inertia.max(), lacks_couple * 5 * mass_kg * half_m.max() * np.radians(1))
    axes = np.eye(3) if random.random() < 0.5 else [[x, y, 1] for x, y in product((1, -1), repeat=2)]
    thruster = {"force_n": force_n, "min_on_s": 0.02, "isp_s": 60.0}
    wheel = {"max_torque_nm": 0.08 * momentum, "max_momentum_nms": momentum}
    vehicle = {
        "mass_kg": mass_kg,
        "propellant_kg": 0.06 * mass_kg,
        "inertia_kgm2": inertia.tolist(),
        "thrusters": [
            thruster | {"position_m": position.tolist(), "direction": direction.tolist()}
            for position, direction in zip(positions, directions, strict=True)
        ],
        "wheels": [wheel | {"axis": [float(part) for part in axis]} for axis in axes],
        "star_trackers": [_mount(face, random) for face in random.permutation(6)[: random.integers(1, 4)]],
        "gnss": {"frame": str(random.choice(["inertial", "earth-fixed"]))},
        **{sensor: _mount(random.integers(6), random) for sensor in ("camera", "lidar", "gyro")},
    }
    has_magnetorquers = lacks_couple or random.random() < 0.5
    return vehicle | ({"magnetorquers": {"max_dipole_am2": 10 * momentum}} if has_magnetorquers else {})


def drawn_flight(seed, **more):
    """From 3 to 20 km, 500 to 900 km up, with no fault. The cycle is 1 s or 5 s, in turn."""
    changes = {
        "seed": seed,
        "vehicle": drawn_vehicle(seed),
        "faults": [],
        'dispersions."chaser.semi_major_axis_m"': {"uniform": [6_878_137, 7_278_137]},
        'dispersions."target.drag_m2pkg"': {"uniform": [0.9, 1.1], "times": "chaser.drag_m2pkg"},
        "duration_s": 172_800,
        'dispersions."target.state.1"': {"log_uniform": [3e3, 20e3], "either_sign": True},
        "minor_period_s": 1 if seed % 2 else 5,
        "major_cycles": 10 if seed % 2 else 2,
        "thrusters.scale_error": 0.05,
        "thrusters.misalignment_arcsec": 3600,
        "camera.bias_arcsec": 0,
        **{f"{sensor}.misalignment_arcsec": 60 for sensor in ("camera", "lidar", "star_tracker")},
    }
    return load_scenario("gauntlet", changes | more)
