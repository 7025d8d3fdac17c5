# One cycle: the samples that are due, the major cycle's work if it is one, control, and telemetry.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t

from fsw.core.control.control cimport allow_for_burn, control
from fsw.core.control.modes cimport Craft, lidar_leads, step_modes
from fsw.core.executive.checkpoint cimport is_loadable, load_checkpoint, write_checkpoint
from fsw.core.executive.state cimport Core, Major, Minor, craft_of, fold, seal, wipe_sealed
from fsw.core.link.downlink cimport Downlink, raise_event, send, send_at, single
from fsw.core.link.framing cimport is_whole
from fsw.core.link.inbox cimport Sample, count_due, discard
from fsw.core.math.elementary cimport nanoseconds, seconds
from fsw.core.math.ud cimport variance_of
from fsw.core.math.vector cimport store
from fsw.core.nav.attitude cimport GYRO_BIAS, TURN, Pose
from fsw.core.nav.major cimport navigate, restart_navigation
from fsw.core.nav.navigator cimport Navigator, advance_pose, gyro_patience, take_sample
from fsw.core.orbit.earth cimport MAX_COAST_S
from relnav_codec cimport *

cdef enum:
    GNSS_STALE_S = 180


cdef inline void recover(Core* core) noexcept nogil:
    """Fall back on the last checkpoint, or on nothing."""
    cdef CheckpointPacket saved
    cdef int64_t time_ns = get_int64(&core.saved.packet[6])
    cdef bint usable = (is_whole(core.saved.packet, CHECKPOINT_BYTES)
                        and unpack_checkpoint(core.saved.packet, &saved) and is_loadable(&saved, time_ns))
    if usable:
        load_checkpoint(&saved, time_ns, core)
    else:
        wipe_sealed(core)
        seal(core, True)
    raise_event(&core.out, EVENT_STATE_CORRUPTED, usable)


cdef inline void check_minor(Core* core) noexcept nogil:
    if fold(&core.minor, sizeof(Minor)) != core.minor_seal:
        recover(core)


cdef inline void check_major(Core* core) noexcept nogil:
    if fold(&core.major, sizeof(Major)) != core.major_seal:
        recover(core)


cdef inline void forget_if_long_asleep(Core* core) noexcept nogil:
    cdef Navigator* nav = &core.minor.nav
    if nav.orbit.known and seconds(core.out.now_ns - nav.orbit.time_ns) > MAX_COAST_S:
        restart_navigation(nav, &core.major.camera, &core.minor.settings)
        nav.orbit.known = False
        nav.cue_count = 0
        raise_event(&core.out, EVENT_FILTER_RESTARTED, 0)


cdef inline void take_due_samples(Core* core) noexcept nogil:
    """In the order of their tags, but a gyro sample goes before those that fall within its interval."""
    cdef const Settings* settings = &core.minor.settings
    cdef const Sample* samples = &core.inbox.samples[0]
    cdef Navigator* nav = &core.minor.nav
    cdef int64_t patience_ns = nanoseconds(gyro_patience(settings))
    cdef unsigned int due = count_due(&core.inbox, core.out.now_ns), ahead = 0, i
    for i in range(due):
        while ahead <= i or (ahead < due and nav.gyro_ns < samples[i].time_ns
                             and samples[ahead].time_ns - samples[i].time_ns < patience_ns):
            if samples[ahead].identification == GYRO_ID:
                take_sample(nav, settings, &samples[ahead], &core.out)
            ahead += 1
        if samples[i].identification != GYRO_ID:
            take_sample(nav, settings, &samples[i], &core.out)
    discard(&core.inbox, due)
    # The attitude waits for the gyro, which may run behind the clock, but not for ever.
    advance_pose(nav, settings, core.out.now_ns - patience_ns, False)


cdef inline void watch_sensors(const Settings* settings, Downlink* out) noexcept nogil:
    """Health is judged by the last sample that was fused, not by the last that arrived."""
    cdef double limit
    cdef uint8_t bit
    cdef bint stale
    cdef int sensor
    for sensor in range(SENSOR_COUNT):
        bit = 1 << sensor
        if sensor == SENSOR_MANOEUVRE or not out.ever_fused & bit:
            continue
        limit = (settings.camera_stale_s if sensor == SENSOR_CAMERA else GNSS_STALE_S if sensor == SENSOR_GNSS
                 else max(settings.lidar_stale_s, gyro_patience(settings)))
        stale = seconds(out.now_ns - out.fused_ns[sensor]) > limit
        if stale != (out.counters.stale & bit != 0):
            out.counters.stale ^= bit
            raise_event(out, EVENT_SENSOR_STALE if stale else EVENT_SENSOR_BACK, sensor)


cdef inline void send_attitude(const Pose* pose, Downlink* out) noexcept nogil:
    cdef AttitudePacket fields
    cdef int axis
    store(pose.attitude.axis, fields.quaternion)
    fields.quaternion[3] = pose.attitude.w
    for axis in range(3):
        fields.sigma_rad[axis] = single(sqrt(variance_of(&pose.factors, TURN + axis)))
        fields.gyro_bias_radps[axis] = single(pose.state[GYRO_BIAS + axis])
    send_at(out, ATTITUDE_ID, pose.time_ns, pack_attitude(&fields, out.packet))


cdef inline void run_major(Core* core, const Craft* craft) noexcept nogil:
    cdef Downlink* out = &core.out
    navigate(craft.nav, craft.camera, &core.major.first, craft.settings,
             lidar_leads(craft.guidance, craft.settings), out)
    if craft.nav.solution.valid:
        allow_for_burn(craft, &core.minor.firing)
        send(out, NAVIGATION_ID, pack_navigation(&craft.nav.solution.fields, out.packet))
    if craft.nav.pose.factors.size:
        send_attitude(&craft.nav.pose, out)
    step_modes(craft)
    watch_sensors(craft.settings, out)
    send(out, HOUSEKEEPING_ID, pack_housekeeping(&out.counters, out.packet))


cdef inline int64_t next_on_grid(int64_t due_ns, int64_t now_ns, int64_t period) noexcept nogil:
    """Keep the phase through skipped cycles. A time that was never set takes its phase from now."""
    return now_ns + period if due_ns == 0 else due_ns + ((now_ns - due_ns) // period + 1) * period


cdef inline void checkpoint_if_due(Core* core) noexcept nogil:
    cdef Minor* minor = &core.minor
    cdef double period = minor.settings.checkpoint_period_s
    cdef bint burned = core.major.camera.burn_ns > minor.checkpoint_due_ns - nanoseconds(period)
    cdef bint cannot_wait = minor.major_due_ns > minor.checkpoint_due_ns
    if minor.checkpoint_wanted or period > 0 and (burned or cannot_wait):
        write_checkpoint(core)
        minor.checkpoint_wanted = False
        minor.checkpoint_due_ns = core.out.now_ns + nanoseconds(period)


cdef inline void run_cycle(Core* core, int64_t time_ns) noexcept nogil:
    cdef Downlink* out = &core.out
    cdef Craft craft = craft_of(core)
    if time_ns < out.now_ns + core.clock.ticking:
        raise_event(out, EVENT_TICK_REFUSED, seconds(time_ns - out.now_ns))
        return
    out.now_ns = time_ns
    core.clock.ticking = True
    core.clock.trusted |= core.clock.newest_tag_ns > 0
    check_minor(core)
    cdef bint major = time_ns >= core.minor.major_due_ns or craft.settings.major_cycles == 1
    if major:
        check_major(core)
        forget_if_long_asleep(core)
        core.minor.major_due_ns = next_on_grid(
            core.minor.major_due_ns, time_ns, <int64_t>craft.settings.major_cycles * core.clock.period_ns)
    take_due_samples(core)
    if major:
        run_major(core, &craft)
    control(&craft, &core.minor.firing, major)
    cdef CycleEndPacket end = CycleEndPacket(core.clock.cycle, core.input_bytes, out.counters.bad_frames)
    core.clock.cycle += 1
    if major:
        checkpoint_if_due(core)
    seal(core, major)
    send(out, CYCLE_END_ID, pack_cycle_end(&end, out.packet))
