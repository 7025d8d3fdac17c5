# One cycle. Data passes through it once: samples, own state, track, guidance, supervisor, telemetry.

from libc.stdint cimport int64_t

from fsw.core.executive.checkpoint cimport recover, write_checkpoint
from fsw.core.executive.control cimport control, step_modes
from fsw.core.executive.integrity cimport major_checksum, minor_checksum, seal
from fsw.core.executive.navigation cimport forget_if_long_asleep, navigate
from fsw.core.executive.routing cimport take_due_samples
from fsw.core.executive.state cimport Core, Timetable
from fsw.core.executive.telemetry cimport publish, send_cycle_end, send_event, send_housekeeping
from fsw.core.health.journal cimport Journal
from fsw.core.health.staleness cimport watch_sensors
from fsw.core.math.elementary cimport nanoseconds, seconds
from relnav_codec cimport EVENT_TICK_REFUSED, Settings


cdef inline void check_minor(Core* core) noexcept nogil:
    if minor_checksum(&core.state) != core.minor_seal:
        recover(core)


cdef inline void check_major(Core* core) noexcept nogil:
    if major_checksum(&core.state) != core.major_seal:
        recover(core)


cdef inline void report_health(Core* core) noexcept nogil:
    cdef Journal journal
    journal.count = 0
    watch_sensors(&core.health, &core.state.settings, core.clock.now_ns, &journal)
    publish(core, &journal)
    send_housekeeping(core)


cdef inline int64_t next_on_grid(int64_t due_ns, int64_t now_ns, int64_t period) noexcept nogil:
    """Keep the phase through skipped cycles. A time that was never set takes its phase from now."""
    return now_ns + period if due_ns == 0 else due_ns + ((now_ns - due_ns) // period + 1) * period


cdef inline void checkpoint_if_due(Core* core) noexcept nogil:
    cdef Timetable* timetable = &core.state.timetable
    cdef double period = core.state.settings.checkpoint_period_s
    cdef bint burned = core.state.track.camera.burn_ns > timetable.checkpoint_due_ns - nanoseconds(period)
    cdef bint cannot_wait = timetable.major_due_ns > timetable.checkpoint_due_ns
    if timetable.checkpoint_wanted or period > 0 and (burned or cannot_wait):
        write_checkpoint(core)
        timetable.checkpoint_wanted = False
        timetable.checkpoint_due_ns = core.clock.now_ns + nanoseconds(period)


cdef inline bint begin_cycle(Core* core, int64_t time_ns) noexcept nogil:
    """Set the clock and check the state. True if the cycle is a major one."""
    cdef Timetable* timetable = &core.state.timetable
    cdef const Settings* settings = &core.state.settings
    core.clock.now_ns, core.clock.ticking = time_ns, True
    core.clock.trusted |= core.clock.newest_tag_ns > 0
    check_minor(core)
    if time_ns < timetable.major_due_ns and settings.major_cycles != 1:
        return False
    check_major(core)
    forget_if_long_asleep(core)
    timetable.major_due_ns = next_on_grid(
        timetable.major_due_ns, time_ns, <int64_t>settings.major_cycles * core.clock.period_ns)
    return True


cdef inline void run_cycle(Core* core, int64_t time_ns) noexcept nogil:
    if time_ns < core.clock.now_ns + core.clock.ticking:
        send_event(core, EVENT_TICK_REFUSED, seconds(time_ns - core.clock.now_ns))
        return
    cdef bint major = begin_cycle(core, time_ns)
    take_due_samples(core)
    if major:
        navigate(core)
        step_modes(core)
        report_health(core)
    control(core, major)
    core.clock.cycle += 1
    if major:
        checkpoint_if_due(core)
    seal(core, major)
    send_cycle_end(core, core.clock.cycle - 1)
