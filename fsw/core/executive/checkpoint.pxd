# Checkpoints: the state as a packet, field by field, so that any board and any later release can read it.
#
# The buffer of bearings, the periodic terms and the planned burns are left out. A restarted core flies on
# without the first two, and plans its burns again.

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from fsw.core.control.modes cimport Guidance
from fsw.core.executive.settings cimport find_misfit, set_defaults, set_value, values_of
from fsw.core.executive.state cimport Core, seal, wipe_sealed
from fsw.core.link.downlink cimport send
from fsw.core.link.inbox cimport is_orbit
from fsw.core.math.elementary cimport clamp, square
from fsw.core.math.matrix cimport copy
from fsw.core.math.quaternion cimport Quaternion
from fsw.core.math.ud cimport column_start
from fsw.core.math.vector cimport Vec, load, store
from fsw.core.nav.attitude cimport ATTITUDE_STATES, GYRO_BIAS, POSE_STATES, Pose, forget_history
from fsw.core.nav.camera_filter cimport CameraFilter, Run, change_terms, follow_chaser, is_running, prepare
from fsw.core.nav.lidar cimport has_lidar_states, kick_target
from fsw.core.nav.model cimport CAMERA_STATES
from fsw.core.nav.monitor cimport new_monitor
from fsw.core.nav.navigator cimport Navigator
from fsw.core.nav.own_orbit cimport OwnOrbit
from fsw.core.orbit.earth cimport State
from relnav_codec cimport *

cdef extern from *:
    const double UNSAVED_THRUST_MPS "0.3"  # What the thrusters may have done since the checkpoint.


cdef inline void save_navigator(const Navigator* nav, CheckpointPacket* saved) noexcept nogil:
    cdef const Pose* pose = &nav.pose
    if nav.orbit.known:
        saved.orbit_times_ns[0], saved.orbit_times_ns[1] = nav.orbit.time_ns, nav.orbit.fix_ns
        store(nav.orbit.state.position, saved.orbit)
        store(nav.orbit.state.velocity, &saved.orbit[3])
    if pose.factors.size == 0:
        return
    saved.pose_size = pose.factors.size
    saved.pose_times_ns[0], saved.pose_times_ns[1] = pose.time_ns, nav.lidar_monitor.fused_ns
    store(pose.attitude.axis, saved.quaternion)
    saved.quaternion[3] = pose.attitude.w
    copy(pose.state, saved.pose, POSE_STATES)
    store(pose.gyro, saved.pose)
    copy(pose.factors.packed, saved.pose_factors, column_start(pose.factors.size))


cdef inline void load_navigator(const CheckpointPacket* saved, Navigator* nav) noexcept nogil:
    cdef Pose* pose = &nav.pose
    cdef State state = State(load(saved.orbit), load(&saved.orbit[3]))
    nav.orbit = OwnOrbit(is_orbit(state), saved.orbit_times_ns[0], state, saved.orbit_times_ns[1], 0)
    pose.factors.size = saved.pose_size
    pose.time_ns = nav.gyro_ns = saved.pose_times_ns[0]
    nav.lidar_monitor = new_monitor(saved.pose_times_ns[1], True)
    pose.attitude = Quaternion(load(saved.quaternion), saved.quaternion[3])
    pose.gyro = load(saved.pose)
    copy(&saved.pose[GYRO_BIAS], &pose.state[GYRO_BIAS], POSE_STATES - GYRO_BIAS)
    copy(saved.pose_factors, pose.factors.packed, column_start(saved.pose_size))
    forget_history(pose)


cdef inline void save_camera(const CameraFilter* camera, CheckpointPacket* saved) noexcept nogil:
    if not is_running(camera):
        return
    saved.camera_size = camera.estimate.factors.size
    saved.camera_times_ns[0], saved.camera_times_ns[1] = camera.estimate.time_ns, camera.epoch_ns
    saved.camera_times_ns[2] = camera.monitor.fused_ns
    saved.camera_rate_radps = camera.first_rate
    saved.rival_credit = camera.fit.rival.credit
    saved.gravity_terms = camera.term_count
    copy(camera.estimate.state, saved.camera, CAMERA_STATES)
    copy(camera.estimate.factors.packed, saved.camera_factors, column_start(saved.camera_size))


cdef inline void load_camera(const CheckpointPacket* saved, Core* core) noexcept nogil:
    cdef CameraFilter* camera = &core.major.camera
    if saved.camera_size == 0 or not core.minor.nav.orbit.known:
        return
    camera.estimate.factors.size = saved.camera_size
    camera.settled_ns, camera.epoch_ns = saved.camera_times_ns[0], saved.camera_times_ns[1]
    camera.monitor = new_monitor(saved.camera_times_ns[2], True)
    camera.first_rate = saved.camera_rate_radps
    camera.fit.rival.credit = clamp(saved.rival_credit, 0, 1)
    copy(saved.camera, camera.estimate.state, saved.camera_size)
    copy(saved.camera_factors, camera.estimate.factors.packed, column_start(saved.camera_size))
    cdef Run run = prepare(camera, &core.minor.settings, &core.minor.nav.orbit, &core.out)
    follow_chaser(&run, camera.settled_ns)
    if saved.gravity_terms:
        change_terms(&run)


cdef inline void save_guidance(const Guidance* guidance, CheckpointPacket* saved) noexcept nogil:
    saved.mode, saved.mode_time_ns, saved.delta_v_mps = guidance.mode, guidance.mode_ns, guidance.delta_v
    saved.flags[0], saved.flags[1] = guidance.thrust_enabled, guidance.rendezvous
    saved.flags[2] = guidance.must_retreat
    saved.legs[0], saved.legs[1] = guidance.slope.count, guidance.slope.index
    memcpy(saved.plan, guidance.slope.legs, sizeof(saved.plan))


cdef inline void load_guidance(const CheckpointPacket* saved, Guidance* guidance) noexcept nogil:
    guidance.mode, guidance.mode_ns, guidance.delta_v = saved.mode, saved.mode_time_ns, saved.delta_v_mps
    guidance.thrust_enabled, guidance.rendezvous = saved.flags[0] != 0, saved.flags[1] != 0
    guidance.must_retreat = saved.flags[2] != 0
    guidance.slope.count, guidance.slope.index = saved.legs[0], saved.legs[1]
    memcpy(guidance.slope.legs, saved.plan, sizeof(saved.plan))


cdef inline void send_checkpoint(Core* core, const CheckpointPacket* saved) noexcept nogil:
    """It is also kept, for the runtime to store and for the core to fall back on."""
    if send(&core.out, CHECKPOINT_ID, pack_checkpoint(saved, core.out.packet)):
        memcpy(core.saved.packet, core.out.packet, CHECKPOINT_BYTES)
        core.saved.fresh = not saved.restored


cdef inline void write_checkpoint(Core* core) noexcept nogil:
    cdef CheckpointPacket saved
    memset(&saved, 0, sizeof(CheckpointPacket))
    saved.version = CHECKPOINT_VERSION
    saved.cycle, saved.clock_rate = core.clock.cycle, core.clock.rate
    memcpy(saved.recent_commands, core.minor.recent_commands, sizeof(saved.recent_commands))
    saved.parameter_count = PARAMETER_COUNT
    copy(values_of(&core.minor.settings), saved.parameters, PARAMETER_COUNT)
    save_navigator(&core.minor.nav, &saved)
    save_camera(&core.major.camera, &saved)
    save_guidance(&core.minor.guidance, &saved)
    send_checkpoint(core, &saved)


cdef inline bint read_settings(const CheckpointPacket* saved, Settings* settings) noexcept nogil:
    cdef int index
    set_defaults(settings)
    if saved.parameter_count > PARAMETER_COUNT:
        return False
    for index in range(saved.parameter_count):
        if not set_value(settings, index, saved.parameters[index]):
            return False
    return find_misfit(settings) == 0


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
            and 1e-3 <= saved.clock_rate <= 1e4 and saved.mode < MODE_COUNT
            and saved.pose_size in (0, ATTITUDE_STATES, POSE_STATES)
            and (saved.pose_size < POSE_STATES or is_orbit(State(load(saved.orbit), load(&saved.orbit[3]))))
            and saved.camera_size in (0, 6, CAMERA_STATES)
            and saved.legs[0] <= MAX_LEGS and saved.legs[1] < max(saved.legs[0], 1)
            and are_past(saved.orbit_times_ns, 2, time_ns) and are_past(saved.pose_times_ns, 2, time_ns)
            and are_past(saved.camera_times_ns, 3, time_ns) and are_past(&saved.mode_time_ns, 1, time_ns))


cdef inline void load_checkpoint(const CheckpointPacket* saved, int64_t time_ns, Core* core) noexcept nogil:
    wipe_sealed(core)
    read_settings(saved, &core.minor.settings)
    memcpy(core.minor.recent_commands, saved.recent_commands, sizeof(saved.recent_commands))
    load_navigator(saved, &core.minor.nav)
    load_camera(saved, core)
    load_guidance(saved, &core.minor.guidance)
    if has_lidar_states(&core.minor.nav.pose) and core.minor.guidance.thrust_enabled:
        kick_target(&core.minor.nav.pose, 0, Vec(0, 0, 0), square(UNSAVED_THRUST_MPS))
    core.minor.major_due_ns = time_ns  # The next cycle is a major one, and later ones keep their phase.
    core.out.mode = saved.mode
    seal(core, True)
