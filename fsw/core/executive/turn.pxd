# The turn before a burn. A vehicle turns if its thrusters do not push in every direction: by design, for each
# burn, or after a failure, for the abort. Once no burn is near, guidance's own setpoint turns it back.

from fsw.core.actuation.actuation cimport attitude_midway
from fsw.core.actuation.actuators cimport mass_of
from fsw.core.actuation.isolation cimport burn_axis
from fsw.core.guidance.schedule cimport Schedule
from fsw.core.guidance.burn_attitude cimport rolled_for_stars, shortest_turn
from fsw.core.guidance.requests cimport ABORT_BURN, NO_THRUST, PLANNED_BURN, REST_OF_BURN, Setpoint
from fsw.core.guidance.requests cimport ThrustRequest, thrust_of_kind
from fsw.core.math cimport Quaternion, Vec, dot, into, inverse, nanoseconds, norm, out_of, rotate, scale
from fsw.core.math cimport seconds, unit
from fsw.core.orbit.frames cimport Frame
from fsw.core.safety.state cimport Situation, is_abort_due
from fsw.core.safety.thrust cimport obstacle_to
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.table cimport look_away
from relnav_codec cimport CAUSE_NONE

cdef extern from *:
    const double ALIGNED_COSINE "0.97"  # An abort may begin, and any burn go on, within 14° of its attitude.
    const double SETTLED_COSINE "0.9998"  # A planned burn begins within 1.1°, a thruster's own error.


cdef struct Turn:
    bint wanted
    bint aligned  # The burn need not wait for the turn.
    Vec axis_rtn  # Along which they push, or zero. A little beside it there may be no thrust at all.


cdef inline ThrustRequest next_burn(const FlightState* state, const Situation* now) noexcept nogil:
    """The burn that is in progress, or due within the time of a turn."""
    cdef const Schedule* schedule = &state.guidance.schedule
    if now.firing.active:
        return ThrustRequest(REST_OF_BURN, now.firing.left)
    if is_abort_due(&state.safety, now.mode, now.firing):
        return ThrustRequest(ABORT_BURN, state.safety.abort.delta_v)
    if schedule.count and seconds(schedule.burns[schedule.count - 1].time_ns - now.now_ns) <= now.turn_s:
        return ThrustRequest(PLANNED_BURN, schedule.burns[schedule.count - 1].delta_v)
    return thrust_of_kind(NO_THRUST)


cdef inline bint needs_turn(const FlightState* state, const Situation* now,
                            ThrustRequest burn) noexcept nogil:
    cdef bint aborts = burn.kind == ABORT_BURN or burn.kind == REST_OF_BURN and now.firing.is_abort
    cdef bint has_failed = state.actuators.closed_valves or norm(state.safety.verification.missing) > 0
    return (state.actuators.can.turns_to_burn or aborts and has_failed) and norm(burn.delta_v) > 0


cdef inline Vec thrust_axis(const FlightState* state, Vec wanted) noexcept nogil:
    """The direction in the body along which to burn. `wanted` is in body axes too."""
    if state.actuators.can.turns_to_burn:
        return state.actuators.can.axis
    return burn_axis(&state.vehicle, state.actuators.closed_valves, state.safety.verification.missing, wanted,
                     state.settings.max_thrust_mps2 * mass_of(&state.vehicle, &state.actuators))


cdef inline Turn turn_to_burn(FlightState* state, const Situation* now, const Frame* frame,
                              Quaternion present, bint points, Setpoint* setpoint) noexcept nogil:
    """Replace the setpoint if the next burn needs that. After a failure the turn is the shortest one, since
    the abort is urgent, and needs attitude control to be on (`points`)."""
    cdef bint by_design = state.actuators.can.turns_to_burn
    cdef ThrustRequest burn = next_burn(state, now)
    if not ((points or by_design) and needs_turn(state, now, burn)):
        return Turn(False, True, Vec(0, 0, 0))
    if obstacle_to(&state.safety, burn.kind, now) != CAUSE_NONE:  # The monitor refuses it, and says why.
        return Turn(False, True, Vec(0, 0, 0))
    cdef Vec wanted = rotate(inverse(present), unit(out_of(&frame.axes, burn.delta_v)))
    cdef Vec axis = thrust_axis(state, wanted)
    setpoint.attitude, setpoint.rate = shortest_turn(present, axis, wanted), scale(frame.rate, frame.axes.z)
    if by_design:
        setpoint.attitude = rolled_for_stars(setpoint.attitude, axis, &state.vehicle, now.chaser.position,
                                             now.now_ns)
        look_away(&state.tracking, now.now_ns + nanoseconds(now.turn_s))
    cdef Quaternion midway = attitude_midway(&state.own.attitude, now.settings, now.now_ns)
    return Turn(True, dot(axis, wanted) > (SETTLED_COSINE if burn.kind == PLANNED_BURN else ALIGNED_COSINE),
                into(&frame.axes, rotate(midway, axis)))


cdef inline bint waits_for_turn(const Situation* now, ThrustRequest request) noexcept nogil:
    """A burn that has lost its attitude stops, and its rest is due at once. For an abort that is to begin,
    the safety monitor decides."""
    return now.turn_s > 0 and not now.aligned and request.kind in (PLANNED_BURN, REST_OF_BURN)


cdef inline Vec along_thrusters(const Turn* turn, const Situation* now, Vec thrust) noexcept nogil:
    """The part of a thrust that the turned vehicle gives. An abort can change in the cycle in which it
    begins, so the angle is tested again."""
    cdef double along = dot(turn.axis_rtn, thrust)
    if now.turn_s > 0 and along < ALIGNED_COSINE * norm(thrust):
        return Vec(0, 0, 0)
    return scale(along, turn.axis_rtn) if along > 0 else thrust
