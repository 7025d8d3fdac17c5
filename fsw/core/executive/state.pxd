# All of the core's state, in one struct of fixed size with no pointer in it, and the steps that every part of
# the executive shares: publishing the journal, and guarding the flight state.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from fsw.core.guidance.modes cimport Guidance
from fsw.core.guidance.planner cimport RESTING, Planner
from fsw.core.guidance.steering cimport is_burn_due
from fsw.core.health.journal cimport note_event
from fsw.core.link.uplink cimport Uplink
from fsw.core.math cimport nanoseconds
from fsw.core.own.clock cimport Clock
from fsw.core.parameters.settings cimport set_defaults
from fsw.core.safety.state cimport is_abort_due
from fsw.core.samples.intake cimport Samples
from fsw.core.storage.checkpoint cimport Store, roll_back, write_checkpoint
from fsw.core.storage.integrity cimport checksum
from fsw.core.storage.state cimport FlightState, Timetable, context_of
from fsw.core.telemetry.events cimport Telemetry, send_journal
from fsw.core.tracking.context cimport Context
from relnav_codec cimport EVENT_STATE_CORRUPTED, FlownPacket


cdef struct Deadlines:
    # For real time. Nothing that the core sends depends on them.
    bint started  # The first deadline has been set.
    int64_t deadline_ns
    uint32_t overruns


cdef struct Replay:
    # See replay.pxd. It is all zero in flight.
    FlownPacket flown
    int64_t tick_ns  # That `flown` belongs to.
    uint32_t excused  # A bit for each rule that causes no abort in this cycle.
    bint active  # A `flown` packet has come.
    bint due  # It is that of this cycle.
    bint commanded  # This core has given a command in this cycle.
    bint agreed  # That command is the flown one.
    bint off_reference  # This core's reference is not the one that the recorded chaser follows.
    bint departed  # One has differed. From then on the ledger's thrust and burns are the flown ones.


cdef struct Core:
    FlightState state
    uint64_t checksums[2]  # Of what minor cycles use, and of the rest of the flight state.
    Clock clock
    Deadlines deadlines
    Replay replay
    Uplink uplink
    uint32_t input_bytes  # Of the frames taken since the reset, less ticks, for the ground to check.
    Samples samples
    Planner planner
    Telemetry telemetry
    Store store  # It comes last, because a restart wipes all that is before it.


cdef inline Context context_now(Core* core) noexcept nogil:
    return context_of(&core.state, core.clock.now_ns, &core.telemetry.journal)


cdef inline void publish(Core* core) noexcept nogil:
    if core.telemetry.journal.count:
        send_journal(&core.telemetry, core.clock.now_ns, core.state.guidance.mode)


cdef inline void announce_event(Core* core, int event, double value) noexcept nogil:
    note_event(&core.telemetry.journal, event, value)
    publish(core)


cdef inline bint may_burn(const FlightState* state, int64_t now_ns) noexcept nogil:
    """True if a burn is in progress, or one might start in this cycle."""
    cdef const Guidance* guidance = &state.guidance
    return (guidance.firing.active or is_burn_due(&guidance.schedule, now_ns)
            or is_abort_due(&state.safety, guidance.mode, &guidance.firing))


cdef inline void seal(Core* core, bint major) noexcept nogil:
    """Record the minor checksum, and the major one if asked. Copy the period while it is sound."""
    core.clock.period_ns = nanoseconds(core.state.settings.minor_period_s)
    core.checksums[0] = checksum(&core.state, False)
    if major:
        core.checksums[1] = checksum(&core.state, True)


cdef inline void recover(Core* core) noexcept nogil:
    cdef bint usable = roll_back(&core.store, &core.state, &core.telemetry.journal)
    core.planner.phase = RESTING
    seal(core, True)
    announce_event(core, EVENT_STATE_CORRUPTED, usable)


cdef inline void verify(Core* core, bint major) noexcept nogil:
    """If this checksum is wrong, fall back on the last checkpoint, or else on the defaults."""
    if checksum(&core.state, major) != core.checksums[major]:
        recover(core)


cdef inline void initialise(Core* core, bint keeps_store) noexcept nogil:
    memset(core, 0, <uint8_t*>&core.store - <uint8_t*>core if keeps_store else sizeof(Core))
    core.clock.rate = 1  # In real time, the cycles keep pace with the wall clock.
    set_defaults(&core.state.settings)
    seal(core, True)


cdef inline void save(Core* core) noexcept nogil:
    """Write a checkpoint, and note the ledger's total so that unsaved thrust can be measured."""
    cdef Timetable* timetable = &core.state.timetable
    timetable.checkpoint_wanted, timetable.saved_delta_v = False, core.state.own.ledger.commanded.delta_v
    timetable.checkpoint_due_ns = core.clock.now_ns + nanoseconds(core.state.settings.checkpoint_period_s)
    write_checkpoint(&core.store, &core.state, &core.clock, &core.telemetry)
