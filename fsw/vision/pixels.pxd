# Pixels of either depth, as integers.

from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t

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
    ACROSS = 49472  # 65,536 over the plastic number, and over its square: a sequence of low discrepancy.
    DOWN = 37345

ctypedef fused Pixel:
    uint8_t
    uint16_t

ctypedef fused Sum:  # Of up to 16 pixels. The narrow one doubles the speed.
    int16_t
    int32_t


cdef struct Frame:
    # The part of an image that is inside any border. Blobs and spots are placed in it.
    const void* pixels
    int bytes_per_pixel
    int stride
    int width
    int height
    int left  # Its first pixel's place in the image.
    int top
    int full_scale
    int quantum  # The step between counts, which is over 1 if they have been stretched.
    bint zero_is_blank  # The sky is never 0, so a pixel that is has no data.


cdef inline int pixel_at(const Frame* frame, int x, int y) noexcept nogil:
    if frame.bytes_per_pixel == 1:
        return (<const uint8_t*>frame.pixels)[<size_t>y * frame.stride + x]
    return (<const uint16_t*>frame.pixels)[<size_t>y * frame.stride + x]


cdef inline bint has_data(const Frame* frame, int x, int y) noexcept nogil:
    return (0 <= x < frame.width and 0 <= y < frame.height
            and not (frame.zero_is_blank and pixel_at(frame, x, y) == 0))


cdef inline int rounded(double value) noexcept nogil:
    """Of a place or a count, and so above -2^20."""
    return <int>(value + 1048576.5) - 1048576


cdef inline int scattered(int index, int multiplier, int count) noexcept nogil:
    """A number below `count`. With ACROSS and DOWN, successive indices fill a rectangle evenly."""
    return (index * multiplier & 0xFFFF) * count >> 16


cdef inline void read_row(const Frame* frame, int y, int left, int count, int32_t* values) noexcept nogil:
    cdef size_t first = <size_t>y * frame.stride + left
    cdef const uint8_t* narrow
    cdef const uint16_t* wide
    cdef int i
    if frame.bytes_per_pixel == 1:
        narrow = <const uint8_t*>frame.pixels + first
        for i in range(count):
            values[i] = narrow[i]
    else:
        wide = <const uint16_t*>frame.pixels + first
        for i in range(count):
            values[i] = wide[i]


cdef inline void expect_row(const Pixel* row, int width) noexcept nogil:
    """A new image is not in the cache."""
    cdef int line
    for line in range(<int>(width * sizeof(Pixel) + CACHE_LINE - 1) // CACHE_LINE):
        prefetch(<const char*>row + CACHE_LINE * line)
