# One cycle. Data passes through it once: samples, own state, track, guidance, supervisor, telemetry.

from libc.stdint cimport int64_t

from fsw.core.executive.checkpoint cimport recover, write_checkpoint
from fsw.core.executive.control cimport control
from fsw.core.executive.integrity cimport major_checksum, minor_checksum, seal
from fsw.core.executive.modes cimport interrupt_burn, step_modes
from fsw.core.executive.navigation cimport forget_if_long_asleep, navigate
from fsw.core.executive.routing cimport take_due_samples
from fsw.core.executive.state cimport Core, Guarded, Timetable, may_burn
from fsw.core.executive.telemetry cimport publish, send_cycle_end, send_event, send_housekeeping
from fsw.core.executive.timekeeping cimport advance_clock, discipline_clock
from fsw.core.guidance.modes cimport Firing
from fsw.core.guidance.requests cimport is_guided
from fsw.core.health.journal cimport Journal
from fsw.core.health.staleness cimport check_staleness
from fsw.core.math.elementary cimport nanoseconds, seconds
from fsw.core.math.vector cimport norm
from fsw.core.safety.pending cimport thrust_slack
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
    check_staleness(&core.health, &core.state.settings, core.clock.now_ns, &journal)
    publish(core, &journal)
    send_housekeeping(core)


cdef inline int64_t next_on_grid(int64_t due_ns, int64_t now_ns, int64_t period) noexcept nogil:
    """Keep the phase through skipped cycles. A time that was never set takes its phase from now."""
    return now_ns + period if due_ns == 0 else due_ns + ((now_ns - due_ns) // period + 1) * period


cdef inline void checkpoint_if_due(Core* core, bint major) noexcept nogil:
    """In each cycle of a burn, so that a restart neither loses nor doubles it. Feedback has some slack."""
    cdef Guarded* state = &core.state
    cdef Timetable* timetable = &state.timetable
    cdef double period = state.settings.checkpoint_period_s, unsaved = norm(timetable.unsaved_delta_v)
    cdef bint due = unsaved > 0 and (
        not is_guided(state.guidance.mode) or unsaved > thrust_slack(&state.track.solution, &state.settings))
    if major:
        due |= timetable.major_due_ns > timetable.checkpoint_due_ns
        due |= state.track.camera.burn_ns > timetable.checkpoint_due_ns - nanoseconds(period)
    if timetable.checkpoint_wanted or period > 0 and due:
        if not major:
            check_major(core)
        write_checkpoint(core)


cdef inline bint begin_cycle(Core* core, int64_t tick_ns) noexcept nogil:
    """Set the clock and check the state. True if the cycle is a major one."""
    cdef Timetable* timetable = &core.state.timetable
    cdef const Settings* settings = &core.state.settings
    cdef const Firing* firing = &core.state.guidance.firing
    check_minor(core)
    advance_clock(core, tick_ns)
    cdef int64_t time_ns = core.clock.now_ns
    if firing.active and time_ns >= firing.end_ns + core.clock.period_ns:
        interrupt_burn(core)  # By cycles that were missed.
    if time_ns < timetable.major_due_ns and settings.major_cycles != 1:
        return False
    check_major(core)
    forget_if_long_asleep(core)
    timetable.major_due_ns = next_on_grid(
        timetable.major_due_ns, time_ns, <int64_t>settings.major_cycles * core.clock.period_ns)
    return True


cdef inline void run_cycle(Core* core, int64_t tick_ns) noexcept nogil:
    if tick_ns < core.clock.tick_ns + core.clock.ticking:
        send_event(core, EVENT_TICK_REFUSED, seconds(tick_ns - core.clock.tick_ns))
        return
    cdef bint major = begin_cycle(core, tick_ns)
    discipline_clock(core, major)
    # Falling back after the thrust would fire it again, and a burn's audit may restart the camera filters.
    cdef bint about_a_burn = may_burn(&core.state, core.clock.now_ns) or core.state.own.thrust.check.open
    if about_a_burn and not major:
        check_major(core)
    take_due_samples(core)
    if major:
        navigate(core)
        step_modes(core)
        report_health(core)
    control(core, major)
    core.clock.cycle += 1
    checkpoint_if_due(core, major)
    seal(core, major or about_a_burn)
    send_cycle_end(core, core.clock.cycle - 1)
