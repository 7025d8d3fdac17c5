# Frames packets by Consistent Overhead Byte Stuffing (COBS), and checks a received packet's header and CRC.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy, memset

from fsw.core.link.crc cimport crc32
from relnav_codec cimport *

cdef enum:
    PRIMARY_HEADER_BYTES = 6
    LONGEST_RUN = 254
    MAX_FRAME_BYTES = MAX_PACKET_BYTES + MAX_PACKET_BYTES // 254 + 2  # This includes the delimiter.
    MAX_SENSOR_FRAME_BYTES = 72


cdef inline int frame_room(int size) noexcept nogil:
    return size + size // 254 + 2


cdef inline int link_zeros(const uint8_t* run, int start, int count, int next_zero,
                           uint8_t* encoded) noexcept nogil:
    """Encode each zero among `count` bytes as the distance to the next, and return the first zero's index."""
    cdef int i
    for i in range(count - 1, -1, -1):
        if run[start + i] == 0:
            encoded[start + i] = next_zero - (start + i)
            next_zero = start + i
    return next_zero


cdef inline int encode_run(const uint8_t* run, int size, uint8_t* frame) noexcept nogil:
    """Encode bytes that need no full-block code, backwards and eight at a time. Return the encoded length."""
    cdef uint64_t word
    cdef int next_zero = size, start
    memcpy(&frame[1], run, size)
    for start in range(size - 8, -1, -8):
        memcpy(&word, &run[start], 8)
        if word == 0:
            memset(&frame[1 + start], 1, 8)
            frame[8 + start], next_zero = next_zero - (start + 7), start
        elif (word - 0x0101010101010101ULL) & ~word & 0x8080808080808080ULL:  # Some byte is zero.
            next_zero = link_zeros(run, start, 8, next_zero, &frame[1])
    next_zero = link_zeros(run, 0, size & 7, next_zero, &frame[1])
    frame[0] = next_zero + 1
    return size + 1


cdef inline int encode_frame(const uint8_t* packet, int size, uint8_t* frame) noexcept nogil:
    """Returns the frame's length, delimiter included, which is at most frame_room(size)."""
    cdef int start = 0, length = 0, end
    while size - start > LONGEST_RUN:  # Cut at the last zero within reach, or after a full block.
        end = start + LONGEST_RUN - 1
        while end >= start and packet[end] != 0:
            end -= 1
        if end < start:
            length += encode_run(&packet[start], LONGEST_RUN, &frame[length])
            start += LONGEST_RUN
        else:
            length += encode_run(&packet[start], end - start, &frame[length])
            start = end + 1
    length += encode_run(&packet[start], size - start, &frame[length])
    frame[length] = 0
    return length + 1


cdef inline int decode_frame(const uint8_t* frame, int length, uint8_t* packet) noexcept nogil:
    """Decode a frame that lacks its delimiter, and return the packet's size, or 0 if the frame is malformed.
    The frame is copied whole, and the COBS codes in the copy are then replaced with zeros."""
    cdef int code_at = 0, dropped = 1, code
    if not 1 < length < MAX_FRAME_BYTES:
        return 0
    memcpy(packet, &frame[1], length - 1)
    while frame[code_at] and code_at + frame[code_at] < length:
        code = frame[code_at]
        code_at += code
        if code <= LONGEST_RUN:
            packet[code_at - dropped] = 0
        else:  # No zero follows a full block, so the rest moves up over the next code.
            memcpy(&packet[code_at - dropped], &frame[code_at + 1], length - code_at - 1)
            dropped += 1
    return length - dropped if code_at + frame[code_at] == length else 0


cdef inline bint is_valid_packet(const uint8_t* packet, int size) noexcept nogil:
    """True for an unsegmented packet of a known type and its exact size, with a correct length and CRC."""
    return (size >= HEADER_BYTES + CRC_BYTES and packet_bytes(get_uint16(packet)) == size
            and packet[2] >> 6 == 3 and get_uint16(&packet[4]) == size - 7
            and get_uint32(&packet[size - CRC_BYTES]) == crc32(packet, size - CRC_BYTES))


cdef inline int open_frame(const uint8_t* frame, int length, uint8_t* packet) noexcept nogil:
    """Returns the size of the valid packet in a frame, or 0. `packet` needs room for MAX_FRAME_BYTES."""
    cdef int size = decode_frame(frame, length, packet)
    return size if is_valid_packet(packet, size) else 0


cdef inline int rescue_frame(const uint8_t* frame, int length, uint8_t* packet) noexcept nogil:
    """Look for a short packet at the end of a bad frame: noise on an idle line has no delimiter after it."""
    cdef int start, size
    for start in range(max(1, length - MAX_SENSOR_FRAME_BYTES), length - HEADER_BYTES - CRC_BYTES):
        if packet_bytes(get_uint16(&frame[start + 1])) == length - start - 1:
            size = open_frame(&frame[start], length - start, packet)
            if size:
                return size
    return 0
