# The noise that neighbouring pixels share, after compression, demosaicing or any other smoothing.
# A pixel's own noise then understates that of a spot, which is a sum of many.

from libc.math cimport fabsf
from libc.stdint cimport int32_t

from fsw.vision.background cimport CLEAR, Background, Sky, tile_under
from fsw.vision.pixels cimport ACROSS, DOWN, Frame, has_data, read_row, scattered

cdef enum:
    BOX = 4  # The side of a square of pixels, about that of a spot's window.
    PROBES = 256
    LEAST_PROBES = 32
    TRIMS = 5


cdef inline float box_bend(const Frame* frame, int left, int top) noexcept nogil:
    """The second difference of three boxes in a row, scaled to the noise of an independent pixel."""
    cdef int32_t values[3 * BOX]
    cdef int total = 0, row, i
    for row in range(BOX):
        read_row(frame, top + row, left, 3 * BOX, values)
        for i in range(BOX):
            total += values[i] - 2 * values[BOX + i] + values[2 * BOX + i]
    return total / (BOX * 2.4495)


cdef inline float trimmed_sigma(const float* sizes, int count) noexcept nogil:
    """From the mean of those under 3.2 sigmas, which leaves out stars."""
    cdef float reach = 10, sigma = 0, total
    cdef int kept, _, i
    for _ in range(TRIMS):
        total, kept = 0, 0
        for i in range(count):
            total += sizes[i] if sizes[i] < reach else 0
            kept += sizes[i] < reach
        sigma = total / (0.7942 * max(kept, 1))
        reach = 3.2 * max(sigma, 1)
    return sigma


cdef inline float correlation_of(const Background* background, const Frame* frame) noexcept nogil:
    """The noise of boxes over that of pixels, on dark sky. Faint stars and chance raise it by up to a
    third, so the factor is 1 below that, and then rises to meet the measured one."""
    cdef float sizes[PROBES]
    cdef const Sky* sky
    cdef int count = 0, tile, x, y, i
    for i in range(PROBES):
        x, y = scattered(i, ACROSS, frame.width - 3 * BOX), scattered(i, DOWN, frame.height - BOX)
        tile = tile_under(background, x + 1.5 * BOX, y + 0.5 * BOX)
        sky = &background.tiles[tile]
        if (background.views[tile] == CLEAR and sky.noise < 2 * background.dark.noise
                and has_data(frame, x, y) and has_data(frame, x + 3 * BOX - 1, y + BOX - 1)):
            sizes[count] = fabsf(box_bend(frame, x, y)) / sky.noise
            count += 1
            if count == PROBES // 4 and trimmed_sigma(sizes, count) < 1.1:  # Two sigmas below any effect.
                return 1
    cdef float ratio = trimmed_sigma(sizes, count) if count >= LEAST_PROBES else 1
    return min(max(1 + 2 * (ratio - 1.35), 1), max(ratio, 1))


cdef inline void allow_for_correlation(Background* background, const Frame* frame) noexcept nogil:
    cdef int i
    background.correlation = correlation_of(background, frame)
    background.dark.noise *= background.correlation
    for i in range(background.columns * background.rows):
        background.tiles[i].noise *= background.correlation
