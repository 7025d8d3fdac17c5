"""The smoother's inputs from a vehicle's recording are those of the ideal vehicle on the same flight."""

import brahe
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.api import Core, InputError, unframe
from fsw.packets import Outcome, Sensor, Verdict
from fsw.wire import Packets, split_frames, type_of
from gse.api import board_from_gcrf
from gse.link.channel import Channel
from gse.link.links import LoopLink
from gse.recording.folder import output_folder
from gse.recording.reader import Recording
from gse.recording.tables import truth_rows
from gse.report.observability import analyse
from gse.solve.flight import Flight
from gse.solve.retune import retune
from tests.gse.refitted import accepted, built, mount, refit, vehicle_with
from tests.recordings import uplink_of
from tests.support import fly

ARCSECOND = np.radians(1 / 3600)
CAMERA, LIDAR, FIRST, SECOND = Rotation.from_rotvec([[0.1, 1.2, 0], [0, -0.7, 0.1], [2, 0, 1], [0, 1, -2]])
CAMERA_M, LIDAR_M = np.array([0.3, 0.2, -0.4]), np.array([-0.4, 0.3, 0.1])
VEHICLE = vehicle_with(
    camera=mount(CAMERA, CAMERA_M.tolist()),
    lidar=mount(LIDAR, LIDAR_M.tolist()),
    star_trackers=[mount(FIRST), mount(SECOND)],
    gnss={"frame": "earth-fixed"},
)
SECOND_ERROR = Rotation.from_rotvec(np.array([100, -150, 120]) * ARCSECOND)


@pytest.fixture(scope="module")
def ideal(tmp_path_factory):
    """Five minutes at 580 m, with a camera and a LIDAR. The camera's lever arm shows there as 180″."""
    folder = tmp_path_factory.mktemp("ideal")
    quiet = {f"star_tracker.{name}_arcsec": 1 for name in ("noise", "misalignment")}
    changes = {"camera.enabled": True, "camera.period_s": 5, "calibration_roll_rad": 0, **quiet}
    fly(folder, "glideslope", duration_s=300, **changes)
    return folder


class Sensors:
    """Rewrites the ideal vehicle's samples."""

    def __init__(self, folder, camera="camera"):
        uplink = Packets((folder / "uplink.bin").read_bytes())
        self.start_ns, self._camera = int(uplink[packets.TICK]["time_ns"][0]), camera
        self._bodies = {
            int(each["time_ns"]): each["quaternion"].tolist() for each in uplink[packets.STAR_TRACKER]
        }
        rows = np.array([row[:4] for row in truth_rows(folder / "truth.csv")])
        self._truth = rows[:, 0], np.linalg.norm(rows[:, 1:], axis=1)
        self.uplink = {
            packets.CAMERA: self.camera,
            packets.LIDAR: self.lidar,
            packets.STAR_TRACKER: self.trackers,
            packets.GNSS: self.gnss,
        }

    def seconds(self, fields):
        return (fields["time_ns"] - self.start_ns) / 1e9

    def camera(self, fields):
        if self._camera is None:
            return b""
        sight = point(fields, np.interp(self.seconds(fields), *self._truth)) - CAMERA_M
        if self._camera == "camera":
            return built(packets.CAMERA, fields, **angles(CAMERA.inv().apply(sight)))
        direction = Rotation.from_quat(self._bodies[fields["time_ns"]]).apply(sight / np.linalg.norm(sight))
        return built(packets.BEARING, {"time_ns": fields["time_ns"]}, direction=direction)

    def lidar(self, fields):
        sight = LIDAR.inv().apply(point(fields, fields["range_m"]) - LIDAR_M)
        return built(packets.LIDAR, fields, range_m=np.linalg.norm(sight), **angles(sight))

    def trackers(self, fields):
        """The first is blind from 100 s to 200 s. The second is misaligned, and wild from 250 s."""
        body, time_s = Rotation.from_quat(fields["quaternion"]), self.seconds(fields)
        second = body * SECOND * (SECOND_ERROR if time_s < 250 else FIRST)
        frames = built(packets.SECOND_STAR_TRACKER, fields, quaternion=second.as_quat())
        if not 100 <= time_s < 200:
            frames += built(packets.STAR_TRACKER, fields, quaternion=(body * FIRST).as_quat())
        return frames

    def gnss(self, fields):
        board = board_from_gcrf(self.start_ns)
        state = np.append(fields["position_m"] @ board, fields["velocity_mps"] @ board)
        epoch = brahe.Epoch.from_gps_nanoseconds(fields["time_ns"])
        position_m, velocity_mps = brahe.state_gcrf_to_itrf(epoch, state).reshape(2, 3)
        return built(packets.GNSS, fields, position_m=position_m, velocity_mps=velocity_mps)


def point(fields, range_m):
    turn = Rotation.from_euler("zx", [-fields["elevation_rad"], fields["azimuth_rad"]])
    return turn.apply([0, range_m, 0])


def angles(sight):
    x, y, z = sight / np.linalg.norm(sight)
    return {"azimuth_rad": np.arctan2(z, y), "elevation_rad": np.arcsin(x)}


def flight(folder):
    return Flight(Recording.open(folder))


@pytest.mark.parametrize("camera", ["camera", "bearing", None])
def test_mounts_lever_arms_trackers_and_earth_fixed_fixes_are_undone(ideal, tmp_path, camera):
    sensors = Sensors(ideal, camera)
    vehicles = [*accepted(vehicle_with()), *accepted(VEHICLE), (vehicle_with(), Verdict.OUT_OF_RANGE)]
    real = flight(refit(ideal, tmp_path / "real", vehicles, sensors.uplink))
    plain = flight(refit(ideal, tmp_path / "plain", [], {} if camera else {packets.CAMERA: lambda _: b""}))
    found, wanted = real.sightings(), plain.sightings()
    assert np.array_equal(found.times_ns, wanted.times_ns)
    assert len(found.times_ns) > 50
    assert np.linalg.norm(found.directions - wanted.directions, axis=1).max() < 5 * ARCSECOND
    assert found.ranges_m == pytest.approx(wanted.ranges_m, abs=1e-6)
    misses = np.abs(real.orbit.states(found.times_ns) - plain.orbit.states(found.times_ns)).max(axis=0)
    assert (misses < [0.2] * 3 + [1e-3] * 3).all()


def test_the_smoothed_orbit_and_the_observability_are_the_ideal_vehicles(ideal, tmp_path):
    folders = (
        refit(ideal, tmp_path / "real", accepted(VEHICLE), Sensors(ideal).uplink),
        refit(ideal, tmp_path / "plain", []),
    )
    real, plain = (
        next(smoothed.orbits(times_ns)) for smoothed, times_ns in (flight(f).smooth() for f in folders)
    )
    assert np.abs(real.offsets - plain.offsets)[:, :3].max() < 0.1  # The lever arms are 0.5 m.
    assert analyse(folders[0]) == analyse(folders[1])


@pytest.mark.parametrize("solved", [False, True])
def test_spots_are_in_the_cameras_axes(tmp_path, solved):
    source, uplink = tmp_path / "source", uplink_of("swarm")
    source.mkdir()
    (source / "uplink.bin").write_bytes(uplink)
    (source / "downlink.bin").write_bytes(Core().feed(uplink))
    bodies = {
        int(each["time_ns"]): each["quaternion"].tolist() for each in Packets(uplink)[packets.STAR_TRACKER]
    }

    def unsolved(fields):
        return built(packets.SPOTS, fields, quaternion=[0] * 4)

    def turned(fields):
        turns = Rotation.from_euler("zx", np.c_[-np.array(fields["elevations_rad"]), fields["azimuths_rad"]])
        x, y, z = (CAMERA.inv() * turns).apply([0, 1, 0]).T
        own = (Rotation.from_quat(bodies[fields["time_ns"]]) * CAMERA).as_quat() * solved
        return built(
            packets.SPOTS, fields, quaternion=own, azimuths_rad=np.arctan2(z, y), elevations_rad=np.arcsin(x)
        )

    vehicles = accepted(vehicle_with(camera=mount(CAMERA)))
    found = flight(refit(source, tmp_path / "real", vehicles, {packets.SPOTS: turned})).sightings()
    wanted = flight(refit(source, tmp_path / "plain", [], {packets.SPOTS: unsolved})).sightings()
    assert np.abs(found.directions - wanted.directions).max() < 0.1 * ARCSECOND


def pulse(fields):
    """Each cycle's thrust, as 0.1 s of the first thruster and 0.3 s of the third."""
    actuators = built(packets.ACTUATORS, {"time_ns": fields["time_ns"]}, on_times_s=[0.1, 0, 0.3])
    return built(packets.ACTUATION, fields, thrust_mps2=[0.0005, 0.0015, 0]) + actuators


def test_pulses_act_at_their_centroid_even_while_the_star_tracker_is_blind(ideal, tmp_path):
    sensors = Sensors(ideal)

    def blinded(fields):
        is_blind = fields["sensor"] == Sensor.STAR_TRACKER and 100 < sensors.seconds(fields) < 200
        return built(packets.INNOVATION, fields, **({"outcome": Outcome.INVALID} if is_blind else {}))

    rewriters = {packets.ACTUATION: pulse, packets.INNOVATION: blinded}
    impulses = flight(refit(ideal, tmp_path / "run", accepted(vehicle_with()), None, rewriters)).impulses()
    times_s = (impulses.times_ns - sensors.start_ns) / 1e9
    assert np.diff(times_s) == pytest.approx(1)
    assert times_s % 1 == pytest.approx((0.1 * 0.05 + 0.3 * 0.15) / 0.4)
    assert np.linalg.norm(impulses.delta_v, axis=1) == pytest.approx(np.hypot(0.1, 0.3) * 0.1 / 20)


def test_a_vehicle_that_the_recording_does_not_hold_is_refused(short_run, tmp_path):
    resources = {
        packets.HOUSEKEEPING: lambda fields: built(packets.RESOURCES, {"time_ns": fields["time_ns"]})
    }
    with pytest.raises(InputError, match="the sensors' mounts are unknown"):
        flight(refit(short_run, tmp_path / "run", [], None, resources))


def retuned(folder, out):
    with output_folder(out, "replay", reads=[folder]) as output:
        retune(Recording.open(folder), {"gate_sigmas": 5}, Channel(LoopLink()), output)
    return out


def test_new_settings_follow_a_vehicle_that_came_in_flight(short_run, tmp_path):
    """A vehicle packet sets parameters too."""
    sent = built(packets.VEHICLE, vehicle_with().packet_fields(), time_ns=0, command_id=9000)
    folder = refit(short_run, tmp_path / "run", [])
    frames = list(split_frames((folder / "uplink.bin").read_bytes()))
    (folder / "uplink.bin").write_bytes(b"".join([*frames[:100], sent, *frames[100:]]))
    uplink = (retuned(folder, tmp_path / "out") / "uplink.bin").read_bytes()
    kinds = [type_of(unframe(framed)) for framed in split_frames(uplink)]
    after = kinds[kinds.index(packets.VEHICLE) :]
    assert after.index(packets.PARAMETERS) < after.index(packets.TICK)
