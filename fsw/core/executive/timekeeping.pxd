# The clock in the cycle, in a checkpoint, and under the ground's command.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.executive.state cimport Clock, Core, Guarded
from fsw.core.executive.telemetry cimport publish, send_clock
from fsw.core.health.journal cimport Journal, note_sample
from fsw.core.math.elementary cimport clamp, nanoseconds, seconds
from fsw.core.own.clock cimport MOST_SLEW, Discipline, agreed_time, drift_of, follow_tags, slew_over
from fsw.core.samples.inbox cimport Sample, count_due
from fsw.core.samples.readings cimport sensor_of
from relnav_codec cimport OUTCOME_EARLY, SENSOR_COUNT, Supplement

cdef enum:
    STEERING = 1 << SENSOR_COUNT  # In the supplement's `clock_flags`, after a bit for each known sensor.
    MAX_EARLY_S = 30  # How far beyond the next tick a sample may be tagged, as it is after a stalled cycle.
    RESTORED_SPAN_S = 10000  # The weight of a checkpoint's drift.


cdef inline void drop_early_samples(Core* core) noexcept nogil:
    """Those that were let in while the time was unknown."""
    cdef unsigned int kept = count_due(&core.inbox, core.clock.now_ns + nanoseconds(MAX_EARLY_S)), i
    cdef const Sample* sample
    cdef Journal journal
    journal.count = 0
    for i in range(kept, core.inbox.count):
        sample = &core.inbox.samples[i]
        note_sample(&journal, sensor_of(sample.identification), sample.time_ns, OUTCOME_EARLY)
        publish(core, &journal)
    core.inbox.count = kept


cdef inline void advance_clock(Core* core, int64_t tick_ns) noexcept nogil:
    """The state has been checked. The major cycles keep their place among the ticks."""
    cdef Clock* clock = &core.clock
    cdef double elapsed_s = seconds(tick_ns - clock.tick_ns) if clock.ticking else 0
    cdef int64_t step_ns = slew_over(&clock.discipline, elapsed_s)
    if core.state.timetable.major_due_ns:
        core.state.timetable.major_due_ns += step_ns
    clock.tick_ns, clock.ticking = tick_ns, True
    clock.now_ns = max(tick_ns + clock.discipline.offset_ns, 0)
    if not clock.trusted and agreed_time(&clock.discipline):
        clock.trusted = True
        drop_early_samples(core)


cdef inline void discipline_clock(Core* core, bint major) noexcept nogil:
    """An offset that moves is sent with each estimate, so that the ground can tell the tick of that."""
    cdef Discipline* discipline = &core.clock.discipline
    cdef double period_s = core.state.settings.minor_period_s
    cdef bint voted = core.clock.trusted and follow_tags(discipline, core.clock.now_ns, period_s)
    if voted and discipline.voters >= 2 or major and discipline.offset_ns != 0:
        send_clock(core, discipline, drift_of(discipline, period_s))


cdef inline void set_time(Core* core, int64_t time_ns) noexcept nogil:
    """All that was dated by the old time is dropped."""
    cdef Guarded* state = &core.state
    cdef bint armed = state.safety.armed, thrust_enabled = state.safety.thrust_enabled
    memset(&state.timetable, 0, sizeof(state.timetable))
    memset(&state.own, 0, sizeof(state.own))
    memset(&state.safety, 0, sizeof(state.safety))
    memset(&state.track, 0, sizeof(state.track))
    memset(&state.feedback, 0, sizeof(state.feedback))
    memset(&core.images, 0, sizeof(core.images))
    memset(&core.health, 0, sizeof(core.health))
    memset(&core.throttle, 0, sizeof(core.throttle))
    memset(&core.clock.discipline, 0, sizeof(Discipline))
    state.safety.armed, state.safety.thrust_enabled = armed, thrust_enabled
    state.has_roster = False
    core.clock.discipline.offset_ns = time_ns - core.clock.tick_ns
    core.clock.now_ns = state.guidance.mode_ns = time_ns
    core.clock.trusted, core.inbox.count = True, 0


cdef inline void save_clock(const Discipline* discipline, Supplement* more) noexcept nogil:
    cdef int i
    more.clock_offset[0] = discipline.offset_ns // 1000000000
    more.clock_offset[1] = discipline.offset_ns % 1000000000
    more.clock_drift = discipline.slewed_s / discipline.span_s if discipline.span_s > 0 else 0
    more.clock_flags = STEERING * discipline.steering
    for i in range(SENSOR_COUNT):
        more.clock_flags += discipline.sensors[i].known << i
        more.first_leads_s[i] = discipline.sensors[i].first_lead_s


cdef inline void load_clock(const Supplement* more, int64_t time_ns, Clock* clock) noexcept nogil:
    cdef Discipline* discipline = &clock.discipline
    cdef int flags = <int>clamp(more.clock_flags, 0, 2 * STEERING - 1), i
    discipline.offset_ns = min(time_ns, <int64_t>clamp(more.clock_offset[0], -4e9, 4e9) * 1000000000
                               + <int64_t>clamp(more.clock_offset[1], -1e9, 1e9))
    clock.now_ns, clock.tick_ns = time_ns, time_ns - discipline.offset_ns
    discipline.steering = flags & STEERING != 0
    if discipline.steering:
        discipline.slew, discipline.span_s = clamp(more.clock_drift, -MOST_SLEW, MOST_SLEW), RESTORED_SPAN_S
        discipline.slewed_s = discipline.slew * RESTORED_SPAN_S
    for i in range(SENSOR_COUNT):
        discipline.sensors[i].known = flags >> i & 1
        discipline.sensors[i].first_lead_s = more.first_leads_s[i]
