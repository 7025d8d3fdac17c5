# The downlink: each packet gets its header, sequence count and CRC, and is framed into the output buffer.

from libc.stdint cimport int64_t, uint8_t, uint16_t

from fsw.core.link.crc cimport crc32
from fsw.core.link.framing cimport encode_frame, frame_room
from relnav_codec cimport *

cdef enum:
    OUTPUT_BYTES = 10240


cdef struct Downlink:
    uint8_t output[OUTPUT_BYTES]
    unsigned int length
    uint16_t sequence[DOWNLINK_APIDS]


cdef inline int next_in_sequence(int count) noexcept nogil:
    return (count + 1) % SEQUENCE_MODULUS


cdef inline void complete_packet(uint8_t* packet, int identification, int size, int sequence,
                                 int64_t time_ns) noexcept nogil:
    put_header(packet, identification, sequence, size, time_ns)
    put_uint32(&packet[size - CRC_BYTES], crc32(packet, size - CRC_BYTES))


cdef inline bint transmit(Downlink* downlink, uint8_t* packet, int identification,
                          int64_t time_ns) noexcept nogil:
    """Returns False if the buffer is full. Room is always kept for the packet that ends the cycle."""
    cdef int size = packet_bytes(identification)
    cdef int reserved = 0 if identification == CYCLE_END_ID else frame_room(CYCLE_END_BYTES)
    cdef uint16_t* sequence = &downlink.sequence[identification % DOWNLINK_APIDS]
    complete_packet(packet, identification, size, sequence[0], time_ns)
    if downlink.length > <unsigned int>(OUTPUT_BYTES - frame_room(size) - reserved):
        return False
    sequence[0] = next_in_sequence(sequence[0])
    downlink.length += encode_frame(packet, size, &downlink.output[downlink.length])
    return True
