"""Mounted, blinded, fast and late sensors, against SciPy's rotations and brahe's frames."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.errors import InputError
from fsw.wire import Packets
from gse.astro.field import RADIUS
from gse.astro.frames import board_from_gcrf, to_gcrf
from gse.astro.time import NS, epoch
from hil.scenario.load import load_scenario
from hil.scenario.sampling import period_notes
from tests.hil.benches import Bench, firing

# Its x, y and z are the body's y, z and x.
ON_TOP = {"position_m": [0.3, -0.2, 0.5], "boresight": [0, 0, 2], "up": [0, 1, 0.5]}
TOP_AXES = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
ALL_ON_TOP = {f"vehicle.{name}": ON_TOP for name in ("camera", "lidar", "gyro")}
TRACKERS = packets.STAR_TRACKER, packets.SECOND_STAR_TRACKER, packets.THIRD_STAR_TRACKER


def seen_from_top(flown):
    """Azimuth, elevation and range of the target in the first cycle."""
    x, y, z = TOP_AXES @ (flown.attitude[0].inv().apply(flown.truth.sight[0]) - ON_TOP["position_m"])
    return np.arctan2(z, y), np.arctan2(x, np.hypot(y, z)), np.linalg.norm([x, y, z])


@pytest.mark.parametrize("mode", ["controlled", "track", "along-track"])
def test_each_sensor_reports_in_its_own_axes_and_from_its_own_place(mode):
    flown = Bench([None], ALL_ON_TOP, {"attitude.mode": mode})
    camera, lidar = flown.sent[packets.CAMERA][0], flown.sent[packets.LIDAR][0]
    expected = seen_from_top(flown)
    assert_allclose(flown.attitude[0].inv().apply(flown.truth.sight[0]), [0, 0, 100], atol=1e-3)
    assert_allclose([camera["azimuth_rad"], camera["elevation_rad"]], expected[:2], atol=1e-9)
    assert_allclose([lidar["azimuth_rad"], lidar["elevation_rad"], lidar["range_m"]], expected, atol=1e-7)
    turn = (flown.attitude[0].inv() * flown.attitude[1]).as_rotvec()
    assert_allclose(flown.rates[0], TOP_AXES @ turn, atol=1e-14)


@pytest.mark.parametrize("output", ["spots", "pixels"])
def test_images_are_taken_from_the_cameras_mount(output):
    lit = {"camera.output": output, "target.size_m": 0.001 if output == "pixels" else 1}
    flown = Bench([], ALL_ON_TOP, lit, {"star_tracker.enabled": False, "chaser.latitude_deg": 20})
    spots = flown.sent[packets.SPOTS][0]
    azimuth, elevation, _ = seen_from_top(flown)
    assert np.hypot(spots["azimuths_rad"] - azimuth, spots["elevations_rad"] - elevation).min() < 3e-4
    if output == "pixels":  # Vision stands in for the first star tracker.
        tracker = Rotation.from_quat(flown.sent[packets.STAR_TRACKER]["quaternion"][0].astype(float))
        assert_allclose((flown.attitude[0].inv() * tracker).apply([0, 1, 0]), [0.821, 0, 0.571], atol=2e-3)


def test_three_trackers_have_their_own_axes_and_errors_and_a_fault_hits_the_first():
    changes = {"vehicle.star_trackers": [ON_TOP] * 3, "star_tracker.misalignment_arcsec": 60}
    flown = Bench([None], changes, {"faults": [{"kind": "off", "sensor": "star_tracker", "start_s": 1}]})
    assert [len(flown.sent[kind]) for kind in TRACKERS] == [1, 2, 2]
    nominal = flown.attitude[0] * Rotation.from_matrix(TOP_AXES.T)
    measured = Rotation.from_quat([flown.sent[kind]["quaternion"][0] for kind in TRACKERS])
    errors_arcsec = 3600 * np.degrees((nominal.inv() * measured).as_rotvec())
    assert 25 < errors_arcsec.std() < 110
    assert len(np.unique(errors_arcsec.round(3))) == 9


def test_the_lidar_shares_the_first_trackers_misalignment():
    flown = Bench([], ALL_ON_TOP, {"star_tracker.misalignment_arcsec": 600})
    tracker_axes = flown.simulator.scenario.vehicle.star_trackers[0].axes
    tracker = Rotation.from_quat(flown.sent[packets.STAR_TRACKER]["quaternion"][0].astype(float))
    lidar = flown.sent[packets.LIDAR][0]
    azimuth, elevation = lidar["azimuth_rad"], lidar["elevation_rad"]
    seen = (
        lidar["range_m"] * np.cos(elevation) * np.array([np.tan(elevation), np.cos(azimuth), np.sin(azimuth)])
    )
    expected = flown.truth.sight[0] - flown.attitude[0].apply(ON_TOP["position_m"])
    assert_allclose(tracker.apply(tracker_axes @ TOP_AXES.T @ seen), expected, atol=1e-6)


def test_the_sun_and_the_earth_blind_a_vehicles_trackers():
    mounts = [
        {"boresight": [1, 0, 0.1], "up": [0, 1, 0]},
        {"boresight": [-0.1, 1, 0]},
        {"boresight": [-0.2, 1, 0]},
    ]
    orbit = {"chaser.semi_major_axis_m": RADIUS + 550e3, "minor_period_s": 30, "major_cycles": 1}
    changes = {"vehicle.star_trackers": mounts, "attitude.mode": "along-track", "star_tracker": {}}
    flown = Bench([None] * 190, orbit, changes)
    times_ns, position = flown.truth.times_ns, flown.truth.chaser[:, :3]
    sun = board_from_gcrf(times_ns[0]) @ brahe.sun_position(epoch(int(times_ns[95])))
    sun, up = sun / np.linalg.norm(sun), position / np.linalg.norm(position, axis=1, keepdims=True)
    earth = np.arcsin(RADIUS / np.linalg.norm(position, axis=1))
    shares = []
    for kind, mount in zip(TRACKERS, mounts, strict=True):
        looking = flown.attitude.apply(mount["boresight"] / np.linalg.norm(mount["boresight"]))
        blind = np.arccos(-np.vecdot(looking, up)) < earth + np.radians(15)
        blind |= (np.arccos(looking @ sun) < np.radians(30)) & (np.arccos(-up @ sun) > earth)
        assert np.count_nonzero(np.isin(times_ns, flown.sent[kind]["time_ns"]) == blind) <= 1
        shares.append(blind.mean())
    assert 0.1 < shares[0] < 0.2 and 0.1 < shares[1] < 0.2 and shares[2] == 1


def test_earth_fixed_fixes_are_in_the_itrf():
    orbit = {
        "chaser.semi_major_axis_m": 7e6,
        "minor_period_s": 60,
        "major_cycles": 1,
        "attitude.mode": "track",
    }
    flown = Bench([None] * 130, orbit)
    fixes, times_ns = flown.sent[packets.GNSS], flown.truth.times_ns
    inertial = to_gcrf(
        "ITRF", times_ns, np.hstack([fixes["position_m"], fixes["velocity_mps"]]).astype(float)
    )
    errors = inertial.reshape(-1, 2, 3) @ board_from_gcrf(times_ns[0]).T - flown.truth.chaser.reshape(
        -1, 2, 3
    )
    assert np.abs(errors[:, 0]).max() < 2e-3 and np.abs(errors[:, 1]).max() < 1e-5
    setup = Packets(b"".join(flown.simulator.setup()))
    assert setup[packets.VEHICLE]["earth_fixed"].tolist() == [1]


def test_a_gyro_counts_the_whole_revolutions_of_a_tumble():
    """The couple gives 0.01875 rad/s², so the body ends by turning 5 rad in a cycle."""
    sharp = {"thrusters.rise_s": 0, "thrusters.tail_off_s": 0}
    flown = Bench([firing(1, 1, 2)] * 270, sharp)
    assert_allclose(np.diff(flown.rates[:, 2]), 2 * 0.15 * 0.025 / 0.4, rtol=0.02)


def test_a_fast_gyro_gives_the_mean_rate_over_each_of_its_own_intervals():
    sharp = {"gyro.period_s": 0.1, "thrusters.rise_s": 0, "thrusters.tail_off_s": 0}
    flown = Bench([None, firing(0.5, 1, 2)], sharp)
    assert (flown.sent[packets.GYRO]["time_ns"] - flown.truth.times_ns[0]).tolist() == [
        NS // 10 * tenth for tenth in range(1, 21)
    ]
    expected = 2 * 0.15 * 0.025 / 0.4 * np.minimum(np.arange(0.05, 1, 0.1), 0.5)
    assert_allclose(flown.rates[10:, 2] - flown.rates[0, 2], expected, rtol=1e-6)


@pytest.mark.parametrize("mode", ["controlled", "track"])
def test_the_ideal_chaser_has_a_fast_gyro_too(mode):
    ideal = {"vehicle": None, "attitude.mode": mode, "chaser.semi_major_axis_m": 7e6}
    fast, slow = (Bench([None] * 2, ideal, {"gyro.period_s": period_s}) for period_s in (0.1, 1))
    assert_allclose(fast.rates, np.repeat(slow.rates, 10, axis=0), atol=1e-9)
    extra = fast.simulator.bytes_per_second()[0] - slow.simulator.bytes_per_second()[0]
    assert extra == len(fast.cycles[1]) - len(slow.cycles[1])


def test_a_period_that_the_cycle_cannot_give_is_refused_or_noted():
    with pytest.raises(InputError, match=r"lidar\.period_s is 0\.1, and the nearest .* is 1;"):
        load_scenario("rendezvous", {"lidar.period_s": 0.1})
    assert len(period_notes(load_scenario("rendezvous", {"camera.period_s": 10.4}))) == 1
    assert not period_notes(load_scenario("rendezvous", {"gyro.period_s": 0.02}))


@pytest.mark.parametrize(
    ("table", "kind", "others"),
    [
        ("gyro", packets.GYRO, {"gyro.period_s": 0.25}),
        ("gnss", packets.GNSS, {}),
        ("tachometers", packets.WHEELS, {}),
        ("camera", packets.SPOTS, {"camera.output": "spots"}),
    ],
)
def test_a_late_sample_keeps_its_tag(table, kind, others):
    prompt, late = (Bench([None] * 14, others, {f"{table}.latency_s": latency_s}) for latency_s in (0, 2.5))
    assert len(late.sent[kind]) and prompt.sent[kind].tobytes().startswith(late.sent[kind].tobytes())
    for tick_ns, frames in zip(late.truth.times_ns, late.cycles, strict=True):
        ages_s = (tick_ns - Packets(frames)[kind]["time_ns"]) / NS
        assert np.all((ages_s >= 2.5) & (ages_s < 3.5))
