"""What the sensors send, against the truth and against ERFA."""

import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.wire import Packets
from gse.astro.field import RADIUS
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS
from hil.flight.simulator import Simulator
from hil.scenario.load import load_scenario

ARCSECOND = np.radians(1 / 3600)


def sent(**changes):
    """The uplink of far-range, and its truth."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    simulator = Simulator(load_scenario("far-range", {"truth.model": "j2", **changes}))
    truth = simulator.world.advance(simulator.world.cycles)
    return Packets(b"".join(simulator.step() for _ in range(len(truth)))), truth


def camera_readings(**changes):
    uplink, truth = sent(**{f"camera__{key}": value for key, value in changes.items()})
    return uplink[packets.CAMERA], truth


def apparent(directions, truth, rows):
    """Where ERFA says that the chaser sees stars which lie in these directions."""
    days = (truth.times_ns[rows] / NS + 51.184) / 86_400  # TT since the GPS epoch.
    heliocentric, barycentric = erfa.epv00(2_444_244.5, days)
    earth = barycentric["v"] * erfa.DAU / 86_400 @ board_from_gcrf(truth.times_ns[0]).T
    beta = (earth + truth.chaser[rows, 3:]) / erfa.CMPS
    distance = np.linalg.norm(heliocentric["p"], axis=1)
    return erfa.ab(directions, beta, distance, np.sqrt(1 - np.sum(beta**2, axis=1)))


def test_the_camera_has_the_noise_and_the_bias_that_it_is_given():
    readings, truth = camera_readings(noise_arcsec=30, offset_arcsec=50)
    radial, along, cross = truth.relative(np.searchsorted(truth.times_ns, readings["time_ns"]))[:, :3].T
    exact = np.column_stack([np.arctan2(cross, along), np.arctan2(radial, np.hypot(along, cross))])
    errors = (np.column_stack([readings["azimuth_rad"], readings["elevation_rad"]]) - exact) / ARCSECOND
    assert errors.mean(axis=0) == pytest.approx([50, 50], abs=2.5)
    assert errors.std(axis=0) == pytest.approx([30, 30], rel=0.06)


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({"eclipses": True}, 1 - np.arcsin(RADIUS / 7_128_137) / np.pi),
        ({"sun_exclusion_deg": 36}, 0.8),
        ({"availability": 0.25}, 0.25),
        ({"field_of_view_deg": 0.01}, 0),
    ],
)
def test_the_camera_sees_the_target_only_when_it_can(changes, share):
    """The Sun lies in this orbit's plane."""
    assert len(camera_readings(**changes)[0]) / 1801 == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("start_utc", ["2024-03-20T00:00:00Z", "2021-08-01T00:00:00Z"])
def test_an_astrometric_bearing_is_that_of_the_star_which_appears_behind_the_target(start_utc):
    uplink, truth = sent(
        camera__aberration=True, camera__noise_arcsec=0, start_utc=start_utc, duration_s=6000
    )
    readings = uplink[packets.CAMERA]
    rows = np.searchsorted(truth.times_ns, readings["time_ns"])
    azimuth, elevation = readings["azimuth_rad"], readings["elevation_rad"]
    body = [np.sin(elevation), np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)]
    stars = Rotation.from_quat(truth.attitude[rows]).apply(np.transpose(body))
    sight = truth.sight[rows] / np.linalg.norm(truth.sight[rows], axis=1, keepdims=True)
    assert np.abs(stars - sight).max() > 10 * ARCSECOND
    assert_allclose(apparent(stars, truth, rows), sight, rtol=0, atol=0.1 * ARCSECOND)


@pytest.mark.parametrize("boresight", [[1, 0, 0], [0, 3, -4]])
def test_an_uncorrected_tracker_reports_the_star_that_appears_on_its_boresight(boresight):
    tracker = {"aberration": True, "noise_arcsec": 0, "boresight": boresight, "period_s": 60}
    uplink, truth = sent(duration_s=6000, **{f"star_tracker__{key}": value for key, value in tracker.items()})
    rows, axis = slice(None, None, 60), boresight / np.linalg.norm(boresight)
    stars = Rotation.from_quat(uplink[packets.STAR_TRACKER]["quaternion"].astype(float)).apply(axis)
    true = Rotation.from_quat(truth.attitude[rows]).apply(axis)
    assert np.abs(stars - true).max() > 10 * ARCSECOND
    assert_allclose(apparent(stars, truth, rows), true, rtol=0, atol=0.1 * ARCSECOND)


@pytest.mark.parametrize("late", ["gyro", "star_tracker", "gnss", "camera", "lidar"])
def test_a_clock_offset_moves_that_sensors_tags_and_nothing_else(late):
    common = {"duration_s": 60, "lidar__enabled": True, "lidar__max_range_m": 1e5}
    before, after = sent(**common)[0], sent(**common, **{f"{late}__clock_offset_s": 0.5})[0]
    for kind in (packets.GYRO, packets.STAR_TRACKER, packets.GNSS, packets.CAMERA, packets.LIDAR):
        assert set(after[kind]["time_ns"] - before[kind]["time_ns"]) == {NS // 2 * (kind.name == late)}
        assert np.array_equal(after[kind][kind.fields[0].name], before[kind][kind.fields[0].name])


@pytest.mark.parametrize("ppm", [100, -100])
def test_a_drifting_board_ticks_away_from_tags_that_stay_true(ppm):
    exact = {"gnss__noise_m": 0, "duration_s": 5000}
    (uplink, truth), (_, steady) = sent(board__oscillator_ppm=ppm, **exact), sent(**exact)
    fix, early_s = uplink[packets.GNSS][-1], 5000 * (1 - 1 / (1 + ppm * 1e-6))
    assert truth.times_ns[-1] == steady.times_ns[-1]
    assert truth.times_ns[-1] - fix["time_ns"] == round(early_s * NS)
    position, velocity = steady.chaser[-1].reshape(2, 3)
    assert_allclose(fix["position_m"], position - early_s * velocity, rtol=0, atol=1.5)  # Of 3,700 m.


def test_a_fault_changes_no_other_noise():
    faults = [{"kind": "spikes", "sensor": "camera", "size": 0.01, "start_s": 100, "duration_s": 100}]
    before, after = sent(duration_s=300)[0], sent(duration_s=300, faults=faults)[0]
    assert np.flatnonzero(after[packets.CAMERA] != before[packets.CAMERA]).tolist() == list(range(10, 20))
    for kind in (packets.GYRO, packets.STAR_TRACKER, packets.GNSS):
        assert after[kind].tobytes() == before[kind].tobytes()


def test_the_core_is_told_of_the_chasers_burns_alone():
    burns = [
        {"craft": craft, "start_s": 5, "delta_v_mps": [0, v, 0]}
        for craft, v in (("target", 1), ("chaser", 2))
    ]
    assert sent(duration_s=20, burns=burns)[0][packets.MANOEUVRE]["delta_v_mps"].tolist() == [[0, 2, 0]]
