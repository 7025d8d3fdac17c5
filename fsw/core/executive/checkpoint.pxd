# Checkpoints: the state as a packet, field by field, so that any board and any later release can read it.
#
# The periodic terms and the burns to come are left out. A restarted core flies on without the terms, and
# plans its burns again.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from fsw.core.executive.camera_checkpoint cimport SavedCamera, load_camera, save_camera
from fsw.core.executive.flight_checkpoint cimport ELLIPTIC, EQUINOCTIAL, TARGET_BURNT, latches_of, load_flight
from fsw.core.executive.flight_checkpoint cimport save_flight
from fsw.core.executive.integrity cimport seal, wipe_guarded
from fsw.core.executive.roster_checkpoint cimport is_loadable_roster, load_roster, save_roster
from fsw.core.executive.settings cimport find_misfit, set_defaults, set_value, values_of
from fsw.core.executive.state cimport Core, Guarded, Saved, Timetable, is_clock_rate, open_context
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
from fsw.core.own.attitude cimport ATTITUDE_STATES, BODY_STATES, GYRO_BIAS, Attitude, forget_history
from fsw.core.own.attitude cimport has_attitude
from fsw.core.own.orbit cimport GravityTerms, OwnOrbit
from fsw.core.own.own cimport Own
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
    # Core version 1 kept a second solution at about half the range within three sigmas, by its credit.
    camera.range_sigma = max(more.range_sigma, sqrt(clamp(saved.rival_credit, 0, 1)) / 6)
    memcpy(camera.times_ns, saved.camera_times_ns, sizeof(camera.times_ns))
    copy(saved.camera, camera.state, SAVED_CAMERA_STATES)
    copy(saved.camera_factors, camera.factors, SAVED_CAMERA_FACTORS)
    copy(more.camera, &camera.state[SAVED_CAMERA_STATES], CAMERA_STATES - SAVED_CAMERA_STATES)
    copy(more.camera_factors, &camera.factors[SAVED_CAMERA_FACTORS], CAMERA_FACTORS - SAVED_CAMERA_FACTORS)
    load_camera(&camera, saved.gravity_terms, context, filter)


cdef inline void send_tracks(Core* core, const SavedTracksPacket* tracks) noexcept nogil:
    """Before a checkpoint, and kept like it. NULL if that has none."""
    cdef Saved* kept = &core.saved
    kept.with_tracks = kept.tracks_offered = False
    if tracks != NULL:
        kept.with_tracks = pack_saved_tracks(tracks, kept.tracks)
        send(core, kept.tracks, SAVED_TRACKS_ID, kept.with_tracks)


cdef inline void write_tracks(Core* core) noexcept nogil:
    cdef SavedTracksPacket tracks
    if core.state.has_roster:
        save_roster(&core.state, core.clock.now_ns, &tracks)
    send_tracks(core, &tracks if core.state.has_roster else NULL)


cdef inline void offer_tracks(Saved* kept, const uint8_t* packet) noexcept nogil:
    memcpy(kept.tracks, packet, SAVED_TRACKS_BYTES)
    kept.with_tracks, kept.tracks_offered = False, True


cdef inline bint read_tracks(const Saved* kept, int64_t time_ns, SavedTracksPacket* tracks) noexcept nogil:
    """False unless they are sound, and of the checkpoint of this time."""
    return (is_whole(kept.tracks, SAVED_TRACKS_BYTES) and time_of(kept.tracks) == time_ns
            and unpack_saved_tracks(kept.tracks, tracks) and is_loadable_roster(tracks, time_ns))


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
    save_chosen(&core.state.track.camera, &core.state.gravity, &saved, &supplement)
    save_flight(&core.state, core.clock.now_ns, &saved, &supplement)
    save_clock(&core.clock.discipline, &supplement)
    store_supplement(&supplement, &saved)
    write_tracks(core)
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


cdef inline void load_checkpoint(const CheckpointPacket* saved, const SavedTracksPacket* tracks,
                                 int64_t time_ns, Core* core) noexcept nogil:
    """`tracks` may be NULL."""
    cdef Guarded* state = &core.state
    cdef Journal journal  # Loading has nothing to report.
    cdef Context context = open_context(core, &journal)
    cdef Supplement supplement = supplement_of(saved)
    wipe_guarded(core)
    read_settings(saved, &state.settings)
    memcpy(state.recent_commands, saved.recent_commands, sizeof(saved.recent_commands))
    load_own(saved, &state.own, &state.track.lidar)
    load_chosen(saved, &supplement, &context, &state.track.camera)
    if tracks != NULL:
        load_roster(tracks, time_ns, saved.gravity_terms, &context, state)
    state.track.handed_over = is_joined(&state.own.attitude) and not is_running(&state.track.camera) and (
        <int>state.settings.filter == FILTER_ROE)
    load_flight(saved, &supplement, time_ns, state, &journal)
    seal(core, True)


cdef inline void recover(Core* core) noexcept nogil:
    """Fall back on the last checkpoint, or on nothing."""
    cdef CheckpointPacket saved
    cdef SavedTracksPacket tracks
    cdef int64_t time_ns = time_of(core.saved.packet)
    cdef bint usable = (is_whole(core.saved.packet, CHECKPOINT_BYTES)
                        and unpack_checkpoint(core.saved.packet, &saved) and is_loadable(&saved, time_ns))
    cdef bint with_tracks = usable and core.saved.with_tracks and read_tracks(&core.saved, time_ns, &tracks)
    if usable:
        load_checkpoint(&saved, &tracks if with_tracks else NULL, time_ns, core)
    else:
        wipe_guarded(core)
        seal(core, True)
    send_event(core, EVENT_STATE_CORRUPTED, usable)
