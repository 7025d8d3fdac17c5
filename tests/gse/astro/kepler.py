"""A two-body orbit in closed form, as the truth for interpolation and for the file readers."""

import numpy as np
from scipy.spatial.transform import Rotation

GM = 3.986004415e14
START_NS = 1_392_120_018 * 10**9  # 2024-02-16T12:00:00 UTC: GPS week 2301, Friday noon, plus 18 leap seconds


def times(step_s, count):
    return START_NS + np.round(np.arange(count) * step_s * 1e9).astype(np.int64)


def states(times_ns, axis_m=6.9e6, eccentricity=0.001):
    motion = np.sqrt(GM / axis_m**3)
    mean = anomaly = motion * (times_ns - START_NS) / 1e9
    for _ in range(200):
        anomaly = mean + eccentricity * np.sin(anomaly)
    cos, sin, ratio = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - eccentricity**2)
    position = axis_m * np.column_stack([cos - eccentricity, ratio * sin, 0 * cos])
    velocity = axis_m * motion * np.column_stack([-sin, ratio * cos, 0 * cos])
    plane = Rotation.from_euler("ZXZ", [40, 97, 25], degrees=True)
    return np.hstack([plane.apply(position), plane.apply(velocity / (1 - eccentricity * cos)[:, None])])
