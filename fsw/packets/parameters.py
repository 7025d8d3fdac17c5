"""The core's parameters. A parameter's number is its position in the table, from 1: only ever append."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass

from fsw.errors import InputError
from fsw.packets.choices import Directions, Filter, Gravity, Pointing, Pole, SensorUse, Update
from fsw.packets.layout import Choice
from fsw.packets.uplink import MAX_CHANGES

ARCSECOND = math.pi / 648_000


@dataclass(frozen=True)
class Parameter:
    name: str
    default: float
    low: float
    high: float
    description: str
    whole: bool = False
    choices: type[Choice] | None = None

    def number_for(self, value: float | str) -> float:
        """The number that stands for `value` on the wire."""
        if self.choices:
            for choice in self.choices:
                if value == choice or str(value).lower() == choice.label:
                    return float(choice)
            labels = ", ".join(choice.label for choice in self.choices)
            raise InputError(f"{self.name} must be one of {labels}, not {value!r}")
        kind = "a whole number" if self.whole else "a number"
        if isinstance(value, str) or not self.low <= value <= self.high or (self.whole and value % 1):
            raise InputError(f"{self.name} must be {kind} from {self.low:g} to {self.high:g}, not {value!r}")
        return float(value)


def _count(name: str, default: int, low: int, high: int, description: str) -> Parameter:
    return Parameter(name, default, low, high, description, whole=True)


def _choice(name: str, default: Choice, description: str) -> Parameter:
    return Parameter(name, int(default), 0, len(type(default)) - 1, description, True, type(default))


_TABLE = (
    # The cycle.
    Parameter("minor_period_s", 1, 0.01, 60, "The time between cycles."),
    _count("major_cycles", 10, 1, 600, "Cycles in a major cycle, which may last 60 s at most."),
    Parameter("checkpoint_period_s", 60, 0, 86_400, "The time between checkpoints; 0 for none."),
    # All filters.
    _choice("filter", Filter.ROE, "The relative navigation filter."),
    _choice("gravity", Gravity.J2, "The field in which the own orbit is propagated between fixes."),
    Parameter("gate_sigmas", 4.5, 1, 1e6, "The chi-square gate, as the equally likely normal deviate."),
    Parameter("divergence_s", 900, 10, 1e6, "How long rejections may prevail before the filter is reset."),
    # Camera filters.
    Parameter("camera_noise_rad", 40 * ARCSECOND, 1e-8, 0.5, "White noise of each camera angle."),
    Parameter("camera_bias_rad", 0, 0, 0.01, "Sigma of each angle's bias; 0 not to estimate it."),
    Parameter("drag_sigma_mps2", 1e-7, 0, 1e-3, "Sigma of the differential drag in roe; 0 to ignore it."),
    Parameter("range_guess_m", 0, 0, 2e6, "The range at the first bearing; 0 if unknown."),
    Parameter("range_guess_sigma", 0.5, 1e-4, 10, "The sigma of that guess, as a fraction of it."),
    Parameter("acceleration_noise", 1e-4, 0, 1, "White acceleration in m/s^1.5, for all but roe."),
    *(
        Parameter(f"state_noise_{index}", 0, 0, 1e6, f"Variance added to state {index} each second.")
        for index in range(1, 7)
    ),
    _choice("update", Update.RATIOS, "The coordinates of a correction, where the states scale with range."),
    _count("first_update_passes", 1, 1, 10, "How often the first update is linearised."),
    Parameter("fit_window_s", 180, 0, 600, "Span of the Gaussian-sum bank's normal points; 0 for no bank."),
    _choice("pole", Pole.NORMAL, "The polar axis of the spherical filter."),
    # Attitude.
    Parameter("gyro_noise", 1e-6, 1e-10, 0.1, "Angle random walk in rad/s^0.5."),
    Parameter("gyro_bias_radps", 1.5e-5, 0, 0.1, "Sigma of the gyro bias."),
    Parameter("bias_time_s", 1e6, 1, 1e12, "The time constant of the gyro bias and the misalignments."),
    Parameter("tracker_noise_rad", 2 * ARCSECOND, 1e-9, 0.1, "White noise about each axis."),
    # The LIDAR filter.
    Parameter("tracker_misalignment_rad", 1e-3, 0, 0.05, "Sigma about each axis, from the body."),
    Parameter("lidar_misalignment_rad", 1e-3, 0, 0.05, "Sigma about each axis, from the star tracker."),
    Parameter("lidar_noise_rad", 1e-3, 1e-8, 0.1, "White noise of each LIDAR angle."),
    Parameter("lidar_noise_m", 0.5, 1e-4, 1e3, "White noise of the LIDAR range."),
    Parameter("in_plane_noise", 5e-5, 0, 1, "White radial and along-track acceleration in m/s^1.5."),
    Parameter("cross_noise", 5e-5, 0, 1, "White cross-track acceleration in m/s^1.5."),
    Parameter("chaser_drag_m2pkg", 0, 0, 1, "The chaser's drag coefficient times area over mass."),
    Parameter("target_drag_m2pkg", 0, 0, 1, "The target's."),
    Parameter("density_kgpm3", 9.518e-12, 0, 1e-8, "The density of the atmosphere at 350 km."),
    Parameter("scale_height_m", 53_300, 1e4, 2e5, "The height over which it falls by e."),
    # Control.
    _choice("pointing", Pointing.OFF, "What attitude control tracks. A rendezvous tracks the target."),
    *(
        Parameter(f"inertia_{axis}_kgm2", 100, 1e-3, 1e9, f"The principal moment about body {axis}.")
        for axis in "xyz"
    ),
    Parameter("attitude_frequency_radps", 1 / 30, 1e-4, 10, "Of the attitude loop; at most 0.5 per cycle."),
    Parameter("position_frequency_radps", 1 / 50, 1e-4, 10, "Of the position loop; at most 0.5 per cycle."),
    Parameter("calibration_roll_rad", 0, 0, math.pi, "How far to roll at the end of an outward leg."),
    Parameter("hold_frequency_radps", 1 / 50, 1e-4, 10, "The same in a hold; at most 0.5 per cycle."),
    Parameter("damping", 0.7, 0.1, 2, "Of all loops."),
    Parameter("max_torque_nm", 0.2, 1e-6, 1e6, "The limit about each axis."),
    Parameter("max_thrust_mps2", 0.05, 1e-4, 10, "The limit of the acceleration's size."),
    Parameter("thrust_scale_error", 0.02, 0, 0.5, "Sigma of each thruster's error, as a fraction."),
    Parameter("thrust_pointing_error_rad", 2e-3, 0, 0.1, "Sigma of the error in the thrust's direction."),
    # Guidance.
    Parameter("lidar_stale_s", 20, 1, 3600, "LIDAR navigation is stale after this long unfused."),
    Parameter("camera_stale_s", 5400, 10, 1e6, "The same for the camera; longer in step with a high orbit."),
    Parameter("converged_sigma", 0.12, 1e-4, 0.3, "Thrust waits until sigma over range falls to this."),
    Parameter("keep_out_m", 50, 1, 1e4, "The radius of the keep-out sphere."),
    Parameter("hold_range_m", 100, 2, 1e4, "Where a rendezvous ends; outside the keep-out sphere."),
    Parameter(
        "safe_offset_m", 400, 10, 1e4, "Length of the relative e and i vectors; 4 keep-out radii or more."
    ),
    # Defences.
    *(
        _choice(f"{sensor}_use", SensorUse.ACCEPT, "How this sensor's samples are treated.")
        for sensor in ("gyro", "star_tracker", "gnss", "lidar", "camera")
    ),
    _count("stuck_samples", 3, 0, 1000, "So many repeats of a reading mark a sensor stuck; 0 for never."),
    _count("allow_bit_flip", 0, 0, 1, "1 lets the flip-bit command corrupt the state, for tests."),
    # Bearings as cameras give them.
    _choice("directions", Directions.GEOMETRIC, "Astrometric ones need tags in true GPS time."),
    Parameter(
        "clock_sigma_s", 0, 0, 10, "Sigma of the bearings' clock from GNSS time; 0 not to estimate it."
    ),
    Parameter("dither_rad", 0.005, 0, 0.1, "The radius on which the boresight circles, given spots packets."),
    Parameter("orbit_sigma_m", 0, 0, 1e5, "Sigma of the fixes' lasting error along the track; 0 for none."),
    # A real vehicle.
    _count("needs_vehicle", 0, 0, 1, "A vehicle packet sets it. Nothing then fires without that vehicle."),
    Parameter("ut1_minus_gps_s", -18, -100, 100, "For Earth-fixed fixes: UT1 - UTC, less the leap seconds."),
    Parameter("hold_deadband_m", 0.6, 0, 100, "The drift at which a hold fires; 0 for continuous thrust."),
    Parameter("pointing_deadband_rad", 0, 0, 0.2, "The error about each axis that gets no torque."),
    Parameter("max_slew_radps", 1, 1e-5, 10, "The limit of the body's rate in a slew."),
    Parameter("gyro_scale_error", 0, 0, 0.1, "Sigma of its scale and alignment, as a share of a slew."),
    # The safety monitor.
    Parameter("outage_s", 600, 10, 1e4, "A loss of the board for this long must be safe at any moment."),
    Parameter("abort_offset_m", 160, 10, 1e4, "The least δa of an abort in low orbit."),
    Parameter("delta_v_budget_mps", 1e6, 0, 1e6, "For the whole flight. By default what the tank holds."),
    Parameter("far_range_budget_mps", 2.6, 0, 1e6, "For the observability manoeuvres of a rendezvous."),
    Parameter("approach_budget_mps", 10, 0, 1e6, "For the burns of its approach."),
    Parameter("final_approach_budget_mps", 15, 0, 1e6, "For its final approach."),
    Parameter("hold_budget_mps", 1, 0, 1e6, "For each day of its hold, beyond what cancels drag."),
    Parameter("abort_budget_mps", 3.5, 0.01, 1e6, "For an abort and any that follow within a day."),
    Parameter("corridor_m", 10, 0.1, 1e4, "How far from its reference the chaser may be at a leg's end."),
    Parameter("corridor_slope", 0.4, 0, 10, "The corridor widens by this share of the distance to go."),
    Parameter("closing_speed_mps", 0.15, 1e-3, 10, "The limit of the closing speed at a leg's end."),
    Parameter("closing_slope", 3e-3, 0, 1, "That limit grows by this, in 1/s, times the distance to go."),
    Parameter("excursion_m", 0.5, 0, 100, "The cross-track motion that checks the range; 0 for none."),
    # A target of unknown shape.
    Parameter("target_size_m", 0, 0, 200, "The target's greatest length, up to keep_out_m; 0 for a point."),
    _choice("pose_use", SensorUse.ACCEPT, "How this sensor's samples are treated."),
)
PARAMETER_TABLE = {parameter.name: parameter for parameter in _TABLE}
_NUMBERS = {name: number for number, name in enumerate(PARAMETER_TABLE, 1)}


def parameter_name(number: int) -> str:
    return _TABLE[number - 1].name if 1 <= number <= len(_TABLE) else f"number {number}"


def check_target_size(parameters: Mapping[str, float | str]) -> None:
    """Raise InputError if the core would refuse these, over its defaults, for the target's size."""
    size_m, keep_out_m = (
        PARAMETER_TABLE[name].number_for(parameters.get(name, PARAMETER_TABLE[name].default))
        for name in ("target_size_m", "keep_out_m")
    )
    if keep_out_m < size_m:
        raise InputError(
            f"keep_out_m, {keep_out_m:g} m, is smaller than target_size_m, {size_m:g} m; "
            "the sphere is about the centre of mass, and must hold the whole target"
        )


def parameter_fields(changes: Mapping[str, float | str]) -> dict[str, object]:
    """The fields of a parameters packet that makes these changes."""
    if len(changes) > MAX_CHANGES:
        raise InputError(f"one packet changes {MAX_CHANGES} parameters at most, not {len(changes)}")
    for name in changes:
        if name not in PARAMETER_TABLE:
            nearest = difflib.get_close_matches(name, PARAMETER_TABLE, n=1, cutoff=0)[0]
            raise InputError(f"there is no parameter {name!r}; the nearest is {nearest!r}")
    return {
        "count": len(changes),
        "numbers": [_NUMBERS[name] for name in changes],
        "values": [PARAMETER_TABLE[name].number_for(value) for name, value in changes.items()],
    }
