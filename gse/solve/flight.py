"""`gse smooth`: from the samples in a recording to the smoother."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Outcome
from fsw.wire import Records, covariances
from gse.astro.arc import split_at_gaps
from gse.astro.arrays import Floats, Times
from gse.astro.frames import board_from_gcrf, rotate_states, to_gcrf
from gse.astro.orbit import Orbit, SampledOrbit
from gse.formats.samples import ALL_TIME
from gse.recording.reader import Recording
from gse.recording.vehicle import has_earth_fixed_gnss
from gse.solve.attitudes import Attitudes, merged
from gse.solve.chosen_spots import chosen_spots
from gse.solve.commanded import pulsed_thrust, steady_thrust
from gse.solve.flight_samples import SOUND, STAR_TRACKERS, WORTH_A_LOOK, FlightSamples, tags
from gse.solve.mounts import Mounts, from_centre, towards
from gse.solve.publish import with_prediction
from gse.solve.smoother.body_offset import BodyOffset
from gse.solve.smoother.impulses import Impulses
from gse.solve.smoother.observer import Observer
from gse.solve.smoother.sightings import Sightings, unit
from gse.solve.smoother.smooth import Smoothed, assumptions_of, setting, smooth


class _Bearings(NamedTuple):
    """Vectors are in the on-board frame, and NaN where the attitude is unknown."""

    times_ns: Times
    directions: Floats
    sigmas_rad: Floats


class Flight:
    """The samples that the core did not find faulty, as sensors at the centre of mass would give them."""

    def __init__(self, recording: Recording) -> None:
        self._folder = recording.folder
        self._samples = samples = FlightSamples(recording)
        self.parameters, self._mounts = samples.parameters, Mounts.of(samples.vehicle)
        fixes = samples.judged(packets.GNSS, SOUND)
        if len(fixes) < 2 or not len(samples[packets.CYCLE_END]):
            raise InputError(
                f"{self._folder}: the recording holds no two GNSS fixes, so the chaser's orbit is unknown"
            )
        self.origin_ns = int(samples[packets.CYCLE_END]["time_ns"][0])
        self._board = board_from_gcrf(self.origin_ns)
        self.orbit: Orbit = SampledOrbit(
            str(self._folder), "CHASER", split_at_gaps(tags(fixes), self._in_gcrf(fixes), ALL_TIME)
        )
        self.orbit.sigma_m = setting(self.parameters, "orbit_sigma_m") or None
        self._spots = chosen_spots(
            samples[packets.SPOTS], samples[packets.ASSIGNMENTS], samples[packets.TRACK]
        )
        self._estimates = self._spots.estimates if len(self._spots.times_ns) else samples[packets.NAVIGATION]
        self._has_camera = len(self._spots.times_ns) > 0 or any(
            len(samples.judged(kind, WORTH_A_LOOK)) for kind in (packets.CAMERA, packets.BEARING)
        )
        self._estimated_attitudes = Attitudes.of(samples[packets.ATTITUDE])
        self._attitudes = self._measured_attitudes()

    def smooth(self, predict_h: float = 0.0, target_size_m: float | None = None) -> tuple[Smoothed, Times]:
        """The solution, and its epochs: those of the core's estimates, and the prediction's.

        `target_size_m` takes the place of the size that the core was told.
        """
        sightings, estimates = self.sightings(), self._estimates
        rough = tags(estimates), np.linalg.norm(estimates["state"][:, :3].astype(float), axis=1)
        times_ns = np.union1d(rough[0], sightings.times_ns[[0, -1]])
        times_ns = with_prediction(
            times_ns[(times_ns >= sightings.times_ns[0]) & self.orbit.covers(times_ns)], predict_h
        )
        stop_ns = int(max(times_ns[-1], sightings.range_times_ns.max(initial=0)))
        observer = Observer(self.orbit, int(times_ns[0]), stop_ns, self.impulses())
        given = {} if target_size_m is None else {"target_size_m": target_size_m}
        size_m = setting({**self.parameters, **given}, "target_size_m")
        body_offset = BodyOffset.of(size_m, from_lidar=not self._has_camera)
        assumptions = replace(assumptions_of(self.parameters), body_offset=body_offset)
        if not self._has_camera:
            misalignment = setting(self.parameters, "lidar_misalignment_rad")
            white = setting(self.parameters, "in_plane_noise")
            assumptions = replace(
                assumptions, bias_rad=2 * misalignment, wander_rad=misalignment, white_noise=white
            )
        return smooth(observer, sightings, assumptions, rough), times_ns

    def sightings(self) -> Sightings:
        """The LIDAR's angles have a bias of their own, and serve only in a flight with no camera."""
        lidar = self._samples.judged(packets.LIDAR, SOUND)
        lidar_ns, mounts = tags(lidar), self._mounts
        seen = towards(lidar["azimuth_rad"], lidar["elevation_rad"]) @ mounts.lidar_axes
        points_m = mounts.lidar_m + lidar["range_m"][:, None] * seen
        if self._has_camera:
            times_ns, directions, sigmas = self._camera_bearings()
        else:
            noise, tracker = (setting(self.parameters, f"{name}_noise_rad") for name in ("lidar", "tracker"))
            times_ns, sigmas = lidar_ns, np.full(len(lidar), np.hypot(noise, tracker))
            directions = self._attitudes.apply(lidar_ns, points_m)
        rows = np.flatnonzero(np.isfinite(directions[:, 0]) & self.orbit.covers(times_ns))
        if not len(rows):
            raise InputError(
                f"{self._folder}: the recording holds no bearing at a time of known attitude and orbit"
            )
        rows = rows[np.argsort(times_ns[rows], kind="stable")]
        ranged = (lidar_ns >= times_ns[rows[0]]) & self.orbit.covers(lidar_ns)
        ranges = lidar_ns[ranged], np.linalg.norm(points_m[ranged], axis=1)
        bearings = times_ns[rows], unit(directions[rows] @ self._board), sigmas[rows]
        return Sightings(*bearings, *ranges, setting(self.parameters, "lidar_noise_m"))

    def impulses(self) -> Impulses:
        """Thrust with no attitude to go by is left to show in the fixes."""
        samples, period_s = self._samples, setting(self.parameters, "minor_period_s")
        orders = samples[packets.ACTUATION]
        if samples.vehicle:
            error = setting(self.parameters, "thrust_scale_error")
            fired = pulsed_thrust(orders, samples[packets.ACTUATORS], period_s, samples.vehicle, error)
            delta_v = self._roughly_inertial(fired.times_ns, fired.delta_v_mps)
        else:
            fired = steady_thrust(orders, period_s)
            delta_v = self._attitudes.apply(fired.times_ns, fired.delta_v_mps)
        known = np.isfinite(delta_v[:, 0])
        times_ns, sigmas = fired.times_ns[known], fired.sigmas_mps[known]
        told = samples[packets.MANOEUVRE]
        told = told[np.unique(told["time_ns"], return_index=True)[1]]
        told = told[np.isfinite(told["delta_v_mps"].sum(axis=1) + told["sigma_mps"])]
        return Impulses(
            times_ns, delta_v[known] @ self._board, np.zeros(len(sigmas), bool), sigmas
        ) + Impulses(
            tags(told),
            told["delta_v_mps"].astype(float),
            np.ones(len(told), bool),
            told["sigma_mps"].astype(float),
        )

    def _in_gcrf(self, fixes: Records) -> Floats:
        states = np.hstack([fixes["position_m"], fixes["velocity_mps"]]).astype(float)
        if has_earth_fixed_gnss(self._samples.vehicle):
            return to_gcrf("ITRF", tags(fixes), states)
        return rotate_states(self._board.T, states)

    def _measured_attitudes(self) -> Attitudes:
        """A tracker on standby has passed no gate, so several serve only at times at which one was fused."""
        samples = self._samples
        if not samples.vehicle:
            return Attitudes.of(samples.judged(packets.STAR_TRACKER, SOUND))
        trackers = [
            Attitudes.of(samples.judged(kind, (Outcome.FUSED,)), axes)
            for kind, axes in zip(STAR_TRACKERS, self._mounts.tracker_axes, strict=True)
        ]
        return merged(trackers, self._estimated_attitudes)

    def _roughly_inertial(self, times_ns: Times, body: Floats) -> Floats:
        """While the star trackers are blind, the core's estimate will do for a pulse or a lever arm."""
        measured = self._attitudes.apply(times_ns, body)
        return np.where(np.isnan(measured), self._estimated_attitudes.apply(times_ns, body), measured)

    def _camera_bearings(self) -> _Bearings:
        """From angles, from solved directions and from spots, in no order."""
        camera, solved = (self._samples.judged(k, WORTH_A_LOOK) for k in (packets.CAMERA, packets.BEARING))
        noise, tracker = (setting(self.parameters, f"{name}_noise_rad") for name in ("camera", "tracker"))
        body = towards(camera["azimuth_rad"], camera["elevation_rad"]) @ self._mounts.camera_axes
        parts = (
            _Bearings(
                tags(camera),
                self._attitudes.apply(tags(camera), body),
                np.full(len(camera), np.hypot(noise, tracker)),
            ),
            _Bearings(tags(solved), solved["direction"].astype(float), np.full(len(solved), noise)),
            self._spot_bearings(noise, tracker),
        )
        bearings = _Bearings._make(np.concatenate(column) for column in zip(*parts, strict=True))
        return self._without_parallax(bearings) if self._mounts.camera_m.any() else bearings

    def _spot_bearings(self, noise: float, tracker: float) -> _Bearings:
        spots = self._spots
        seen, solved = towards(spots.azimuths_rad, spots.elevations_rad), spots.quaternions.any(axis=1)
        directions = self._attitudes.apply(spots.times_ns, seen @ self._mounts.camera_axes)
        if solved.any():
            directions[solved] = Rotation.from_quat(spots.quaternions[solved]).apply(seen[solved])
        sigmas = np.hypot(np.where(spots.sigmas_rad > 0, spots.sigmas_rad, noise), ~solved * tracker)
        return _Bearings(spots.times_ns, directions, sigmas)

    def _without_parallax(self, bearings: _Bearings) -> _Bearings:
        """Moved by the core's range. Its uncertainty, or an unknown attitude, adds to their sigmas."""
        if not len(self._estimates):
            return bearings
        times_ns, arm_m = bearings.times_ns, self._mounts.camera_m
        ranges_m, sigmas_m = _ranges_at(times_ns, self._estimates)
        ranges_m = np.hypot(
            ranges_m, sigmas_m
        )  # A range that may be far too short must not turn the bearing.
        arms_m = self._roughly_inertial(times_ns, np.tile(arm_m, (len(times_ns), 1)))
        doubts = np.where(np.isnan(arms_m[:, 0]), 1, sigmas_m / ranges_m) * np.linalg.norm(arm_m) / ranges_m
        directions = from_centre(unit(bearings.directions), np.nan_to_num(arms_m), ranges_m)
        return _Bearings(times_ns, directions, np.hypot(bearings.sigmas_rad, doubts))


def _ranges_at(times_ns: Times, estimates: Records) -> tuple[Floats, Floats]:
    """The core's range and its sigma, interpolated."""
    estimates = estimates[np.unique(tags(estimates), return_index=True)[1]]
    positions_m = estimates["state"][:, :3].astype(float)
    sights, spreads = unit(positions_m), covariances(estimates["covariance"])[:, :3, :3]
    sigmas_m = np.sqrt(np.einsum("ni,nij,nj->n", sights, spreads, sights).clip(0))
    wanted_ns, known_ns = (times - tags(estimates)[0] for times in (times_ns, tags(estimates)))
    ranges_m = np.linalg.norm(positions_m, axis=1)
    return np.interp(wanted_ns, known_ns, ranges_m), np.interp(wanted_ns, known_ns, sigmas_m)
