# The last checkpoint: the runtime stores it, and a restart or a fall back after a bit flip loads it.
#
# Its sections hold the state. Its views (released/) hold less, and are all that goes on the downlink. The
# last packet of the views restarts the core: from the sections that belong to it, if those have just arrived
# or are still kept from when they were written, and otherwise from the views alone.

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from fsw.core.guidance.requests cimport is_guided
from fsw.core.health.journal cimport Journal
from fsw.core.link.framing cimport LONGEST_RUN, MAX_FRAME_BYTES
from fsw.core.math cimport nanoseconds, seconds
from fsw.core.own.attitude cimport ATTITUDE_STATES, forget_history
from fsw.core.own.clock cimport Clock, is_clock_rate
from fsw.core.own.ledger cimport record_uncertainty
from fsw.core.parameters.settings cimport are_valid
from fsw.core.safety.hazard cimport thrust_slack
from fsw.core.storage.released.views cimport Views, echo_views, frame_views, has_views, is_view, key_of
from fsw.core.storage.released.views cimport load_views, offer_view, time_of_views, write_views
from fsw.core.storage.sections cimport Sections, are_intact, frame_parts, load_sections, save_sections
from fsw.core.storage.sections cimport take_part
from fsw.core.storage.state cimport FlightState, Timetable, context_of, wipe_state
from fsw.core.telemetry.events cimport Telemetry, send_event
from fsw.core.tracking.body.estimator cimport has_all_states
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.lidar.model cimport JOINT_STATES
from fsw.core.tracking.table cimport chosen_track, count_tracks, drop_empty_banks
from relnav_codec cimport *

cdef enum:
    PART_FRAME_BYTES = CHECKPOINT_PART_BYTES + CHECKPOINT_PART_BYTES // LONGEST_RUN + 2
    # The views are two frames.
    MOST_CHECKPOINT_BYTES = SECTIONS_BYTES // PART_BYTES * PART_FRAME_BYTES + 2 * MAX_FRAME_BYTES


cdef struct Store:
    bint fresh  # The runtime has not taken it yet.
    bint parts_offered  # Parts have arrived since the last checkpoint was written or loaded.
    Views views
    Sections sections


cdef inline bint is_stored_packet(int identification) noexcept nogil:
    return identification == CHECKPOINT_PART_ID or is_view(identification)


cdef inline bint has_checkpoint(const Store* store) noexcept nogil:
    return has_views(&store.views)


cdef inline void write_checkpoint(Store* store, const FlightState* state, const Clock* clock,
                                  Telemetry* telemetry) noexcept nogil:
    if write_views(&store.views, state, clock, telemetry):
        save_sections(&store.sections, key_of(&store.views), state, clock)
        store.fresh, store.parts_offered = True, False


cdef inline int take_frames(Store* store, uint8_t* frames) noexcept nogil:
    """Returns their length, or 0 if this checkpoint has been taken before."""
    cdef int length = 0
    if not store.fresh:
        return 0
    store.fresh = False
    if are_intact(&store.sections, key_of(&store.views)):
        length = frame_parts(&store.sections, time_of_views(&store.views), frames)
    return length + frame_views(&store.views, &frames[length])


cdef inline bint offer_packet(Store* store, const uint8_t* packet, Journal* journal) noexcept nogil:
    """Returns True if it completes a checkpoint that can be loaded."""
    if get_uint16(packet) != CHECKPOINT_PART_ID:
        return offer_view(&store.views, packet, journal)
    store.parts_offered = True
    take_part(&store.sections, packet)
    return False


cdef inline bint is_consistent(FlightState* state, const Clock* clock) noexcept nogil:
    """The checks that the bounds of single members cannot make."""
    cdef int i
    for i in range(MAX_TRACKS):
        if 0 < state.tracking.tracks[i].camera.estimate.factors.size < 6:
            return False
    return (are_valid(&state.settings) and is_clock_rate(clock.rate)
            and state.tracking.chosen < count_tracks(&state.tracking)
            and state.own.attitude.factors.size in (0, ATTITUDE_STATES, JOINT_STATES))


cdef inline bint restore_sections(Store* store, FlightState* state, Clock* clock,
                                  Journal* journal) noexcept nogil:
    """Returns False, and leaves the state wiped and the clock alone, if the sections cannot be used."""
    cdef Clock saved
    memset(&saved, 0, sizeof(Clock))
    if not are_intact(&store.sections, key_of(&store.views)):
        return False
    if not (load_sections(&store.sections, state, &saved) and is_consistent(state, &saved)):
        wipe_state(state)
        return False
    cdef Context context = context_of(state, saved.now_ns, journal)
    forget_history(&state.own.attitude)
    drop_empty_banks(&state.tracking, &context)
    state.body.running &= has_all_states(&state.body)  # It is left out if the banks have taken the room.
    state.timetable.restored_ns = state.timetable.restored_ns or saved.now_ns
    if clock != NULL:
        clock[0] = saved
    return True


cdef inline bint roll_back(Store* store, FlightState* state, Journal* journal) noexcept nogil:
    """The clock goes on. Returns False if there is no checkpoint, which leaves the state wiped."""
    wipe_state(state)
    return restore_sections(store, state, NULL, journal) or load_views(&store.views, state, NULL, journal)


cdef inline void restart(Store* store, FlightState* state, Clock* clock, bint damaged,
                         Telemetry* telemetry) noexcept nogil:
    """Into a core that has been wiped. `damaged` says that a frame of this checkpoint could not be read."""
    if not restore_sections(store, state, clock, &telemetry.journal):
        load_views(&store.views, state, clock, &telemetry.journal)
        if damaged or store.parts_offered:
            send_event(telemetry, clock.now_ns, EventPacket(EVENT_CHECKPOINT_DAMAGED, state.guidance.mode, 0))
    if state.settings.needs_vehicle and not state.vehicle.loaded:
        send_event(telemetry, clock.now_ns, EventPacket(EVENT_VEHICLE_LOST, state.guidance.mode, 0))
    store.fresh = store.parts_offered = False
    echo_views(&store.views, telemetry)


cdef inline void allow_for_outage(FlightState* state, int64_t now_ns) noexcept nogil:
    """Call this once after a checkpoint has been loaded. It does nothing if no cycle has been missed since.

    Feedback may have thrust in those cycles, up to the slack at which it would have written another
    checkpoint. The core navigates and saves at once, and its later major cycles keep their phase."""
    cdef const Settings* settings = &state.settings
    cdef Timetable* timetable = &state.timetable
    cdef double missed_s = seconds(now_ns - timetable.restored_ns) - settings.minor_period_s
    cdef double slack = thrust_slack(&chosen_track(&state.tracking).solution, settings)
    if missed_s > 0.5 * settings.minor_period_s:
        if is_guided(state.guidance.mode):
            record_uncertainty(&state.own.ledger, timetable.restored_ns,
                               min(settings.max_thrust_mps2 * missed_s, slack))
        if timetable.major_due_ns > now_ns:
            timetable.major_due_ns -= <int64_t>settings.major_cycles * nanoseconds(settings.minor_period_s)
        timetable.checkpoint_due_ns = 0
    timetable.restored_ns = 0
