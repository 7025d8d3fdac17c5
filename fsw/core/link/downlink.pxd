# The way out: framing into the output buffer, counters, events and the record of each sample.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memset

from fsw.core.math.elementary cimport clamp, seconds
from fsw.core.math.ud cimport Innovation
from fsw.core.link.framing cimport MAX_FRAME_BYTES, crc32, encode_frame, frame_room
from relnav_codec cimport CRC_BYTES, CYCLE_END_BYTES, CYCLE_END_ID, EVENT_COUNT, EVENT_ID, EVENT_MODE_CHANGED
from relnav_codec cimport INNOVATION_ID, OUTCOME_FUSED, SENSOR_COUNT, SEQUENCE_MODULUS
from relnav_codec cimport EventPacket, HousekeepingPacket, InnovationPacket, pack_event, pack_innovation
from relnav_codec cimport packet_bytes, put_header, put_uint32

cdef enum:
    OUTPUT_BYTES = 6144
    THROTTLE_S = 60
    EVENTS_PER_THROTTLE = 6


cdef struct Downlink:
    uint8_t packet[MAX_FRAME_BYTES]  # The one packet being read or written.
    uint8_t output[OUTPUT_BYTES]
    unsigned int length
    uint16_t sequence[16]  # By the last four bits of the APID.
    int64_t now_ns
    uint8_t mode
    HousekeepingPacket counters
    int64_t fused_ns[SENSOR_COUNT]
    uint8_t ever_fused  # A bit for each sensor.
    int64_t throttle_ns[EVENT_COUNT]
    uint8_t recent_events[EVENT_COUNT]


cdef inline void seal_packet(uint8_t* packet, int identification, int sequence,
                             int64_t time_ns) noexcept nogil:
    """Put the header and the CRC around a payload."""
    cdef int size = packet_bytes(identification)
    put_header(packet, identification, sequence, size, time_ns)
    put_uint32(&packet[size - CRC_BYTES], crc32(packet, size - CRC_BYTES))


cdef inline bint send_at(Downlink* out, int identification, int64_t time_ns, bint finite) noexcept nogil:
    """Send the payload in out.packet, unless it is not `finite` or would crowd out the cycle's end."""
    cdef int size = packet_bytes(identification)
    cdef int reserved = 0 if identification == CYCLE_END_ID else frame_room(CYCLE_END_BYTES)
    cdef uint16_t* sequence = &out.sequence[identification & 15]
    if not finite or out.length > <unsigned int>(OUTPUT_BYTES - frame_room(size) - reserved):
        out.counters.packets_withheld += 1
        return False
    seal_packet(out.packet, identification, sequence[0], time_ns)
    sequence[0] = next_in_sequence(sequence[0])
    out.length += encode_frame(out.packet, size, &out.output[out.length])
    return True


cdef inline bint send(Downlink* out, int identification, bint finite) noexcept nogil:
    return send_at(out, identification, out.now_ns, finite)


cdef inline int next_in_sequence(int count) noexcept nogil:
    return (count + 1) % SEQUENCE_MODULUS


cdef inline void raise_event(Downlink* out, int event, double value) noexcept nogil:
    if seconds(out.now_ns - out.throttle_ns[event]) >= THROTTLE_S:
        out.throttle_ns[event] = out.now_ns
        out.recent_events[event] = 0
    if event != EVENT_MODE_CHANGED:
        if out.recent_events[event] >= EVENTS_PER_THROTTLE:
            out.counters.events_throttled += 1
            return
        out.recent_events[event] += 1
    cdef EventPacket fields = EventPacket(event, out.mode, value)
    send(out, EVENT_ID, pack_event(&fields, out.packet))


cdef inline float single(double value) noexcept nogil:
    """Saturates where a plain conversion would give infinity."""
    return <float>clamp(value, -1e38, 1e38)


cdef inline void count_fused(Downlink* out, int sensor, int64_t time_ns) noexcept nogil:
    out.counters.fused[sensor] += 1
    out.fused_ns[sensor] = max(out.fused_ns[sensor], time_ns)
    out.ever_fused |= 1 << sensor


cdef inline void report(Downlink* out, int sensor, int64_t time_ns,
                        const Innovation* innovation) noexcept nogil:
    cdef InnovationPacket fields
    cdef int i
    if innovation.outcome == OUTCOME_FUSED:
        count_fused(out, sensor, time_ns)
    else:
        out.counters.rejected[sensor] += 1
    memset(&fields, 0, sizeof(InnovationPacket))
    fields.sensor, fields.outcome, fields.count = sensor, innovation.outcome, innovation.count
    for i in range(innovation.count):
        fields.innovation[i] = single(innovation.value[i])
        fields.sigma[i] = single(sqrt(innovation.variance[i]))
    if innovation.count and innovation.threshold > 0:
        fields.gate_ratio = single(innovation.chi_square / innovation.threshold)
    send_at(out, INNOVATION_ID, time_ns, pack_innovation(&fields, out.packet))


cdef inline void report_untested(Downlink* out, int sensor, int64_t time_ns, int outcome) noexcept nogil:
    cdef Innovation innovation
    innovation.outcome = outcome
    innovation.count = 0
    report(out, sensor, time_ns, &innovation)
