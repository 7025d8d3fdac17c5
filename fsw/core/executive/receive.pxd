# Each packet that arrives goes to its handler.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.executive.checkpoint cimport is_loadable, load_checkpoint, offer_tracks, read_tracks
from fsw.core.executive.checkpoint cimport send_checkpoint, send_tracks
from fsw.core.executive.commands cimport take_request
from fsw.core.executive.cycle cimport check_major, check_minor, run_cycle
from fsw.core.executive.integrity cimport initialise
from fsw.core.executive.state cimport Core, is_clock_rate, is_time, next_tick_ns
from fsw.core.executive.supplement cimport supplement_of
from fsw.core.executive.telemetry cimport publish, send_boot, send_event
from fsw.core.executive.timekeeping cimport MAX_EARLY_S, load_clock
from fsw.core.health.journal cimport Journal, note_sample
from fsw.core.link.uplink cimport SOURCES, Arrival, end_frame, follows_gap, gather
from fsw.core.math.elementary cimport nanoseconds
from fsw.core.own.clock cimport note_tag
from fsw.core.samples.images cimport keep_image
from fsw.core.samples.inbox cimport Sample, insert, is_full, make_room
from fsw.core.samples.readings cimport is_sample, sensor_of
from fsw.core.samples.screening cimport PASSED, screen
from relnav_codec cimport *

cdef enum:
    TELECOMMAND = 0x1000  # The type bit of a packet's identification.


cdef inline void take_reset(Core* core, int64_t time_ns) noexcept nogil:
    cdef ResetPacket reset
    unpack_reset(core.uplink.packet, &reset)
    if reset.protocol > PROTOCOL_VERSION:
        send_event(core, EVENT_PROTOCOL_REFUSED, reset.protocol)
        return
    initialise(core)
    core.clock.tick_ns = core.clock.now_ns = time_ns
    core.clock.trusted = time_ns > 0
    if is_clock_rate(reset.clock_rate):
        core.clock.rate = reset.clock_rate
    send_boot(core)


cdef inline void take_checkpoint(Core* core, int64_t time_ns) noexcept nogil:
    cdef CheckpointPacket saved
    cdef SavedTracksPacket tracks
    if not (unpack_checkpoint(core.uplink.packet, &saved) and is_loadable(&saved, time_ns)):
        send_event(core, EVENT_CHECKPOINT_REFUSED, saved.version)
        return
    cdef bint with_tracks = core.saved.tracks_offered and read_tracks(&core.saved, time_ns, &tracks)
    initialise(core)
    cdef Supplement supplement = supplement_of(&saved)
    load_clock(&supplement, time_ns, &core.clock)
    core.clock.ticking = saved.cycle > 0
    core.clock.cycle, core.clock.rate = saved.cycle, saved.clock_rate
    load_checkpoint(&saved, &tracks if with_tracks else NULL, time_ns, core)
    saved.restored = True
    send_tracks(core, &tracks if with_tracks else NULL)
    send_checkpoint(core, &saved)


cdef inline void take_sensor_packet(Core* core, int identification, int64_t time_ns) noexcept nogil:
    cdef int64_t next_ns = next_tick_ns(core) + core.clock.discipline.offset_ns
    cdef int64_t latest_ns = next_ns + nanoseconds(MAX_EARLY_S) if core.clock.trusted else time_ns
    cdef const Sample* evicted
    cdef Sample sample
    cdef Journal journal
    journal.count = 0
    sample.identification, sample.time_ns = identification, time_ns
    core.counters.sequence_gaps += follows_gap(&core.uplink)
    cdef int outcome = screen(&core.sources[identification % SOURCES], core.uplink.packet,
                              &core.state.settings, latest_ns, &sample, &journal)
    if (outcome == PASSED or outcome == OUTCOME_EARLY) and identification != MANOEUVRE_ID:
        note_tag(&core.clock.discipline.sensors[sensor_of(identification)], time_ns)
    if outcome == PASSED and identification == SPOTS_ID and not keep_image(
            &core.images, core.uplink.packet, time_ns):
        outcome = OUTCOME_OVERFLOW
    if outcome == PASSED and is_full(&core.inbox):
        evicted = make_room(&core.inbox, time_ns)
        if evicted == NULL:
            outcome = OUTCOME_OVERFLOW
        else:
            note_sample(&journal, sensor_of(evicted.identification), evicted.time_ns, OUTCOME_OVERFLOW)
    if outcome == PASSED:
        insert(&core.inbox, &sample)
    else:
        note_sample(&journal, sensor_of(identification), time_ns, outcome)
    publish(core, &journal)


cdef inline void take_frame(Core* core) noexcept nogil:
    cdef Arrival arrival = end_frame(&core.uplink)
    cdef int identification = arrival.identification
    cdef bint for_core = identification & TELECOMMAND or identification in (CHECKPOINT_ID, SAVED_TRACKS_ID)
    if not (for_core and is_time(arrival.time_ns)):
        identification, arrival.clean = 0, False
    core.counters.bad_frames += not arrival.clean
    if identification == TICK_ID:
        run_cycle(core, arrival.time_ns)
        return
    core.input_bytes += arrival.wire_bytes
    core.counters.good_frames += identification != 0
    if identification == RESET_ID:
        take_reset(core, arrival.time_ns)
    elif identification == CHECKPOINT_ID:
        take_checkpoint(core, arrival.time_ns)
    elif identification == SAVED_TRACKS_ID:
        offer_tracks(&core.saved, core.uplink.packet)
    elif is_sample(identification):
        take_sensor_packet(core, identification, arrival.time_ns)
    elif identification:
        check_minor(core)
        check_major(core)
        take_request(core, identification, arrival.time_ns)


cdef inline size_t receive(Core* core, const uint8_t* data, size_t size) noexcept nogil:
    """Take bytes until they end or there is output, and return how many were taken."""
    cdef size_t taken = 0
    while taken < size and core.downlink.length == 0:
        taken += gather(&core.uplink, &data[taken], size - taken)
        if taken < size:
            taken += 1
            take_frame(core)
    return taken
