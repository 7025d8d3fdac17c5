# Dispatch of each packet that arrives: a tick runs a cycle, a sample is queued, and a request is carried out.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.executive.commands cimport take_request
from fsw.core.executive.cycle cimport run_cycle
from fsw.core.executive.replay cimport take_flown
from fsw.core.executive.state cimport Core, announce_event, initialise, publish, seal, verify
from fsw.core.link.uplink cimport Arrival, count_gap, end_frame, gather
from fsw.core.math cimport nanoseconds
from fsw.core.own.clock cimport Clock, is_clock_rate, is_time, next_tick_ns
from fsw.core.own.discipline cimport note_tag
from fsw.core.samples.intake cimport MAX_EARLY_S, admit_sample
from fsw.core.storage.checkpoint cimport is_stored_packet, offer_packet, restart
from fsw.core.telemetry.reports cimport send_boot
from relnav_codec cimport *

cdef enum:
    TELECOMMAND = 0x1000  # The type bit of a packet's identification.


cdef inline void take_reset(Core* core, int64_t time_ns) noexcept nogil:
    cdef ResetPacket reset
    unpack_reset(core.uplink.packet, &reset)
    if reset.protocol > PROTOCOL_VERSION:
        announce_event(core, EVENT_PROTOCOL_REFUSED, reset.protocol)
        return
    initialise(core, False)
    core.clock.tick_ns = core.clock.now_ns = time_ns
    core.clock.trusted = time_ns > 0
    if is_clock_rate(reset.clock_rate):
        core.clock.rate = reset.clock_rate
    send_boot(&core.telemetry, time_ns)


cdef inline void take_stored_packet(Core* core) noexcept nogil:
    """A bad frame before the first tick is taken to be part of the checkpoint that is being read."""
    cdef bint damaged = core.telemetry.counters.totals.bad_frames > 0 and not core.clock.ticking
    if offer_packet(&core.store, core.uplink.packet, &core.telemetry.journal):
        initialise(core, True)
        restart(&core.store, &core.state, &core.clock, damaged, &core.telemetry)
        seal(core, True)
    publish(core)


cdef inline void take_sensor_packet(Core* core, const Arrival* arrival, int sensor) noexcept nogil:
    cdef Clock* clock = &core.clock
    cdef int64_t next_ns = next_tick_ns(clock) + clock.discipline.offset_ns
    cdef int64_t latest_ns = next_ns + nanoseconds(MAX_EARLY_S) if clock.trusted else arrival.time_ns
    core.telemetry.counters.totals.sequence_gaps += count_gap(&core.uplink)
    if admit_sample(&core.samples, core.uplink.packet, arrival, sensor, &core.state.settings,
                    &core.state.vehicle, next_ns, latest_ns, &core.telemetry.journal):
        note_tag(&clock.discipline.sensors[sensor], arrival.time_ns)
    publish(core)


cdef inline void take_frame(Core* core) noexcept nogil:
    cdef Arrival arrival = end_frame(&core.uplink)
    cdef int identification = arrival.identification
    if not ((identification & TELECOMMAND or is_stored_packet(identification)) and is_time(arrival.time_ns)):
        identification, arrival.clean = 0, False
    core.telemetry.counters.totals.bad_frames += not arrival.clean
    if identification == TICK_ID:
        run_cycle(core, arrival.time_ns)
        return
    if identification == FLOWN_ID:  # Like a tick it is not counted, so the counts stay those of the flight.
        take_flown(core, arrival.time_ns)
        return
    core.input_bytes += arrival.wire_bytes
    core.telemetry.counters.totals.good_frames += identification != 0
    if sensor_of(identification) >= 0:
        take_sensor_packet(core, &arrival, sensor_of(identification))
    elif identification == RESET_ID:
        take_reset(core, arrival.time_ns)
    elif is_stored_packet(identification):
        take_stored_packet(core)
    elif identification:
        verify(core, False)
        verify(core, True)
        take_request(core, identification, arrival.time_ns)


cdef inline size_t receive(Core* core, const uint8_t* data, size_t size) noexcept nogil:
    """Take bytes until they end or there is output, and return how many were taken."""
    cdef size_t taken = 0
    while taken < size and core.telemetry.downlink.length == 0:
        taken += gather(&core.uplink, &data[taken], size - taken)
        if taken < size:
            taken += 1
            take_frame(core)
    return taken
