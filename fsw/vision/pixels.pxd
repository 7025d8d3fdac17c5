# Pixels of either depth, as integers.

from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t

from fsw.vision.interface cimport Image

cdef extern from *:
    """
    #ifdef __GNUC__
    #define RELNAV_PREFETCH __builtin_prefetch
    #else
    #define RELNAV_PREFETCH(address)
    #endif
    """
    void prefetch "RELNAV_PREFETCH"(const void* address) noexcept nogil

cdef enum:
    CACHE_LINE = 64

ctypedef fused Pixel:
    uint8_t
    uint16_t

ctypedef fused Sum:  # Of up to 16 pixels. The narrow one doubles the speed.
    int16_t
    int32_t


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


cdef inline void expect_row(const Pixel* row, int width) noexcept nogil:
    """A new image is not in the cache."""
    cdef int line
    for line in range(<int>(width * sizeof(Pixel) + CACHE_LINE - 1) // CACHE_LINE):
        prefetch(<const char*>row + CACHE_LINE * line)
