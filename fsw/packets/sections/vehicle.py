"""What the core saves of a real vehicle: its description, and the state of its actuators."""

from construct import Array, Flag, Float64l, StopIf, Struct, this

from fsw.packets.limits import MAX_THRUSTERS, MAX_WHEELS
from fsw.packets.sections.kinds import COUNTER, TIME, VECTOR, Integer, NotSaved, Section, Since, doubles
from fsw.packets.uplink import MOUNTS

_VEHICLE = Struct(
    "loaded" / Flag,
    StopIf(this.loaded == 0),
    "earth_fixed" / Flag,
    "thruster_count" / Integer(0, MAX_THRUSTERS),
    "wheel_count" / Integer(0, MAX_WHEELS),
    "dry_mass" / Float64l,
    "inertia" / VECTOR,
    "max_dipole" / Float64l,
    "camera_position" / VECTOR,
    "lidar_position" / VECTOR,
    "mounts" / doubles(4 * MOUNTS),
    "thrusters" / Array(this.thruster_count, doubles(8)),
    "wheels" / Array(this.wheel_count, doubles(8)),
)
_VALVES = Integer(0, 2**MAX_THRUSTERS - 1)
_CAPABILITY = Struct(
    "force" / Float64l,
    "torque" / Float64l,
    "wheel_torque" / Float64l,
    "wheel_momentum" / Float64l,
    "impulse_bit" / Float64l,
    "arm" / Float64l,
    "turns_to_burn" / Since(2, Flag),
    "axis" / Since(2, VECTOR),
)
_ACTUATORS = Struct(
    "can" / _CAPABILITY,
    "propellant" / Float64l,
    "thrust_scale" / Float64l,
    "closed_valves" / _VALVES,
    "doubted_valves" / _VALVES,
    "left_on" / _VALVES,
    "pulses" / COUNTER,
    "unloading" / Flag,
    "falling_short" / Flag,
    "saturated" / Flag,
    "momenta" / doubles(MAX_WHEELS),
    "owed_impulse" / VECTOR,
    "owed_turn" / VECTOR,
    "undelivered_mps" / Float64l,
    "undelivered_nms" / Float64l,
    "opposed_mps" / Float64l,
    "opposed_ns" / TIME,
    "turn_check" / NotSaved("Its memory is shorter than a restart."),
)

SECTIONS = (Section(11, "state.vehicle", _VEHICLE), Section(12, "state.actuators", _ACTUATORS))
