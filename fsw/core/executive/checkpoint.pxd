# Checkpoints: the state as a packet, field by field, so that any board and any later release can read it.
#
# The range profile's nodes, the periodic terms and the burns to come are left out. A restarted core opens a
# new profile as wide as the old, flies on without the terms, and plans its burns again.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from fsw.core.executive.flight_checkpoint cimport ELLIPTIC, EQUINOCTIAL, TARGET_BURNT, latches_of
from fsw.core.executive.flight_checkpoint cimport load_flight, save_flight
from fsw.core.executive.integrity cimport seal, wipe_guarded
from fsw.core.executive.settings cimport find_misfit, set_defaults, set_value, values_of
from fsw.core.executive.state cimport Core, Guarded, Timetable, is_clock_rate, open_context
from fsw.core.executive.supplement cimport store_supplement, supplement_of
from fsw.core.executive.telemetry cimport send, send_event
from fsw.core.executive.timekeeping cimport save_clock
from fsw.core.health.divergence cimport new_monitor
from fsw.core.health.journal cimport Journal
from fsw.core.link.framing cimport is_whole
from fsw.core.link.uplink cimport time_of
from fsw.core.math.elementary cimport clamp, nanoseconds
from fsw.core.math.matrix cimport copy
from fsw.core.math.quaternion cimport load_quaternion, store_quaternion
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport Vec, load, store
from fsw.core.orbit.earth cimport State, load_state, store_state
from fsw.core.orbit.elements cimport is_orbit
from fsw.core.orbit.equinoctial cimport sense_of
from fsw.core.own.attitude cimport ATTITUDE_STATES, BODY_STATES, GYRO_BIAS, Attitude, forget_history
from fsw.core.own.attitude cimport has_attitude
from fsw.core.own.orbit cimport GravityTerms, OwnOrbit
from fsw.core.own.own cimport Own
from fsw.core.track.camera.ambiguity cimport widen_range
from fsw.core.track.camera.estimate cimport Estimate
from fsw.core.track.camera.filter cimport change_terms
from fsw.core.track.camera.priors cimport add_optional_states
from fsw.core.track.camera.workspace cimport CameraFilter, Workspace, follow_chaser, is_running, prepare
from fsw.core.track.context cimport Context
from fsw.core.track.lidar.filter cimport LidarFilter, is_joined
from fsw.core.track.lidar.model cimport JOINT_STATES, POSITION
from fsw.core.track.model cimport CAMERA_STATES
from fsw.core.track.track cimport Track
from relnav_codec cimport *

cdef enum:
    SAVED_CAMERA_STATES = 9  # The others are in the supplement.


cdef inline void save_own(const Own* own, const Track* track, CheckpointPacket* saved) noexcept nogil:
    """With the LIDAR filter, whose states share the attitude's factors, unless it is only on trial."""
    cdef const LidarFilter* lidar = &track.lidar
    cdef const Attitude* attitude = &own.attitude
    if own.orbit.known:
        saved.orbit_times_ns[0], saved.orbit_times_ns[1] = own.orbit.time_ns, own.orbit.monitor.fused_ns
        store_state(own.orbit.state, saved.orbit)
    if not has_attitude(attitude):
        return
    saved.pose_size = ATTITUDE_STATES if is_running(&track.camera) else attitude.factors.size
    saved.pose_times_ns[0], saved.pose_times_ns[1] = attitude.time_ns, lidar.monitor.fused_ns
    store_quaternion(attitude.quaternion, saved.quaternion)
    copy(attitude.state, saved.pose, min(saved.pose_size, <int>BODY_STATES))
    store(attitude.gyro, saved.pose)
    if saved.pose_size == JOINT_STATES:
        store_state(lidar.offset, &saved.pose[POSITION])
    copy(attitude.factors.packed, saved.pose_factors, column_start(saved.pose_size))


cdef inline void load_own(const CheckpointPacket* saved, Own* own, LidarFilter* lidar) noexcept nogil:
    cdef Attitude* attitude = &own.attitude
    cdef State orbit = load_state(saved.orbit)
    own.orbit = OwnOrbit(
        is_orbit(orbit), saved.orbit_times_ns[0], orbit, new_monitor(saved.orbit_times_ns[1], True))
    attitude.factors.size = saved.pose_size
    attitude.time_ns = attitude.gyro_ns = saved.pose_times_ns[0]
    attitude.quaternion = load_quaternion(saved.quaternion)
    attitude.gyro = load(saved.pose)
    copy(&saved.pose[GYRO_BIAS], &attitude.state[GYRO_BIAS], BODY_STATES - GYRO_BIAS)
    copy(saved.pose_factors, attitude.factors.packed, column_start(saved.pose_size))
    forget_history(attitude)
    lidar.offset = load_state(&saved.pose[POSITION])
    lidar.monitor = new_monitor(saved.pose_times_ns[1], True)


cdef inline void save_camera(const CameraFilter* camera, const GravityTerms* gravity, CheckpointPacket* saved,
                             Supplement* more) noexcept nogil:
    cdef const Estimate* estimate = &camera.estimate
    if not is_running(camera):
        return
    saved.camera_size = min(estimate.factors.size, <int>SAVED_CAMERA_STATES)
    saved.camera_times_ns[0], saved.camera_times_ns[1] = estimate.time_ns, camera.epoch_ns
    saved.camera_times_ns[2] = camera.monitor.fused_ns
    saved.camera_rate_radps = camera.epoch_rate
    saved.gravity_terms = gravity.count
    cdef int head = column_start(saved.camera_size)
    copy(estimate.state, saved.camera, saved.camera_size)
    copy(estimate.factors.packed, saved.camera_factors, head)
    more.camera_size, more.swing_share = estimate.factors.size, camera.swing_share
    more.range_sigma = camera.profile.bounds.sigma if camera.profile.open else 0
    copy(&estimate.state[saved.camera_size], more.camera, estimate.factors.size - saved.camera_size)
    copy(&estimate.factors.packed[head], more.camera_factors, column_start(estimate.factors.size) - head)


cdef inline void load_camera(const CheckpointPacket* saved, const Supplement* more, const Context* context,
                             CameraFilter* camera) noexcept nogil:
    cdef Estimate* estimate = &camera.estimate
    cdef int head = column_start(saved.camera_size), size = saved.camera_size
    cdef Workspace work
    if size == 0 or not context.orbit.known:
        return
    if size == SAVED_CAMERA_STATES:
        size = <int>clamp(more.camera_size, SAVED_CAMERA_STATES, CAMERA_STATES)
    estimate.factors.size = size
    copy(saved.camera, estimate.state, saved.camera_size)
    copy(saved.camera_factors, estimate.factors.packed, head)
    copy(more.camera, &estimate.state[saved.camera_size], size - saved.camera_size)
    copy(more.camera_factors, &estimate.factors.packed[head], column_start(size) - head)
    camera.settled_ns, camera.epoch_ns = saved.camera_times_ns[0], saved.camera_times_ns[1]
    camera.monitor = new_monitor(saved.camera_times_ns[2], True)
    camera.epoch_rate = saved.camera_rate_radps
    camera.swing_share = more.swing_share if 0 < more.swing_share < 1 else 1
    camera.sense = sense_of(context.orbit.state) if latches_of(more) & EQUINOCTIAL else 0
    camera.elliptic = latches_of(more) & ELLIPTIC != 0
    prepare(&work, camera, context)
    add_optional_states(&work.model, context.settings, &estimate.factors)
    follow_chaser(&work, camera.settled_ns)
    if latches_of(more) & TARGET_BURNT:
        camera.target_burn.detected_ns, camera.target_burn.chaser = camera.settled_ns, camera.chaser
        copy(estimate.state, camera.target_burn.old_state, CAMERA_STATES)
    # Core version 1 kept a second solution at about half the range within three sigmas, by its credit.
    cdef double sigma = max(more.range_sigma, sqrt(clamp(saved.rival_credit, 0, 1)) / 6)
    if sigma > 0:
        widen_range(&work, sigma)
    if saved.gravity_terms:
        change_terms(&work)


cdef inline void send_checkpoint(Core* core, const CheckpointPacket* saved) noexcept nogil:
    """It is also kept, for the runtime to store and the core to fall back on, even with the downlink full."""
    cdef uint8_t packet[CHECKPOINT_BYTES]
    cdef bint finite = pack_checkpoint(saved, packet)
    send(core, packet, CHECKPOINT_ID, finite)
    if finite:
        memcpy(core.saved.packet, packet, CHECKPOINT_BYTES)
        core.saved.fresh = not saved.restored


cdef inline void write_checkpoint(Core* core) noexcept nogil:
    cdef CheckpointPacket saved
    cdef Supplement supplement
    cdef Timetable* timetable = &core.state.timetable
    memset(&saved, 0, sizeof(CheckpointPacket))
    memset(&supplement, 0, sizeof(Supplement))
    saved.version = CHECKPOINT_VERSION
    saved.cycle, saved.clock_rate = core.clock.cycle, core.clock.rate
    memcpy(saved.recent_commands, core.state.recent_commands, sizeof(saved.recent_commands))
    saved.parameter_count = PARAMETER_COUNT
    copy(values_of(&core.state.settings), saved.parameters, PARAMETER_COUNT)
    save_own(&core.state.own, &core.state.track, &saved)
    save_camera(&core.state.track.camera, &core.state.gravity, &saved, &supplement)
    save_flight(&core.state, core.clock.now_ns, &saved, &supplement)
    save_clock(&core.clock.discipline, &supplement)
    store_supplement(&supplement, &saved)
    send_checkpoint(core, &saved)
    timetable.checkpoint_wanted, timetable.unsaved_delta_v = False, Vec(0, 0, 0)
    timetable.checkpoint_due_ns = core.clock.now_ns + nanoseconds(core.state.settings.checkpoint_period_s)


cdef inline bint read_settings(const CheckpointPacket* saved, Settings* settings) noexcept nogil:
    cdef int index
    set_defaults(settings)
    if saved.parameter_count > PARAMETER_COUNT:
        return False
    for index in range(saved.parameter_count):
        if not set_value(settings, index, saved.parameters[index]):
            return False
    return find_misfit(settings, False) == 0


cdef inline bint are_past(const int64_t* times_ns, int count, int64_t time_ns) noexcept nogil:
    cdef int i
    for i in range(count):
        if not 0 <= times_ns[i] <= time_ns:
            return False
    return True


cdef inline bint is_loadable(const CheckpointPacket* saved, int64_t time_ns) noexcept nogil:
    """Whatever the core indexes or subtracts with. Unsound numbers end in a restart of their filter."""
    cdef Settings settings
    return (saved.version == CHECKPOINT_VERSION and read_settings(saved, &settings)
            and is_clock_rate(saved.clock_rate) and saved.mode < MODE_COUNT
            and saved.pose_size in (0, ATTITUDE_STATES, JOINT_STATES)
            and (saved.pose_size < JOINT_STATES or is_orbit(load_state(saved.orbit)))
            and saved.camera_size in (0, 6, SAVED_CAMERA_STATES)
            and saved.legs[0] <= MAX_LEGS and saved.legs[1] < max(saved.legs[0], 1)
            and are_past(saved.orbit_times_ns, 2, time_ns) and are_past(saved.pose_times_ns, 2, time_ns)
            and are_past(saved.camera_times_ns, 3, time_ns) and are_past(&saved.mode_time_ns, 1, time_ns))


cdef inline void load_checkpoint(const CheckpointPacket* saved, int64_t time_ns, Core* core) noexcept nogil:
    cdef Guarded* state = &core.state
    cdef Journal journal  # Loading has nothing to report.
    cdef Context context = open_context(core, &journal)
    cdef Supplement supplement = supplement_of(saved)
    wipe_guarded(core)
    read_settings(saved, &state.settings)
    memcpy(state.recent_commands, saved.recent_commands, sizeof(saved.recent_commands))
    load_own(saved, &state.own, &state.track.lidar)
    load_camera(saved, &supplement, &context, &state.track.camera)
    state.track.handed_over = is_joined(&state.own.attitude) and not is_running(&state.track.camera) and (
        <int>state.settings.filter == FILTER_ROE)
    load_flight(saved, &supplement, time_ns, state, &journal)
    seal(core, True)


cdef inline void recover(Core* core) noexcept nogil:
    """Fall back on the last checkpoint, or on nothing."""
    cdef CheckpointPacket saved
    cdef int64_t time_ns = time_of(core.saved.packet)
    cdef bint usable = (is_whole(core.saved.packet, CHECKPOINT_BYTES)
                        and unpack_checkpoint(core.saved.packet, &saved) and is_loadable(&saved, time_ns))
    if usable:
        load_checkpoint(&saved, time_ns, core)
    else:
        wipe_guarded(core)
        seal(core, True)
    send_event(core, EVENT_STATE_CORRUPTED, usable)
