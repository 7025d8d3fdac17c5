# Guidance and the safety monitor in the released `checkpoint` packet, with the Δv that the saved filter has
# not taken in yet, which the packet calls untold.

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from fsw.core.guidance.schedule cimport schedule_burn
from fsw.core.guidance.modes cimport Guidance
from fsw.core.guidance.requests cimport Firing, is_guided
from fsw.core.guidance.steering cimport is_burn_due
from fsw.core.math cimport Vec, clamp, copy, dot, load, nanoseconds, norm, scale, seconds, square, store
from fsw.core.orbit.earth cimport MAX_COAST_S
from fsw.core.orbit.eccentric cimport Kepler
from fsw.core.own.ledger cimport FLOWN, UNCERTAIN, Ledger, LedgerEntry, Total, add_thrust, mean_thrust
from fsw.core.own.ledger cimport record_impulse, reopen_ledger, thrust_since
from fsw.core.safety.abort cimport CANDIDATES
from fsw.core.safety.free_drift cimport FreeDrift
from fsw.core.safety.hazard cimport MONITOR_SIGMAS, Hazard, apply_pending_thrust, thrust_slack
from fsw.core.safety.state cimport Safety, is_abort_due
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.camera.workspace cimport is_running
from fsw.core.tracking.impulses cimport Impulses, insert_impulse, read_impulses
from fsw.core.tracking.lidar.filter cimport add_lidar_impulse, is_joined
from fsw.core.tracking.track cimport Track
from relnav_codec cimport MODE_IDLE, MODE_RETREAT, CheckpointPacket, Supplement

cdef enum:  # The bits of the supplement's `latches`.
    SAVED = 1
    ARMED = 2
    IGNORES_CAMERA = 4
    LIDAR_JUMPED = 8
    OFF_COURSE = 16
    THRUST_FAILED = 32
    EQUINOCTIAL = 64
    ELLIPTIC = 128
    TARGET_BURNT = 256
    MINOR_CYCLE = 512  # The bits from here on count the cycles since the last major one.

cdef extern from *:
    const double UNSAVED_THRUST_MPS "0.3"  # What core version 1 may have spent after a checkpoint.


cdef inline int latches_of(const Supplement* more) noexcept nogil:
    return <int>clamp(more.latches, 0, 1e9)


cdef inline void save_drift(const FreeDrift* drift, int64_t now_ns, Supplement* more) noexcept nogil:
    more.path_age_s = seconds(now_ns - drift.epoch_ns)
    store(Vec(drift.orbit.rate, drift.orbit.eccentricity, drift.orbit.anomaly), more.path_orbit)
    copy(drift.constants, more.path, 6)
    copy(drift.covariance, more.path_covariance, 21)
    more.path_noise[0], more.path_noise[1] = drift.drag_sigma, drift.noise


cdef inline void load_drift(const Supplement* more, int64_t time_ns, FreeDrift* drift) noexcept nogil:
    drift.known = more.path_orbit[0] > 0 and 0 <= more.path_orbit[1] < 1
    drift.epoch_ns = time_ns - nanoseconds(max(more.path_age_s, 0.0))
    drift.orbit = Kepler(more.path_orbit[0], more.path_orbit[1], more.path_orbit[2])
    copy(more.path, drift.constants, 6)
    copy(more.path_covariance, drift.covariance, 21)
    drift.drag_sigma, drift.noise = more.path_noise[0], more.path_noise[1]


cdef inline Total unread_thrust(const FlightState* state) noexcept nogil:
    """The impulses that the camera filters are still to take in, with any burn in progress."""
    cdef const Ledger* ledger = &state.own.ledger
    cdef Impulses impulses
    cdef Total total
    cdef int i
    memset(&total, 0, sizeof(Total))
    read_impulses(&impulses, ledger, state.tracking.tracks[state.tracking.chosen].entries_read)
    if ledger.burning:
        insert_impulse(&impulses, thrust_since(&ledger.commanded, &ledger.before_burn))
    for i in range(impulses.count):
        add_thrust(&total, impulses.entries[i].time_ns, 0, impulses.entries[i].delta_v, Vec(0, 0, 0))
    return total


cdef inline double age_of_total(const Total* total, int64_t now_ns) noexcept nogil:
    return seconds(now_ns - total.time_ns) + total.aged / total.spent if total.spent > 0 else 0


cdef inline void save_untold_thrust(const FlightState* state, int64_t now_ns,
                                    Supplement* more) noexcept nogil:
    """As one impulse: the unread ones for a camera filter, and this cycle's thrust for the LIDAR filter."""
    cdef double dt = state.settings.minor_period_s
    cdef Total untold = unread_thrust(state)
    if not is_running(&state.tracking.tracks[state.tracking.chosen].camera):
        memset(&untold, 0, sizeof(Total))
        add_thrust(&untold, now_ns, dt, scale(dt, mean_thrust(&state.own.ledger, now_ns,
                                                              now_ns + nanoseconds(dt))), Vec(0, 0, 0))
    store(untold.delta_v, more.untold_delta_v)
    more.untold_age_s = age_of_total(&untold, now_ns)


cdef inline void load_untold_thrust(const Supplement* more, int64_t time_ns,
                                    FlightState* state) noexcept nogil:
    """With the uncertainty of what feedback may have spent after the checkpoint."""
    cdef Track* track = &state.tracking.tracks[0]
    cdef Vec delta_v = load(more.untold_delta_v)
    cdef double variance = square(state.settings.thrust_scale_error * norm(delta_v))
    cdef double unsaved = more.unsaved_delta_v / MONITOR_SIGMAS if more.latches else UNSAVED_THRUST_MPS
    cdef double age_s = clamp(more.untold_age_s, -MAX_COAST_S, MAX_COAST_S)
    if not is_running(&track.camera):
        add_lidar_impulse(&track.lidar, &state.own.attitude, age_s, delta_v, variance)
        if state.safety.thrust_enabled and is_joined(&state.own.attitude):
            record_impulse(&state.own.ledger, LedgerEntry(time_ns, Vec(0, 0, 0), square(unsaved), UNCERTAIN))
    elif dot(delta_v, delta_v) > 0:
        record_impulse(&state.own.ledger, LedgerEntry(time_ns - nanoseconds(age_s), delta_v, variance, FLOWN))


cdef inline int cycles_since_major(const FlightState* state, int64_t now_ns) noexcept nogil:
    cdef double left = seconds(state.timetable.major_due_ns - now_ns) / state.settings.minor_period_s
    if state.timetable.major_due_ns == 0:
        return 0
    return <int>clamp(state.settings.major_cycles - left + 0.5, 0, state.settings.major_cycles - 1)


cdef inline void save_flight(const FlightState* state, int64_t now_ns, CheckpointPacket* saved,
                             Supplement* more) noexcept nogil:
    """An abort in progress is saved as still to do, since the trajectory includes the part that was flown."""
    cdef const Guidance* guidance = &state.guidance
    cdef const Firing* firing = &guidance.firing
    cdef const Safety* safety = &state.safety
    cdef const Track* track = &state.tracking.tracks[state.tracking.chosen]
    cdef Hazard hazard = safety.hazards[state.tracking.chosen]
    cdef double spent = state.own.ledger.commanded.spent
    cdef bint unfinished = firing.active and norm(firing.left) > 0
    saved.mode, saved.mode_time_ns, saved.delta_v_mps = guidance.mode, guidance.mode_ns, spent
    saved.flags[0], saved.flags[1] = safety.thrust_enabled, guidance.rendezvous
    saved.flags[2] = is_abort_due(safety, guidance.mode, firing) or unfinished and firing.is_abort
    if guidance.mission.flown:  # The view has no room for a mission. Its chaser coasts, or leaves its hold.
        saved.mode = MODE_RETREAT if is_guided(guidance.mode) else MODE_IDLE
        saved.flags[1] = saved.flags[2] = is_guided(guidance.mode)
    saved.legs[0], saved.legs[1] = guidance.slope.count, guidance.slope.index
    memcpy(saved.plan, guidance.slope.legs, sizeof(saved.plan))
    more.latches = (SAVED | ARMED * safety.armed | IGNORES_CAMERA * safety.ignores_camera
                    | LIDAR_JUMPED * track.lidar.jumped | OFF_COURSE * track.lidar.off_course
                    | THRUST_FAILED * state.own.burn_check.failed
                    | EQUINOCTIAL * (track.camera.sense != 0) | ELLIPTIC * track.camera.elliptic)
    more.latches += TARGET_BURNT * (track.camera.target_burn.detected_ns != 0)
    more.latches += MINOR_CYCLE * cycles_since_major(state, now_ns)
    more.glide_gain = guidance.slope.gain
    if unfinished and not firing.is_abort:
        store(firing.left, more.rest_of_burn)
    elif is_burn_due(&guidance.schedule, now_ns):
        store(guidance.schedule.burns[guidance.schedule.count - 1].delta_v, more.rest_of_burn)
    if is_guided(guidance.mode):
        more.unsaved_delta_v = thrust_slack(&track.solution, &state.settings)
    save_untold_thrust(state, now_ns, more)
    if hazard.drift.known:
        more.abort_recipe = safety.abort.candidate
        apply_pending_thrust(&hazard, &state.own.ledger, &state.settings)
        save_drift(&hazard.drift, now_ns, more)


cdef inline void load_flight(const CheckpointPacket* saved, const Supplement* more, int64_t time_ns,
                             FlightState* state) noexcept nogil:
    cdef Guidance* guidance = &state.guidance
    cdef Safety* safety = &state.safety
    cdef Track* track = &state.tracking.tracks[0]
    cdef int latches = latches_of(more)
    cdef Vec rest = load(more.rest_of_burn)
    # The next cycle is a major one, and later ones keep their phase.
    state.timetable.major_due_ns = time_ns - latches // MINOR_CYCLE * nanoseconds(
        state.settings.minor_period_s)
    guidance.mode, guidance.mode_ns = saved.mode, saved.mode_time_ns
    reopen_ledger(&state.own.ledger, time_ns, saved.delta_v_mps)
    safety.hazards[0].included = state.own.ledger.commanded
    safety.thrust_enabled, guidance.rendezvous = saved.flags[0] != 0, saved.flags[1] != 0
    safety.abort_ordered, safety.aborted_ns = saved.flags[2] != 0, saved.mode_time_ns
    safety.armed = safety.thrust_enabled or latches & ARMED != 0
    safety.ignores_camera = latches & IGNORES_CAMERA != 0
    track.lidar.jumped = latches & LIDAR_JUMPED != 0
    track.lidar.off_course = latches & OFF_COURSE != 0
    state.own.burn_check.failed = latches & THRUST_FAILED != 0
    guidance.slope.count, guidance.slope.index = saved.legs[0], saved.legs[1]
    guidance.observability_ns = time_ns
    guidance.slope.gain = more.glide_gain
    memcpy(guidance.slope.legs, saved.plan, sizeof(saved.plan))
    if dot(rest, rest) > 0:
        schedule_burn(&guidance.schedule, time_ns, rest)
    safety.abort.candidate = <int>clamp(more.abort_recipe, 0, CANDIDATES - 1)
    load_drift(more, time_ns, &safety.hazards[0].drift)
    load_untold_thrust(more, time_ns, state)
