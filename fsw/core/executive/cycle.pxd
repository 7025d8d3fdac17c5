# One cycle: the order of the stages, which cycles are major ones, and when a checkpoint is written.

from libc.stdint cimport int64_t

from fsw.core.actuation.actuators cimport Actuators
from fsw.core.executive.control cimport control
from fsw.core.executive.guidance cimport sequence_modes
from fsw.core.executive.modes cimport end_burn
from fsw.core.executive.navigation cimport forget_if_long_asleep, navigate
from fsw.core.executive.replay cimport begin_replayed_cycle, follow_flight
from fsw.core.executive.routing cimport take_due_samples
from fsw.core.executive.thrust_faults cimport check_thrust
from fsw.core.executive.state cimport Core, announce_event, may_burn, publish, save, seal, verify
from fsw.core.guidance.requests cimport Firing, is_guided
from fsw.core.health.staleness cimport check_staleness
from fsw.core.math cimport Vec, dot, nanoseconds, norm, seconds, subtract
from fsw.core.own.clock cimport Clock, advance_clock
from fsw.core.own.discipline cimport Discipline, agreed_time, drift_of, follow_tags
from fsw.core.safety.hazard cimport thrust_slack
from fsw.core.safety.state cimport read_ledger
from fsw.core.samples.intake cimport drop_early_samples
from fsw.core.storage.checkpoint cimport allow_for_outage
from fsw.core.storage.state cimport Timetable
from fsw.core.telemetry.reports cimport send_clock, send_cycle_end, send_housekeeping, send_resources
from fsw.core.tracking.table cimport chosen_track
from fsw.core.tracking.track cimport Track
from relnav_codec cimport EVENT_TICK_REFUSED, Settings


cdef inline int64_t next_on_grid(int64_t due_ns, int64_t now_ns, int64_t period) noexcept nogil:
    """The first time after now that keeps the phase of `due_ns`, or that of now if `due_ns` was never set."""
    return now_ns + period if due_ns == 0 else due_ns + ((now_ns - due_ns) // period + 1) * period


cdef inline void checkpoint_if_due(Core* core, bint major) noexcept nogil:
    """One is due at its period, in each cycle of a burn, once feedback has spent its slack, and when the
    camera filter has taken in an impulse. So a restart neither loses a burn nor flies it twice."""
    cdef const Timetable* timetable = &core.state.timetable
    cdef const Settings* settings = &core.state.settings
    cdef const Track* track = chosen_track(&core.state.tracking)
    cdef Vec unsaved = subtract(core.state.own.ledger.commanded.delta_v, timetable.saved_delta_v)
    cdef bint due = dot(unsaved, unsaved) > 0 and (
        not is_guided(core.state.guidance.mode) or norm(unsaved) > thrust_slack(&track.solution, settings))
    if major:
        due |= timetable.major_due_ns > timetable.checkpoint_due_ns
        due |= track.camera.burn_ns > timetable.checkpoint_due_ns - nanoseconds(settings.checkpoint_period_s)
    if timetable.checkpoint_wanted or settings.checkpoint_period_s > 0 and due:
        if not major:
            verify(core, True)
        save(core)


cdef inline bint begin_cycle(Core* core, int64_t tick_ns) noexcept nogil:
    """Check the state and advance the clock. Returns True if the cycle is a major one."""
    cdef Timetable* timetable = &core.state.timetable
    cdef const Settings* settings = &core.state.settings
    cdef const Firing* firing = &core.state.guidance.firing
    cdef Clock* clock = &core.clock
    verify(core, False)
    cdef int64_t slew_ns = advance_clock(clock, tick_ns)
    if timetable.major_due_ns:  # The major cycles keep their place among the ticks.
        timetable.major_due_ns += slew_ns
    if not clock.trusted and agreed_time(&clock.discipline):
        clock.trusted = True
        drop_early_samples(&core.samples.inbox, clock.now_ns, &core.telemetry.journal)
        publish(core)
    if timetable.restored_ns:
        allow_for_outage(&core.state, clock.now_ns)
    if firing.active and clock.now_ns >= firing.end_ns + clock.period_ns:  # Cycles were missed in a burn.
        end_burn(core)
    if clock.now_ns < timetable.major_due_ns and settings.major_cycles != 1:
        return False
    verify(core, True)
    forget_if_long_asleep(core)
    timetable.major_due_ns = next_on_grid(
        timetable.major_due_ns, clock.now_ns, <int64_t>settings.major_cycles * clock.period_ns)
    return True


cdef inline void discipline_clock(Core* core, bint major) noexcept nogil:
    """An offset is sent with every estimate, so that the ground can find the tick of each."""
    cdef Discipline* discipline = &core.clock.discipline
    cdef double period_s = core.state.settings.minor_period_s
    cdef bint voted = core.clock.trusted and follow_tags(discipline, core.clock.now_ns, period_s)
    if voted and discipline.voters >= 2 or major and discipline.offset_ns != 0:
        send_clock(&core.telemetry, core.clock.now_ns, discipline, drift_of(discipline, period_s))


cdef inline void run_cycle(Core* core, int64_t tick_ns) noexcept nogil:
    if tick_ns < core.clock.tick_ns + core.clock.ticking:
        announce_event(core, EVENT_TICK_REFUSED, seconds(tick_ns - core.clock.tick_ns))
        return
    cdef Actuators before
    cdef bint major = begin_cycle(core, tick_ns)
    discipline_clock(core, major)
    # A fall back after a burn would fly it again.
    cdef bint near_burn = may_burn(&core.state, core.clock.now_ns)
    if near_burn and not major:
        verify(core, True)
    if core.state.timetable.restored_ns:  # The major checksum has just failed.
        allow_for_outage(&core.state, core.clock.now_ns)
    if core.replay.active:
        begin_replayed_cycle(core)
    take_due_samples(core)
    if major:
        check_thrust(core)
    read_ledger(&core.state.safety, &core.state.own.ledger, core.state.tracking.chosen)
    if major:
        navigate(core)
        sequence_modes(core)
        check_staleness(&core.telemetry.health, &core.state.settings, core.clock.now_ns,
                        &core.telemetry.journal)
        publish(core)
        send_housekeeping(&core.telemetry, core.clock.now_ns)
    if core.replay.due:
        before = core.state.actuators
    control(core, major)
    if core.replay.due:
        follow_flight(core, &before)
    if major and core.state.vehicle.loaded:
        send_resources(&core.telemetry, core.clock.now_ns, &core.state.actuators, &core.state.settings)
    core.clock.cycle += 1
    checkpoint_if_due(core, major)
    seal(core, major or near_burn)
    send_cycle_end(&core.telemetry, &core.clock, core.input_bytes)
