# The released `checkpoint` packet, to and from the flight state. It has the parameters, the chaser's own
# state, one filter of the chosen track, and the essentials of guidance and of the safety monitor
# (flight.pxd).

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from fsw.core.health.divergence cimport new_monitor
from fsw.core.math cimport clamp, column_start, copy, load, load_quaternion, store, store_quaternion
from fsw.core.orbit.earth cimport State, load_state, store_state
from fsw.core.orbit.elements cimport is_orbit
from fsw.core.own.attitude cimport ATTITUDE_STATES, BODY_STATES, GYRO_BIAS, Attitude, forget_history
from fsw.core.own.attitude cimport has_attitude
from fsw.core.own.clock cimport Clock, is_clock_rate
from fsw.core.own.orbit cimport GravityTerms, OwnOrbit
from fsw.core.own.own cimport Own
from fsw.core.parameters.settings cimport are_valid, set_defaults, values_of
from fsw.core.storage.released.camera cimport SavedCamera, load_camera, save_camera
from fsw.core.storage.released.flight cimport ELLIPTIC, EQUINOCTIAL, TARGET_BURNT, latches_of, load_flight
from fsw.core.storage.released.flight cimport save_flight
from fsw.core.storage.released.supplement cimport save_clock, store_supplement, supplement_of
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.camera.hypothesis cimport CAMERA_FACTORS
from fsw.core.tracking.camera.workspace cimport CameraFilter, is_running
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.filter cimport LidarFilter, is_joined
from fsw.core.tracking.lidar.model cimport JOINT_STATES, POSITION
from fsw.core.tracking.model cimport CAMERA_STATES
from fsw.core.tracking.track cimport Track
from relnav_codec cimport *

cdef enum:
    SAVED_CAMERA_STATES = 9  # The others are in the supplement.
    SAVED_CAMERA_FACTORS = 45


cdef inline void save_own(const Own* own, const Track* track, CheckpointPacket* saved) noexcept nogil:
    """The LIDAR filter shares the attitude's factors, and is saved with them unless it is only on trial."""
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


cdef inline void save_chosen(const CameraFilter* filter, const GravityTerms* gravity, CheckpointPacket* saved,
                             Supplement* more) noexcept nogil:
    cdef SavedCamera camera
    save_camera(filter, &camera)
    if camera.size == 0:
        return
    saved.camera_size, more.camera_size = min(camera.size, <int>SAVED_CAMERA_STATES), camera.size
    memcpy(saved.camera_times_ns, camera.times_ns, sizeof(camera.times_ns))
    saved.camera_rate_radps, saved.gravity_terms = camera.rate, gravity.count
    more.swing_share, more.range_sigma = camera.swing_share, camera.range_sigma
    copy(camera.state, saved.camera, SAVED_CAMERA_STATES)
    copy(camera.factors, saved.camera_factors, SAVED_CAMERA_FACTORS)
    copy(&camera.state[SAVED_CAMERA_STATES], more.camera, CAMERA_STATES - SAVED_CAMERA_STATES)
    copy(&camera.factors[SAVED_CAMERA_FACTORS], more.camera_factors, CAMERA_FACTORS - SAVED_CAMERA_FACTORS)


cdef inline void load_chosen(const CheckpointPacket* saved, const Supplement* more, const Context* context,
                             CameraFilter* filter) noexcept nogil:
    cdef SavedCamera camera
    cdef int latches = latches_of(more)
    camera.size, camera.rate = saved.camera_size, saved.camera_rate_radps
    camera.swing_share = more.swing_share
    if camera.size == SAVED_CAMERA_STATES:
        camera.size = <int>clamp(more.camera_size, SAVED_CAMERA_STATES, CAMERA_STATES)
    camera.equinoctial, camera.elliptic = latches & EQUINOCTIAL != 0, latches & ELLIPTIC != 0
    camera.target_burnt = latches & TARGET_BURNT != 0
    # Core version 1 kept the weight of a second solution, at about half the range. Put that within 3σ.
    camera.range_sigma = max(more.range_sigma, sqrt(clamp(saved.rival_credit, 0, 1)) / 6)
    memcpy(camera.times_ns, saved.camera_times_ns, sizeof(camera.times_ns))
    copy(saved.camera, camera.state, SAVED_CAMERA_STATES)
    copy(saved.camera_factors, camera.factors, SAVED_CAMERA_FACTORS)
    copy(more.camera, &camera.state[SAVED_CAMERA_STATES], CAMERA_STATES - SAVED_CAMERA_STATES)
    copy(more.camera_factors, &camera.factors[SAVED_CAMERA_FACTORS], CAMERA_FACTORS - SAVED_CAMERA_FACTORS)
    load_camera(&camera, saved.gravity_terms, context, filter)


cdef inline void save_state(const FlightState* state, const Clock* clock,
                            CheckpointPacket* saved) noexcept nogil:
    cdef const Track* track = &state.tracking.tracks[state.tracking.chosen]
    cdef Supplement supplement
    memset(saved, 0, sizeof(CheckpointPacket))
    memset(&supplement, 0, sizeof(Supplement))
    saved.version, saved.cycle, saved.clock_rate = CHECKPOINT_VERSION, clock.cycle, clock.rate
    memcpy(saved.recent_commands, state.recent_commands, sizeof(saved.recent_commands))
    saved.parameter_count = min(<int>PARAMETER_COUNT, <int>PARAMETER_SLOTS)
    copy(<const double*>&state.settings, saved.parameters, saved.parameter_count)
    save_own(&state.own, track, saved)
    save_chosen(&track.camera, &state.gravity, saved, &supplement)
    save_flight(state, clock.now_ns, saved, &supplement)
    save_clock(&clock.discipline, &supplement)
    store_supplement(&supplement, saved)


cdef inline bint read_settings(const CheckpointPacket* saved, Settings* settings) noexcept nogil:
    set_defaults(settings)
    if saved.parameter_count > min(<int>PARAMETER_COUNT, <int>PARAMETER_SLOTS):
        return False
    copy(saved.parameters, values_of(settings), saved.parameter_count)
    return are_valid(settings)


cdef inline bint are_past(const int64_t* times_ns, int count, int64_t time_ns) noexcept nogil:
    cdef int i
    for i in range(count):
        if not 0 <= times_ns[i] <= time_ns:
            return False
    return True


cdef inline bint is_loadable(const CheckpointPacket* saved, int64_t time_ns) noexcept nogil:
    """Checks every index, size and time. Other values that are unsound end in a restart of their filter."""
    cdef Settings settings
    return (saved.version == CHECKPOINT_VERSION and read_settings(saved, &settings)
            and is_clock_rate(saved.clock_rate) and saved.mode < MODE_COUNT
            and saved.pose_size in (0, ATTITUDE_STATES, JOINT_STATES)
            and (saved.pose_size < JOINT_STATES or is_orbit(load_state(saved.orbit)))
            and saved.camera_size in (0, 6, SAVED_CAMERA_STATES)
            and saved.legs[0] <= MAX_LEGS and saved.legs[1] < max(saved.legs[0], 1)
            and are_past(saved.orbit_times_ns, 2, time_ns) and are_past(saved.pose_times_ns, 2, time_ns)
            and are_past(saved.camera_times_ns, 3, time_ns) and are_past(&saved.mode_time_ns, 1, time_ns))


cdef inline void load_state_from(const CheckpointPacket* saved, const Context* context,
                                 FlightState* state) noexcept nogil:
    """Into a wiped state, whose chosen track is at index 0. The context has the time of the packet."""
    cdef Track* track = &state.tracking.tracks[0]
    cdef Supplement supplement = supplement_of(saved)
    read_settings(saved, &state.settings)
    memcpy(state.recent_commands, saved.recent_commands, sizeof(saved.recent_commands))
    load_own(saved, &state.own, &track.lidar)
    load_chosen(saved, &supplement, context, &track.camera)
    track.handed_over = is_joined(&state.own.attitude) and not is_running(&track.camera) and (
        <int>state.settings.filter == FILTER_ROE)
    load_flight(saved, &supplement, context.now_ns, state)
