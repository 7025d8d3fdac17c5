# Guidance in each minor cycle: where to point, what thrust to ask for, and how to fly a burn or a leg.

from libc.stdint cimport int64_t

from fsw.core.guidance.excursion cimport add_swing, excursion_thrust, needs_excursion, plan_excursion
from fsw.core.guidance.excursion cimport hasten_swing, plan_swing, waits_for_swing
from fsw.core.guidance.glideslope cimport Glideslope, Leg, calibration_roll, initialise_leg, is_spiral
from fsw.core.guidance.glideslope cimport next_reference, reference_point, survey_line, sweeps_across_track
from fsw.core.guidance.glideslope cimport time_to_cover
from fsw.core.guidance.modes cimport Guidance, needs_spiral
from fsw.core.guidance.pointing cimport dithered, for_mount, point_at_nadir, point_at_target, rolled
from fsw.core.guidance.requests cimport ABORT_BURN, FEEDBACK, NO_THRUST, PLANNED_BURN, REST_OF_BURN, Firing
from fsw.core.guidance.requests cimport Progress, ReferenceState, Setpoint, ThrustKind, ThrustRequest
from fsw.core.guidance.requests cimport Transition, Waypoints
from fsw.core.guidance.requests cimport distance_beyond_swing, is_guided, same_mode, thrust_of_kind
from fsw.core.guidance.schedule cimport MAX_BURNS, Burn, Schedule, schedule_burn
from fsw.core.guidance.spiral cimport plan_spiral, survey_spiral
from fsw.core.math cimport Vec, add_scaled, basis, clear, dot, load, nanoseconds, norm, rotate, scale, seconds
from fsw.core.math cimport subtract
from fsw.core.orbit.earth cimport mean_motion
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport ALONG, CROSS, CROSS_RATE
from fsw.core.tracking.solution cimport Geometry, RangeStatus, TrackStatus, range_of
from fsw.core.tracking.target_size cimport harmful_rate, has_size
from fsw.core.vehicle.description cimport CAMERA_AXES, LIDAR_AXES, Vehicle
from relnav_codec cimport *

cdef enum:
    SEARCH_DWELL_S = 900  # How long the search looks one way, the slew included.
    DWELL_ON_SPOTS_S = 2100  # The same with unlabelled spots, in which a track takes long to be confirmed.
    LATEST_BURN_S = 60  # A burn that is delayed for longer has missed its point on the orbit.

cdef extern from *:
    const double SAME_VIEW_COSINE "0.996"  # Boresights within 5° of each other see the target together.
    # Times `safe_offset_m`: the far end of the orbit on which an approach parks.
    const double LIDAR_REACH "6.0"
    # A leg ends within the larger of these from its point.
    const double ARRIVED_M "2.0"
    const double ARRIVED_SHARE "0.02"


cdef inline int pointing_of(const Guidance* guidance, const Settings* settings) noexcept nogil:
    return POINTING_TARGET if guidance.rendezvous else <int>settings.pointing


cdef inline bint is_steering(const Guidance* guidance, const Settings* settings) noexcept nogil:
    return (pointing_of(guidance, settings) != POINTING_OFF or guidance.mode != MODE_IDLE
            or guidance.firing.active)


cdef inline void search_point(const Guidance* guidance, bint on_spots, int64_t now_ns,
                              double* relative) noexcept nogil:
    """The direction to look in while there is no estimate: along the track, ahead and behind in turn."""
    cdef int dwell_s = DWELL_ON_SPOTS_S if on_spots else SEARCH_DWELL_S
    cdef int64_t looks = <int64_t>(seconds(now_ns - guidance.mode_ns) / dwell_s)
    clear(relative, 6)
    relative[ALONG] = -1 if looks & 1 else 1


cdef inline int sensor_to_point(const Vehicle* vehicle, const Settings* settings, const TrackStatus* track,
                                int64_t now_ns) noexcept nogil:
    """A LIDAR that looks another way than the camera takes turns with it, once it may be in reach."""
    cdef bint apart = dot(rotate(vehicle.mounts[CAMERA_AXES], basis(1)),
                          rotate(vehicle.mounts[LIDAR_AXES], basis(1))) < SAME_VIEW_COSINE
    cdef bint near = track.solution.valid and range_of(track.solution) < LIDAR_REACH * settings.safe_offset_m
    cdef bint its_turn = near and <int64_t>(seconds(now_ns) / SEARCH_DWELL_S) & 1
    return LIDAR_AXES if apart and (track.on_lidar or track.lidar.running or its_turn) else CAMERA_AXES


cdef inline Setpoint choose_setpoint(const Guidance* guidance, const Settings* settings,
                                     const Vehicle* vehicle, const TrackStatus* track, const Geometry* now,
                                     bint dithers) noexcept nogil:
    cdef bint at_target = pointing_of(guidance, settings) == POINTING_TARGET
    cdef Setpoint setpoint
    if at_target:
        setpoint = point_at_target(&now.frame, now.relative)
    else:
        setpoint = point_at_nadir(now.chaser, &now.frame, now.relative)
    if guidance.mode == MODE_FINAL_APPROACH and not is_spiral(&guidance.slope):
        setpoint = rolled(setpoint, calibration_roll(&guidance.slope, settings))
    if dithers:
        setpoint = dithered(setpoint, settings.dither_rad, now.time_ns)
    if not (vehicle.loaded and at_target):
        return setpoint
    return for_mount(setpoint, vehicle, sensor_to_point(vehicle, settings, track, now.time_ns),
                     now.relative[ALONG] < 0)


cdef inline double hold_left_s(const Guidance* guidance, int64_t now_ns) noexcept nogil:
    return max(guidance.slope.legs[guidance.slope.index].hold_s - seconds(now_ns - guidance.mode_ns), 0.0)


cdef inline bint is_on_leg(const Guidance* guidance) noexcept nogil:
    return is_guided(guidance.mode) and guidance.slope.begun


cdef inline bint hides_range(const Guidance* guidance) noexcept nogil:
    """A plan has no excursions, so only a leg across the track shows the range. In the orbit's plane, the
    feedback's answer to the bearings' noise outweighs what the thrust reveals."""
    return not guidance.rendezvous and is_guided(guidance.mode) and not (
        guidance.mode == MODE_FINAL_APPROACH and guidance.slope.begun
        and sweeps_across_track(&guidance.slope))


cdef inline Progress progress_of(const Guidance* guidance) noexcept nogil:
    cdef const Glideslope* slope = &guidance.slope
    cdef const Leg* leg = &slope.legs[slope.index]
    cdef bint planned = not guidance.rendezvous
    if not is_on_leg(guidance):
        return Progress(False, leg.point, leg.point, 0, 0, 0)
    return Progress(True, reference_point(slope), leg.point, planned * slope.length,
                    planned * 2 * max(leg.start_speed, leg.end_speed), guidance.excursion.swing_m)


cdef inline double time_to_go(const Guidance* guidance, int64_t now_ns) noexcept nogil:
    """The seconds until the end of the leg, the end of the hold or the next burn."""
    cdef const Schedule* schedule = &guidance.schedule
    if not is_on_leg(guidance):
        return seconds(schedule.burns[schedule.count - 1].time_ns - now_ns) if schedule.count else 0
    if guidance.mode == MODE_HOLD:
        return hold_left_s(guidance, now_ns)
    if is_spiral(&guidance.slope):
        return guidance.slope.spiral.duration_s - guidance.slope.spiral.elapsed_s
    return time_to_cover(&guidance.slope, guidance.slope.left)


cdef inline bint is_burn_due(const Schedule* schedule, int64_t now_ns) noexcept nogil:
    return schedule.count > 0 and schedule.burns[schedule.count - 1].time_ns <= now_ns


cdef inline ThrustRequest request_thrust(Guidance* guidance, int64_t now_ns, double turn_s) noexcept nogil:
    """A burn may also be late by `turn_s`, the time that the vehicle needs to turn for it."""
    cdef Schedule* schedule = &guidance.schedule
    cdef const Burn* burn = &schedule.burns[max(schedule.count - 1, 0)]
    if guidance.firing.active:
        return thrust_of_kind(REST_OF_BURN)
    if schedule.count and seconds(now_ns - burn.time_ns) > LATEST_BURN_S + turn_s:
        schedule.count = 0
    if is_burn_due(schedule, now_ns):
        return ThrustRequest(PLANNED_BURN, burn.delta_v)
    return thrust_of_kind(FEEDBACK if is_guided(guidance.mode) else NO_THRUST)


cdef inline void begin_burn(Guidance* guidance, ThrustRequest granted, int64_t now_ns) noexcept nogil:
    guidance.schedule.count -= granted.kind == PLANNED_BURN
    cdef bint is_abort = granted.kind == ABORT_BURN
    guidance.firing = Firing(True, is_abort, now_ns, granted.delta_v)


cdef inline void stop_burn(Guidance* guidance) noexcept nogil:
    """The rest of a planned burn goes back on the schedule. The safety monitor plans an abort afresh."""
    cdef Firing* firing = &guidance.firing
    firing.active = False
    if norm(firing.left) > 0 and not firing.is_abort and guidance.schedule.count < MAX_BURNS:
        schedule_burn(&guidance.schedule, firing.end_ns, firing.left)


cdef inline void note_grant(Guidance* guidance, ThrustKind asked, ThrustKind granted,
                            int obstacle) noexcept nogil:
    """Without feedback the chaser drifts, so its leg must be initialised again. If a planned burn is unsafe,
    so may be the others that were planned with it."""
    guidance.slope.begun &= granted == FEEDBACK
    if asked == PLANNED_BURN and granted == NO_THRUST and obstacle == CAUSE_KEEP_OUT:
        guidance.schedule.count = 0


cdef inline Vec fire(Firing* firing, const Settings* settings, int64_t now_ns) noexcept nogil:
    """Returns the thrust for one cycle of a burn, which is spread evenly over as few cycles as it can be."""
    cdef double most = settings.max_thrust_mps2 * settings.minor_period_s
    cdef int cycles_left = <int>min(norm(firing.left) / most, 1e6) + 1
    cdef Vec part = scale(1. / cycles_left, firing.left)
    firing.end_ns = now_ns + nanoseconds(settings.minor_period_s)
    firing.left = add_scaled(firing.left, -1, part)
    return scale(1 / settings.minor_period_s, part)


cdef inline Transition end_hold_if_due(Guidance* guidance, int64_t now_ns) noexcept nogil:
    cdef Glideslope* slope = &guidance.slope
    if guidance.mode != MODE_HOLD or slope.index + 1 >= slope.count or hold_left_s(guidance, now_ns) > 0:
        return same_mode()
    slope.index += 1
    slope.begun, slope.gain = False, 0
    return Transition(MODE_FINAL_APPROACH, CAUSE_HOLD_ENDED)


cdef inline void begin_leg(Guidance* guidance, const Settings* settings, const Geometry* now,
                           Waypoints* waypoints) noexcept nogil:
    """Initialise the present leg from where the chaser is. A hold that is resumed has no planned speed."""
    cdef Glideslope* slope = &guidance.slope
    cdef Leg* leg = &slope.legs[slope.index]
    cdef bint moves = guidance.mode == MODE_FINAL_APPROACH
    initialise_leg(slope, now.relative)
    cdef bint on_v_bar = guidance.rendezvous and leg.point.x == 0 and leg.point.z == 0
    if on_v_bar and moves and needs_spiral(now.relative, settings, now.frame.rate):
        slope.spiral = plan_spiral(now.relative, mean_motion(semi_major_axis(now.chaser)),
                                   norm(leg.point), settings.max_thrust_mps2)
        leg.point.y = slope.spiral.hold_m
        survey_spiral(&slope.spiral, waypoints)
    else:
        survey_line(load(now.relative), leg.point, moves * slope.start_speed, moves * leg.end_speed,
                    waypoints)


cdef inline Transition end_leg_on_arrival(const Guidance* guidance, const Settings* settings,
                                          const Geometry* now) noexcept nogil:
    """The reference must have reached the point, and the chaser too, but for any swing."""
    cdef const Glideslope* slope = &guidance.slope
    cdef Vec point = slope.legs[slope.index].point
    cdef double miss_m = distance_beyond_swing(subtract(load(now.relative), point),
                                               guidance.excursion.swing_m)
    cdef bint near = miss_m < max(ARRIVED_M, ARRIVED_SHARE * norm(point)) + 0.5 * settings.target_size_m
    if guidance.mode == MODE_FINAL_APPROACH and slope.left == 0 and not is_spiral(slope) and near:
        return Transition(MODE_HOLD, CAUSE_LEG_ENDED)
    return same_mode()


cdef inline ReferenceState leg_reference(Guidance* guidance, const RangeStatus* check,
                                         const Settings* settings, const Geometry* now) noexcept nogil:
    """In a rendezvous with a target that has a size, it swings, which takes the place of an excursion."""
    cdef Glideslope* slope = &guidance.slope
    cdef double range_m = norm(load(now.relative))
    cdef bint swings = guidance.rendezvous and has_size(settings)
    cdef bint waits = swings and slope.left > 0 and (
        guidance.excursion.stops_leg and now.time_ns < guidance.excursion.end_ns
        or waits_for_swing(check, range_m, norm(slope.legs[slope.index].point), settings))
    cdef ReferenceState reference = next_reference(slope, settings, now.frame.rate, now.time_ns, waits)
    if not swings:
        return reference
    if (waits and now.time_ns >= guidance.excursion.end_ns
            or needs_excursion(&guidance.excursion, check, range_m, settings, now.time_ns)):
        guidance.excursion = plan_swing(settings, harmful_rate(mean_motion(semi_major_axis(now.chaser))),
                                        reference.holding, now.time_ns)
    guidance.excursion.stops_leg = waits
    hasten_swing(&guidance.excursion, check, range_m, settings, now.time_ns)
    add_swing(&guidance.excursion, now.time_ns, &reference)
    return reference


cdef inline Vec with_excursion(Guidance* guidance, const RangeStatus* check, const Settings* settings,
                               const Geometry* now, const ReferenceState* reference,
                               Vec thrust) noexcept nogil:
    """In a rendezvous, an excursion takes the place of the cross-track feedback when the check needs one."""
    if has_size(settings):
        return thrust
    if guidance.rendezvous and needs_excursion(&guidance.excursion, check, norm(load(now.relative)), settings,
                                               now.time_ns):
        guidance.excursion = plan_excursion(
            now.relative[CROSS] - reference.position.z, now.relative[CROSS_RATE] - reference.velocity.z,
            norm(load(now.relative)), guidance.slope.left, settings, now.time_ns)
    if now.time_ns < guidance.excursion.end_ns:
        thrust.z = excursion_thrust(&guidance.excursion, settings)
    return thrust
