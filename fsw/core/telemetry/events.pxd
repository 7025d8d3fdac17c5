# Telemetry's state, and the packets that come from the journal: events, and the outcome of each sample.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memset

from fsw.core.health.journal cimport JOURNAL_ENTRIES, NO_EVENT, Entry, Journal
from fsw.core.health.staleness cimport SensorHealth, mark_fused
from fsw.core.link.downlink cimport Downlink, transmit
from fsw.core.math cimport Innovation, clamp, seconds
from relnav_codec cimport *

cdef enum:
    THROTTLE_S = 60
    EVENTS_PER_THROTTLE = 6  # Of each kind in that time. The rest are only counted.


cdef struct Counters:
    HousekeepingPacket totals  # Its arrays have room for the first sensors only, and are filled from these.
    uint32_t fused[SENSOR_COUNT]
    uint32_t rejected[SENSOR_COUNT]


cdef struct Throttle:
    int64_t since_ns[EVENT_COUNT]
    uint8_t sent[EVENT_COUNT]


cdef struct Telemetry:
    Journal journal
    SensorHealth health
    Counters counters
    Throttle throttle
    Downlink downlink


cdef inline float single(double value) noexcept nogil:
    """Saturates where a plain conversion would give infinity."""
    return <float>clamp(value, -1e38, 1e38)


cdef inline bint send(Telemetry* telemetry, uint8_t* packet, int identification, int64_t time_ns,
                      bint finite) noexcept nogil:
    """Returns False, and counts the packet as withheld, if it is not `finite` or there is no room."""
    cdef bint sent = finite and transmit(&telemetry.downlink, packet, identification, time_ns)
    telemetry.counters.totals.packets_withheld += not sent
    return sent


cdef inline void send_event(Telemetry* telemetry, int64_t now_ns, EventPacket fields) noexcept nogil:
    """A change of mode is never throttled."""
    cdef Throttle* throttle = &telemetry.throttle
    cdef int event = fields.event
    cdef uint8_t packet[EVENT_BYTES]
    if seconds(now_ns - throttle.since_ns[event]) >= THROTTLE_S:
        throttle.since_ns[event], throttle.sent[event] = now_ns, 0
    if event != EVENT_MODE_CHANGED:
        if throttle.sent[event] >= EVENTS_PER_THROTTLE:
            telemetry.counters.totals.events_throttled += 1
            return
        throttle.sent[event] += 1
    send(telemetry, packet, EVENT_ID, now_ns, pack_event(&fields, packet))


cdef inline void send_innovation(Telemetry* telemetry, const Entry* sample) noexcept nogil:
    cdef const Innovation* innovation = &sample.innovation
    cdef InnovationPacket fields
    cdef uint8_t packet[INNOVATION_BYTES]
    cdef int i
    memset(&fields, 0, sizeof(InnovationPacket))
    fields.sensor, fields.outcome, fields.count = sample.sensor, sample.outcome, innovation.count
    for i in range(innovation.count):
        fields.innovation[i] = single(innovation.value[i])
        fields.sigma[i] = single(sqrt(innovation.variance[i]))
    if innovation.count and innovation.threshold > 0:
        fields.gate_ratio = single(innovation.chi_square / innovation.threshold)
    send(telemetry, packet, INNOVATION_ID, sample.time_ns, pack_innovation(&fields, packet))


cdef inline void report_sample(Telemetry* telemetry, const Entry* sample) noexcept nogil:
    cdef bint fused = sample.outcome == OUTCOME_FUSED
    if fused:
        telemetry.counters.fused[sample.sensor] += 1
        mark_fused(&telemetry.health, sample.sensor, sample.time_ns)
    else:
        telemetry.counters.rejected[sample.sensor] += 1
    if not (fused and sample.sensor in (SENSOR_GYRO, SENSOR_MANOEUVRE, SENSOR_WHEELS)):  # No innovation.
        send_innovation(telemetry, sample)


cdef inline void send_journal(Telemetry* telemetry, int64_t now_ns, int mode) noexcept nogil:
    """Send what the journal holds, and empty it."""
    cdef const Entry* entry
    cdef unsigned int i
    for i in range(min(telemetry.journal.count, <unsigned int>JOURNAL_ENTRIES)):
        entry = &telemetry.journal.entries[i]
        if entry.event == NO_EVENT:
            report_sample(telemetry, entry)
            if entry.outcome == OUTCOME_LATE:
                send_event(telemetry, now_ns, EventPacket(EVENT_SAMPLE_LATE, mode, entry.sensor))
        else:
            send_event(telemetry, now_ns, EventPacket(entry.event, mode, entry.value))
    telemetry.journal.count = 0
