# The uplink: bytes are gathered into a frame, the frame is decoded, and repeated commands are recognised.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memchr, memcpy, memmove

from fsw.core.link.crc cimport crc32
from fsw.core.link.downlink cimport next_in_sequence
from fsw.core.link.framing cimport MAX_FRAME_BYTES, PRIMARY_HEADER_BYTES, open_frame, rescue_frame
from relnav_codec cimport *


cdef struct Uplink:
    uint32_t frame_bytes  # Since the last delimiter, whether or not they fitted.
    uint8_t frame[MAX_FRAME_BYTES]
    uint8_t packet[MAX_FRAME_BYTES]  # The contents of the last frame.
    uint32_t heard  # One bit for each type of sensor packet that has arrived.
    uint16_t sequence[SENSOR_APIDS]


cdef struct Arrival:
    int identification  # Zero if the frame held no packet.
    int64_t time_ns
    uint32_t wire_bytes
    bint clean  # The frame held a packet and nothing else.


cdef inline int64_t time_of(const uint8_t* packet) noexcept nogil:
    return get_int64(&packet[PRIMARY_HEADER_BYTES])


cdef inline size_t gather(Uplink* uplink, const uint8_t* data, size_t size) noexcept nogil:
    """Take the bytes before the next delimiter, and return how many they are."""
    cdef const uint8_t* delimiter = <const uint8_t*>memchr(data, 0, size)
    cdef size_t count = size if delimiter == NULL else <size_t>(delimiter - data)
    if uplink.frame_bytes < MAX_FRAME_BYTES:
        memcpy(&uplink.frame[uplink.frame_bytes], data,
               min(count, <size_t>(MAX_FRAME_BYTES - uplink.frame_bytes)))
    uplink.frame_bytes += count
    return count


cdef inline Arrival end_frame(Uplink* uplink) noexcept nogil:
    cdef uint32_t length = uplink.frame_bytes
    cdef Arrival arrival = Arrival(0, 0, length + 1, False)
    uplink.frame_bytes = 0
    if length >= MAX_FRAME_BYTES:
        return arrival
    arrival.clean = open_frame(uplink.frame, length, uplink.packet) > 0
    if arrival.clean or rescue_frame(uplink.frame, length, uplink.packet):
        arrival.identification, arrival.time_ns = get_uint16(uplink.packet), time_of(uplink.packet)
    return arrival


cdef inline bint count_gap(Uplink* uplink) noexcept nogil:
    """Note the last packet's sequence count. Returns 1 if that skips a count of its sensor, and else 0."""
    cdef int source = get_uint16(uplink.packet) % SENSOR_APIDS
    cdef int sequence = get_uint16(&uplink.packet[2]) % SEQUENCE_MODULUS
    cdef bint gap = uplink.heard >> source & 1 and sequence != next_in_sequence(uplink.sequence[source])
    uplink.heard |= 1U << source
    uplink.sequence[source] = sequence
    return gap


cdef inline uint32_t digest_of(const uint8_t* packet) noexcept nogil:
    """Identifies a command by its payload alone, since a repeat may have a new time. It is never 0."""
    return max(crc32(&packet[HEADER_BYTES], packet_bytes(get_uint16(packet)) - HEADER_BYTES - CRC_BYTES), 1U)


cdef inline bint is_repeat(const uint32_t* recent, uint32_t digest) noexcept nogil:
    cdef int i
    for i in range(RECENT_COMMANDS):
        if recent[i] == digest:
            return True
    return False


cdef inline void remember_command(uint32_t* recent, uint32_t digest) noexcept nogil:
    memmove(&recent[1], recent, (RECENT_COMMANDS - 1) * sizeof(uint32_t))
    recent[0] = digest
