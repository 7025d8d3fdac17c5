# Writing and reading the values of a section, little-endian, so that the usual processor only copies them.
# The generated module `relnav_sections` calls these.
#
# The build has shown that all but the optional parts fit. Reading stops at the first value
# that is missing or out of bounds, and gives harmless values from there on.

from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from *:
    """
    #define RELNAV_REQUIRE_SIZE(member, declared) ((void)sizeof(char[(member) == (declared) ? 1 : -1]))
    #define RELNAV_REQUIRE_ROOM(member, declared) ((void)sizeof(char[(member) >= (declared) ? 1 : -1]))

    #include <string.h>
    static inline void relnav_copy_little_endian(void *to, const void *from, size_t size, size_t count) {
    #if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        for (size_t i = 0; i < size * count; i++) ((char *)to)[i] = ((const char *)from)[i ^ (size - 1)];
    #else
        memcpy(to, from, size * count);
    #endif
    }
    """
    void copy_values "relnav_copy_little_endian"(void* to, const void* source, size_t size,
                                                 size_t count) nogil
    # The C compiler refuses these if a member of the state does not have the size that was declared for it.
    void require_size "RELNAV_REQUIRE_SIZE"(size_t member, size_t declared) nogil
    void require_room "RELNAV_REQUIRE_ROOM"(size_t member, size_t declared) nogil


cdef struct Cursor:
    uint8_t* at
    uint8_t* end  # Of the section that is being read.
    bint failed  # A value that was read was missing or out of bounds.
    bint left_out  # An optional part did not fit in writing.
    int spare  # The bytes that are left for what is optional.
    uint8_t* claimed  # Where the last optional part began.


cdef inline uint8_t* advance_cursor(Cursor* cursor, size_t size) noexcept nogil:
    """Returns where it was."""
    cursor.at += size
    return cursor.at - size


cdef inline bint ask_for(Cursor* cursor, size_t size) noexcept nogil:
    """Returns True if so many bytes are left to read. If not, the cursor has failed."""
    cursor.failed |= size > <size_t>(cursor.end - cursor.at)
    return not cursor.failed


cdef inline void write_flag(Cursor* cursor, bint flag) noexcept nogil:
    advance_cursor(cursor, 1)[0] = flag != 0


cdef inline bint claim_room(Cursor* cursor, int most_bytes) noexcept nogil:
    """Returns True if an optional part fits, and writes that answer as a flag."""
    cdef bint fits = most_bytes <= cursor.spare
    write_flag(cursor, fits)
    cursor.left_out, cursor.claimed = cursor.left_out or not fits, cursor.at
    return fits


cdef inline void release_room(Cursor* cursor) noexcept nogil:
    cursor.spare -= cursor.at - cursor.claimed


cdef inline int write_count(Cursor* cursor, int count) noexcept nogil:
    advance_cursor(cursor, 1)[0] = count
    return count


cdef inline void write_int32(Cursor* cursor, int32_t value) noexcept nogil:
    copy_values(advance_cursor(cursor, 4), &value, 4, 1)


cdef inline void write_int64(Cursor* cursor, int64_t value) noexcept nogil:
    copy_values(advance_cursor(cursor, 8), &value, 8, 1)


cdef inline void write_floats(Cursor* cursor, const float* values, int count) noexcept nogil:
    copy_values(advance_cursor(cursor, 4 * count), values, 4, count)


cdef inline void write_doubles(Cursor* cursor, const double* values, int count) noexcept nogil:
    copy_values(advance_cursor(cursor, 8 * count), values, 8, count)


cdef inline int64_t bounded(Cursor* cursor, int64_t value, int64_t low, int64_t high) noexcept nogil:
    cursor.failed |= not low <= value <= high
    return max(low, 0) if cursor.failed else value


cdef inline void skip(Cursor* cursor, size_t size) noexcept nogil:
    if ask_for(cursor, size):
        advance_cursor(cursor, size)


cdef inline bint read_flag(Cursor* cursor) noexcept nogil:
    return read_count(cursor, 1)


cdef inline int read_count(Cursor* cursor, int most) noexcept nogil:
    return bounded(cursor, advance_cursor(cursor, 1)[0] if ask_for(cursor, 1) else 0, 0, most)


cdef inline int64_t read_int32(Cursor* cursor, int64_t low, int64_t high) noexcept nogil:
    cdef int32_t value = 0
    if ask_for(cursor, 4):
        copy_values(&value, advance_cursor(cursor, 4), 4, 1)
    return bounded(cursor, value, low, high)


cdef inline int64_t read_int64(Cursor* cursor, int64_t low, int64_t high) noexcept nogil:
    cdef int64_t value = 0
    if ask_for(cursor, 8):
        copy_values(&value, advance_cursor(cursor, 8), 8, 1)
    return bounded(cursor, value, low, high)


cdef inline void read_floats(Cursor* cursor, float* values, int count) noexcept nogil:
    if ask_for(cursor, 4 * count):
        copy_values(values, advance_cursor(cursor, 4 * count), 4, count)


cdef inline void read_doubles(Cursor* cursor, double* values, int count) noexcept nogil:
    if ask_for(cursor, 8 * count):
        copy_values(values, advance_cursor(cursor, 8 * count), 8, count)
