# Pixels of either depth, as integers.

from libc.stdint cimport int32_t, uint8_t, uint16_t

from fsw.vision.interface cimport Image


cdef inline void read_row(const Image* image, int y, int left, int count, int32_t* values) noexcept nogil:
    cdef size_t first = <size_t>y * image.stride + left
    cdef const uint8_t* narrow
    cdef const uint16_t* wide
    cdef int i
    if image.bytes_per_pixel == 1:
        narrow = <const uint8_t*>image.pixels + first
        for i in range(count):
            values[i] = narrow[i]
    else:
        wide = <const uint16_t*>image.pixels + first
        for i in range(count):
            values[i] = wide[i]
