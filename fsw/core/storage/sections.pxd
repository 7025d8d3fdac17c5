# The checkpoint's sections as bytes, and the `checkpoint_part` packets that carry them. What each section
# holds is declared in fsw/packets/sections, from which `save_section` and `load_section` are generated.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fsw.codegen.cursor cimport Cursor, advance_cursor, ask_for
from fsw.core.link.downlink cimport complete_packet
from fsw.core.link.framing cimport encode_frame
from fsw.core.math cimport fold
from fsw.core.own.clock cimport Clock
from fsw.core.storage.state cimport FlightState
from relnav_codec cimport *
from relnav_sections cimport SECTION_COUNT, load_section, newest_version, save_section

cdef enum:
    SECTION_HEADER_BYTES = 4  # Its number, its version, and its length in two bytes.


cdef struct Sections:
    uint64_t key  # Identifies the checkpoint that they belong to.
    uint64_t parity  # Of `data`, to find a bit that flips while they are kept.
    uint32_t length
    uint32_t filled  # Less than `length` while parts are still arriving.
    uint8_t data[SECTIONS_BYTES]


cdef inline uint64_t parity_of(const Sections* sections) noexcept nogil:
    return fold(sections.data, (sections.length + 7) // 8 * 8)


cdef inline bint are_intact(const Sections* sections, uint64_t key) noexcept nogil:
    return (sections.key == key and 0 < sections.length == sections.filled <= SECTIONS_BYTES
            and parity_of(sections) == sections.parity)


cdef inline bint write_sections(Sections* sections, int spare, const FlightState* state,
                                const Clock* clock) noexcept nogil:
    """Returns False if an optional part needed more than the spare bytes."""
    cdef Cursor cursor = Cursor(&sections.data[0], NULL, False, False, spare, NULL)
    cdef uint8_t* header
    cdef int number
    for number in range(1, SECTION_COUNT + 1):
        header = advance_cursor(&cursor, SECTION_HEADER_BYTES)
        header[0], header[1] = number, newest_version(number)
        save_section(&cursor, number, header[1], state, clock)
        put_uint16(&header[2], cursor.at - header - SECTION_HEADER_BYTES)
    sections.length = sections.filled = cursor.at - sections.data
    return not cursor.left_out


cdef inline void save_sections(Sections* sections, uint64_t key, const FlightState* state,
                               const Clock* clock) noexcept nogil:
    """If there are optional parts, the first pass finds how much room is left for them."""
    if not write_sections(sections, 0, state, clock):
        write_sections(sections, SECTIONS_BYTES - sections.length, state, clock)
    sections.key, sections.parity = key, parity_of(sections)


cdef inline bint load_sections(Sections* sections, FlightState* state, Clock* clock) noexcept nogil:
    """Into a wiped state. Returns False if a section is unknown, too new, or out of bounds."""
    cdef uint8_t* end = &sections.data[sections.length]
    cdef Cursor cursor = Cursor(&sections.data[0], end, False, False, 0, NULL)
    cdef const uint8_t* header
    cdef int number
    for number in range(1, SECTION_COUNT + 1):
        cursor.end = end
        if not ask_for(&cursor, SECTION_HEADER_BYTES):
            break  # An earlier release had fewer sections.
        header = advance_cursor(&cursor, SECTION_HEADER_BYTES)
        if (not (header[0] == number and 1 <= header[1] <= newest_version(number)
                 and ask_for(&cursor, get_uint16(&header[2])))):
            return False
        cursor.end = cursor.at + get_uint16(&header[2])
        load_section(&cursor, number, header[1], state, clock)
        if cursor.failed or cursor.at != cursor.end:
            return False
    return cursor.at == end


cdef inline int frame_parts(const Sections* sections, int64_t time_ns, uint8_t* frames) noexcept nogil:
    """Returns the length of the frames."""
    cdef CheckpointPartPacket part
    cdef uint8_t packet[CHECKPOINT_PART_BYTES]
    cdef int length = 0, i
    part.version, part.key, part.length = SECTIONS_VERSION, sections.key, sections.length
    for i in range((sections.length + PART_BYTES - 1) // PART_BYTES):
        part.offset = i * PART_BYTES
        memset(part.data, 0, PART_BYTES)
        memcpy(part.data, &sections.data[part.offset], min(part.length - part.offset, <uint32_t>PART_BYTES))
        pack_checkpoint_part(&part, packet)
        complete_packet(packet, CHECKPOINT_PART_ID, CHECKPOINT_PART_BYTES, i, time_ns)
        length += encode_frame(packet, CHECKPOINT_PART_BYTES, &frames[length])
    return length


cdef inline void take_part(Sections* sections, const uint8_t* packet) noexcept nogil:
    """The first part replaces what was kept. Any part but the next is ignored."""
    cdef CheckpointPartPacket part
    unpack_checkpoint_part(packet, &part)
    if (part.version != SECTIONS_VERSION or not part.offset < part.length <= SECTIONS_BYTES
            or part.offset % PART_BYTES):
        return
    if part.offset == 0:
        sections.key, sections.length, sections.filled = part.key, part.length, 0
    if part.key == sections.key and part.length == sections.length and part.offset == sections.filled:
        memcpy(&sections.data[part.offset], part.data, PART_BYTES)
        sections.filled = min(part.offset + PART_BYTES, part.length)
        sections.parity = parity_of(sections)
