"""`gse smooth`: from the samples in a recording to the smoother."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Outcome, PacketType, Sensor
from fsw.packets.parameters import PARAMETER_TABLE, parameter_name
from fsw.wire import Packets, Records
from gse.astro.arc import split_at_gaps
from gse.astro.arrays import Floats, Times
from gse.astro.frames import board_from_gcrf, rotate_states
from gse.astro.orbit import Orbit, SampledOrbit
from gse.astro.time import NS
from gse.formats.samples import ALL_TIME
from gse.recording.reader import Recording, pieces
from gse.solve.chosen_spots import chosen_spots
from gse.solve.publish import with_prediction
from gse.solve.smoother.impulses import Impulses
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.sightings import Sightings, unit
from gse.solve.smoother.smooth import Smoothed, assumptions_of, setting, smooth

_UP = (
    packets.PARAMETERS,
    packets.GNSS,
    packets.STAR_TRACKER,
    packets.MANOEUVRE,
    packets.LIDAR,
    packets.CAMERA,
    packets.BEARING,
    packets.SPOTS,
)
_DOWN = (
    packets.CYCLE_END,
    packets.INNOVATION,
    packets.NAVIGATION,
    packets.ACTUATION,
    packets.ASSIGNMENTS,
    packets.TRACK,
)
_SOUND = (Outcome.FUSED, Outcome.STANDBY)
_WORTH_A_LOOK = (*_SOUND, Outcome.GATED, Outcome.UNUSABLE)  # The smoother has a gate of its own.
_ATTITUDE_REACH_NS = 15 * NS
_THRUST_NOISE = 0.01  # Of each burn, beside the error of scale that all share.


class Flight:
    """The samples that the core did not find faulty, in the order of their tags."""

    def __init__(self, recording: Recording) -> None:
        self._folder = recording.folder
        self._records = _gather(map(Packets, pieces(recording.uplink)), _UP) | _gather(
            recording.last_run(), _DOWN
        )
        self.parameters: dict[str, float | str] = {
            parameter_name(number): value
            for change in self._records[packets.PARAMETERS]
            for number, value in zip(
                change["numbers"][: change["count"]].tolist(), change["values"].tolist(), strict=False
            )
            if _is_valid(parameter_name(number), value)
        }
        fixes = self._samples(packets.GNSS, Sensor.GNSS, _SOUND)
        if len(fixes) < 2 or not len(self._records[packets.CYCLE_END]):
            raise InputError(
                f"{self._folder}: the recording holds no two GNSS fixes, so the chaser's orbit is unknown"
            )
        self.origin_ns = int(self._records[packets.CYCLE_END]["time_ns"][0])
        self._board = board_from_gcrf(self.origin_ns)
        states = rotate_states(
            self._board.T, np.hstack([fixes["position_m"], fixes["velocity_mps"]]).astype(float)
        )
        self.orbit: Orbit = SampledOrbit(
            str(self._folder), "CHASER", split_at_gaps(_tags(fixes), states, ALL_TIME)
        )
        self.orbit.sigma_m = setting(self.parameters, "orbit_sigma_m") or None
        self._spots = chosen_spots(
            *(self._records[kind] for kind in (packets.SPOTS, packets.ASSIGNMENTS, packets.TRACK))
        )
        self._has_camera = len(self._spots.times_ns) > 0 or any(
            len(self._samples(kind, Sensor.CAMERA, _WORTH_A_LOOK))
            for kind in (packets.CAMERA, packets.BEARING)
        )
        self._attitudes = self._samples(packets.STAR_TRACKER, Sensor.STAR_TRACKER, _SOUND)

    def smooth(self, predict_h: float = 0.0) -> tuple[Smoothed, Times]:
        """The solution, and its epochs: those of the core's estimates, and the prediction's."""
        sightings = self._sightings()
        estimates = self._spots.estimates if len(self._spots.times_ns) else self._records[packets.NAVIGATION]
        rough = _tags(estimates), np.linalg.norm(estimates["state"][:, :3].astype(float), axis=1)
        times_ns = np.union1d(rough[0], sightings.times_ns[[0, -1]])
        times_ns = with_prediction(
            times_ns[(times_ns >= sightings.times_ns[0]) & self.orbit.covers(times_ns)], predict_h
        )
        stop_ns = int(max(times_ns[-1], sightings.range_times_ns.max(initial=0)))
        observer = Observer(self.orbit, int(times_ns[0]), stop_ns, self._impulses())
        assumptions = assumptions_of(self.parameters)
        if not self._has_camera:
            misalignment = setting(self.parameters, "lidar_misalignment_rad")
            white = setting(self.parameters, "in_plane_noise")
            assumptions = replace(
                assumptions, bias_rad=2 * misalignment, wander_rad=misalignment, white_noise=white
            )
        return smooth(observer, sightings, assumptions, rough), times_ns

    def _samples(self, kind: PacketType, sensor: Sensor, outcomes: tuple[Outcome, ...]) -> Records:
        verdicts, samples = self._records[packets.INNOVATION], self._records[kind]
        passed = verdicts["time_ns"][(verdicts["sensor"] == sensor) & np.isin(verdicts["outcome"], outcomes)]
        return np.asarray(samples[np.intersect1d(samples["time_ns"], passed, return_indices=True)[1]])

    def _to_gcrf(self, times_ns: Times, body: Floats) -> Floats:
        """NaN where the star tracker gave no attitude on both sides."""
        tags_ns, inertial = _tags(self._attitudes), np.full(body.shape, np.nan)
        if len(tags_ns) > 1:
            after = np.searchsorted(tags_ns, times_ns).clip(1, len(tags_ns) - 1)
            gaps_ns = np.abs(tags_ns[[after - 1, after]] - times_ns)
            known = (gaps_ns.max(axis=0) <= _ATTITUDE_REACH_NS) | (gaps_ns.min(axis=0) == 0)
            known &= (tags_ns[0] <= times_ns) & (times_ns <= tags_ns[-1])
            if known.any():
                attitudes = Slerp(
                    tags_ns - tags_ns[0], Rotation.from_quat(self._attitudes["quaternion"].astype(float))
                )
                inertial[known] = attitudes(times_ns[known] - tags_ns[0]).apply(body[known]) @ self._board
        return inertial

    def _directions(self, samples: Records) -> Floats:
        body = _towards(samples["azimuth_rad"].astype(float), samples["elevation_rad"].astype(float))
        return self._to_gcrf(_tags(samples), body)

    def _of_spots(self, noise: float, tracker: float) -> tuple[Floats, Floats]:
        """Their directions and sigmas."""
        spots = self._spots
        seen, solved = _towards(spots.azimuths_rad, spots.elevations_rad), spots.quaternions.any(axis=1)
        directions = self._to_gcrf(spots.times_ns, seen)
        if solved.any():
            directions[solved] = (
                Rotation.from_quat(spots.quaternions[solved]).apply(seen[solved]) @ self._board
            )
        return directions, np.hypot(
            np.where(spots.sigmas_rad > 0, spots.sigmas_rad, noise), ~solved * tracker
        )

    def _sightings(self) -> Sightings:
        """The LIDAR's angles have a bias of their own, and serve only in a flight with no camera."""
        parameters = self.parameters
        camera, solved = (
            self._samples(kind, Sensor.CAMERA, _WORTH_A_LOOK) for kind in (packets.CAMERA, packets.BEARING)
        )
        lidar = self._samples(packets.LIDAR, Sensor.LIDAR, _SOUND)
        noise, tracker = setting(parameters, "camera_noise_rad"), setting(parameters, "tracker_noise_rad")
        spots, spot_sigmas = self._of_spots(noise, tracker)
        times_ns = np.concatenate([_tags(camera), _tags(solved), self._spots.times_ns])
        directions = np.vstack(
            [self._directions(camera), solved["direction"].astype(float) @ self._board, spots]
        )
        sigmas = np.append(
            np.repeat([np.hypot(noise, tracker), noise], [len(camera), len(solved)]), spot_sigmas
        )
        if not self._has_camera:
            times_ns, directions = _tags(lidar), self._directions(lidar)
            sigmas = np.full(len(lidar), np.hypot(setting(parameters, "lidar_noise_rad"), tracker))
        rows = np.flatnonzero(np.isfinite(directions[:, 0]) & self.orbit.covers(times_ns))
        if not len(rows):
            raise InputError(
                f"{self._folder}: the recording holds no bearing at a time of known attitude and orbit"
            )
        rows = rows[np.argsort(times_ns[rows], kind="stable")]
        lidar = lidar[(_tags(lidar) >= times_ns[rows[0]]) & self.orbit.covers(_tags(lidar))]
        ranges = _tags(lidar), lidar["range_m"].astype(float), setting(parameters, "lidar_noise_m")
        return Sightings(times_ns[rows], unit(directions[rows]), sigmas[rows], *ranges)

    def _impulses(self) -> Impulses:
        """Thrust with no attitude to go by is left to show in the fixes."""
        period_s, orders = setting(self.parameters, "minor_period_s"), self._records[packets.ACTUATION]
        orders = orders[orders["thrust_mps2"].any(axis=1)]
        times_ns = _tags(orders) + round(period_s * NS / 2)
        delta_v = self._to_gcrf(times_ns, period_s * orders["thrust_mps2"].astype(float))
        known = np.isfinite(delta_v[:, 0])
        sigmas = _THRUST_NOISE * np.linalg.norm(delta_v[known], axis=1)
        told = self._records[packets.MANOEUVRE]
        told = told[np.unique(told["time_ns"], return_index=True)[1]]
        told = told[np.isfinite(told["delta_v_mps"].sum(axis=1) + told["sigma_mps"])]
        return Impulses(times_ns[known], delta_v[known], np.zeros(len(sigmas), bool), sigmas) + Impulses(
            _tags(told),
            told["delta_v_mps"].astype(float),
            np.ones(len(told), bool),
            told["sigma_mps"].astype(float),
        )


def _gather(batches: Iterable[Packets], kinds: tuple[PacketType, ...]) -> dict[PacketType, Records]:
    kept = defaultdict(list)
    for received in batches:
        for kind in kinds:
            kept[kind].append(received[kind].tobytes())
    return {kind: np.frombuffer(b"".join(kept[kind]), Packets(b"")[kind].dtype) for kind in kinds}


def _towards(azimuth: Floats, elevation: Floats) -> Floats:
    return np.column_stack(
        [np.sin(elevation), np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)]
    )


def _tags(records: Records) -> Times:
    return records["time_ns"].astype(np.int64)


def _is_valid(name: str, value: float) -> bool:
    """The uplink may hold changes that the core refused."""
    parameter = PARAMETER_TABLE.get(name)
    return (
        parameter is not None
        and parameter.low <= value <= parameter.high
        and not (parameter.whole and value % 1)
    )
