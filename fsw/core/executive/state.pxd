# All of the core's state, in one struct of fixed size with no pointer in it.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from fsw.core.executive.feedback cimport Feedback
from fsw.core.guidance.modes cimport Guidance
from fsw.core.guidance.steering cimport is_burn_due
from fsw.core.health.journal cimport Journal
from fsw.core.health.staleness cimport SensorHealth
from fsw.core.link.downlink cimport Downlink
from fsw.core.link.uplink cimport SOURCES, Uplink
from fsw.core.math.vector cimport Vec
from fsw.core.own.clock cimport Discipline
from fsw.core.own.orbit cimport GravityTerms
from fsw.core.own.own cimport Own
from fsw.core.safety.monitor cimport Safety
from fsw.core.samples.images cimport Images
from fsw.core.samples.inbox cimport Inbox
from fsw.core.samples.screening cimport Source
from fsw.core.tracking.association.assignment cimport TRACKLETS
from fsw.core.tracking.association.tracklet cimport Tracklet
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.solution cimport TrackStatus
from fsw.core.tracking.track cimport Track, status_of
from relnav_codec cimport CHECKPOINT_BYTES, EVENT_COUNT, MAX_NEIGHBOURS, MAX_TRACKS, RECENT_COMMANDS
from relnav_codec cimport SAVED_TRACKS_BYTES, HousekeepingPacket, Settings

cdef enum:
    CHOSEN = 0  # The first of the roster's places.


cdef struct Timetable:
    int64_t major_due_ns
    int64_t checkpoint_due_ns
    bint checkpoint_wanted
    Vec unsaved_delta_v


cdef struct RangeSpan:
    double low
    double high


cdef struct Roster:
    # All that spots bring with them. Arrays go by the tracks' places.
    int numbers[MAX_TRACKS]  # Zero for a place that no spot has been given to.
    double missed_s[MAX_TRACKS]
    int last_number
    int turn  # The place that has the first right to work on its Gaussian-sum bank.
    bint commanded  # The ground has chosen a target.
    bint full
    double field_rad
    int64_t imaged_ns
    Tracklet tracklets[TRACKLETS]
    Track neighbours[MAX_NEIGHBOURS]


cdef struct Guarded:
    # What the checksums cover, in the order in which a cycle passes through it. All from the track's first
    # state on is what only major cycles, commands and the audit of a burn touch.
    Settings settings
    Timetable timetable
    uint32_t recent_commands[RECENT_COMMANDS]  # The newest first.
    Own own
    Guidance guidance
    Safety safety
    Feedback feedback
    RangeSpan neighbour_ranges[MAX_NEIGHBOURS]  # For the minor cycles. Zeros with no estimate.
    bint has_roster
    Track track
    GravityTerms gravity
    Roster roster


cdef struct Clock:
    int64_t tick_ns  # By the board's own clock. Until the first tick, the time of that tick.
    int64_t now_ns  # By the sensors'.
    uint32_t cycle
    bint ticking
    bint trusted  # After a boot or a restart the time is unknown, until the sensors' tags agree on it.
    Discipline discipline
    double rate
    int64_t period_ns  # Copied when the parameters are known to be sound, for use between cycles.


cdef struct Deadlines:
    # The runtime's deadlines. Nothing that the core sends depends on them.
    bint armed
    int64_t deadline_ns
    uint32_t overruns


cdef struct Saved:
    bint fresh  # The runtime has not taken it yet.
    bint with_tracks  # They belong to it.
    bint tracks_offered  # They have come from outside, for the checkpoint that is to follow.
    uint8_t packet[CHECKPOINT_BYTES]
    uint8_t tracks[SAVED_TRACKS_BYTES]


cdef struct Throttle:
    int64_t since_ns[EVENT_COUNT]
    uint8_t sent[EVENT_COUNT]


cdef struct Core:
    Guarded state
    uint64_t minor_seal
    uint64_t major_seal
    Clock clock
    Deadlines deadlines
    Saved saved
    Uplink uplink
    uint32_t input_bytes
    Source sources[SOURCES]
    Inbox inbox
    Images images
    SensorHealth health
    HousekeepingPacket counters
    Throttle throttle
    Downlink downlink


cdef inline int64_t next_tick_ns(const Core* core) noexcept nogil:
    return core.clock.tick_ns + (core.clock.period_ns if core.clock.ticking else 0)


cdef inline bint is_time(int64_t time_ns) noexcept nogil:
    """From 1980 to 2126, so that no difference of two times overflows."""
    return 0 <= time_ns < (<int64_t>1 << 62)


cdef inline bint is_clock_rate(double rate) noexcept nogil:
    return 1e-3 <= rate <= 1e4


cdef inline Context open_context(const Core* core, Journal* journal) noexcept nogil:
    """With an empty journal, which the caller is to publish."""
    cdef const Guarded* state = &core.state
    journal.count = 0
    return Context(&state.settings, core.clock.now_ns, &state.own.orbit, &state.gravity, &state.own.thrust,
                   journal)


cdef inline TrackStatus track_status(const Core* core) noexcept nogil:
    return status_of(&core.state.track, &core.state.own.attitude, &core.state.settings, core.clock.now_ns)


cdef inline bint may_burn(const Guarded* state, int64_t now_ns) noexcept nogil:
    return (state.guidance.firing.active or state.safety.must_retreat
            or is_burn_due(&state.guidance.schedule, now_ns))
