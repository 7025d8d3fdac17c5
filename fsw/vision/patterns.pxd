# A sensor's fixed patterns, which would count as noise: a colour mosaic, and stripes along columns or rows.
# A few pixels show whether there is one. It is then taken out of a copy of the image.

from libc.stdint cimport int32_t, uint16_t

from fsw.core.math.elementary cimport clamp, square
from fsw.vision.background cimport CLEAR, TILE, Background, Spread, sky_at, tile_under, trimmed
from fsw.vision.order cimport Ranked, sort_falling
from fsw.vision.pixels cimport ACROSS, DOWN, Frame, has_data, pixel_at, rounded, scattered

cdef enum:
    MOSAIC_PROBES = 128
    STRIPE_PROBES = 256
    LINE_SAMPLES = 96
    CELLS = TILE * TILE // 4  # Of two by two pixels, in a tile.


cdef inline void move_to_copy(Frame* frame, uint16_t* copy) noexcept nogil:
    cdef int x, y
    if frame.pixels == <const void*>copy:
        return
    for y in range(frame.height):
        for x in range(frame.width):
            copy[<size_t>y * frame.width + x] = pixel_at(frame, x, y)
    frame.pixels, frame.bytes_per_pixel, frame.stride = copy, 2, frame.width


cdef inline void lower(const Frame* frame, uint16_t* copy, int x, int y, int offset) noexcept nogil:
    """A pixel that is blank or saturated stays so, and no other becomes blank."""
    cdef uint16_t* pixel = &copy[<size_t>y * frame.width + x]
    if frame.zero_is_blank <= pixel[0] < frame.full_scale:
        pixel[0] = min(max(pixel[0] - offset, <int>frame.zero_is_blank), frame.full_scale, 65535)


cdef inline int bend_of(const Frame* frame, int x, int y, int step_x, int step_y) noexcept nogil:
    return (pixel_at(frame, x, y) - 2 * pixel_at(frame, x + step_x, y + step_y)
            + pixel_at(frame, x + 2 * step_x, y + 2 * step_y))


cdef inline bint has_mosaic(const Frame* frame) noexcept nogil:
    """A vote on whether even pixels differ from odd ones: along even rows, odd rows, and columns. A majority
    of a third needs a difference of half the noise, and chance gives it in one image of 2,000."""
    cdef int votes, bend, way, x, y, i
    for way in range(3):
        votes = 0
        for i in range(MOSAIC_PROBES):
            x, y = scattered(i, ACROSS, frame.width - 3) & ~1, scattered(i, DOWN, frame.height - 3) & ~1
            bend = bend_of(frame, x, y + way, 1, 0) if way < 2 else bend_of(frame, x, y, 0, 1)
            votes += (bend > 1) - (bend < -1)
            if i == MOSAIC_PROBES // 2 and 16 * max(votes, -votes) < MOSAIC_PROBES:  # Most images end here.
                break
        if 3 * max(votes, -votes) > MOSAIC_PROBES:
            return True
    return False


cdef inline void level_cells(const Frame* frame, uint16_t* copy, int left, int top) noexcept nogil:
    """Gives the four colours of one tile the same sky, and keeps their mean."""
    cdef int32_t excesses[4][CELLS]  # Four times that of each colour over its cell's mean.
    cdef int cell[4]
    cdef int offsets[4]
    cdef int right = min(left + TILE, frame.width), bottom = min(top + TILE, frame.height), count = 0, x, y, i
    for y in range(min(top, (frame.height - TILE) & ~1), bottom - 1, 2):
        for x in range(min(left, (frame.width - TILE) & ~1), right - 1, 2):
            for i in range(4):
                cell[i] = pixel_at(frame, x + (i & 1), y + (i >> 1))
            for i in range(4):
                excesses[i][count] = 4 * cell[i] - cell[0] - cell[1] - cell[2] - cell[3]
            count += has_data(frame, x, y) and has_data(frame, x + 1, y + 1)
    if count == 0:
        return
    for i in range(3):
        offsets[i] = rounded(trimmed(&excesses[i][0], count, Spread(0, 65536), 4).mean / 4)
    offsets[3] = -offsets[0] - offsets[1] - offsets[2]
    for y in range(top, bottom):
        for x in range(left, right):
            lower(frame, copy, x, y, offsets[(x & 1) + 2 * (y & 1)])


cdef inline void remove_mosaic(Frame* frame, uint16_t* copy) noexcept nogil:
    """From the last tile back, since one that the image's edge cuts borrows cells from those before it."""
    cdef int row, column
    move_to_copy(frame, copy)
    for row in range((frame.height - 1) // TILE, -1, -1):
        for column in range((frame.width - 1) // TILE, -1, -1):
            level_cells(frame, copy, TILE * column, TILE * row)


cdef inline bint has_stripes(const Frame* frame, double noise, bint of_rows) noexcept nogil:
    """Stripes bend two distant places of a line alike, and the mean product is 6 times their variance.
    Under half the noise or half a count, they do less harm than the noise of their estimate."""
    cdef int lines = frame.height if of_rows else frame.width, apart = frame.width + frame.height - lines
    cdef double total = 0, limit = 8 * noise, product
    cdef int line, along, end, i
    apart //= 4
    for i in range(STRIPE_PROBES):
        line, along, product = scattered(i, ACROSS, lines - 4), scattered(i, DOWN, 3 * apart), 1
        for end in range(2):
            product *= clamp(bend_of(frame, along + end * apart, line, 0, 2) if of_rows
                             else bend_of(frame, line, along + end * apart, 2, 0), -limit, limit)
        total += product
    return total / (6 * STRIPE_PROBES) > square(0.5 * max(noise, 1.))


cdef inline int offset_of_line(const Frame* frame, const Background* background, int line,
                               bint of_rows) noexcept nogil:
    """The mean of the middle half leaves out stars, and is finer than a median of whole counts."""
    cdef Ranked excesses[LINE_SAMPLES]
    cdef int length = frame.width if of_rows else frame.height, count = 0, along, x, y, i
    cdef double total = 0
    for i in range(LINE_SAMPLES):
        along = (2 * i + 1) * length // (2 * LINE_SAMPLES)
        x, y = along if of_rows else line, line if of_rows else along
        if has_data(frame, x, y) and background.views[tile_under(background, x, y)] == CLEAR:
            excesses[count] = Ranked(pixel_at(frame, x, y) - sky_at(background, x, y).sky.level, i)
            count += 1
    if 6 * count < LINE_SAMPLES:
        return 0
    sort_falling(excesses, count)
    for i in range(count // 4, count - count // 4):
        total += excesses[i].key
    return rounded(total / (count - 2 * (count // 4)))


cdef inline void remove_stripes(Frame* frame, uint16_t* copy, const Background* background,
                                bint of_rows) noexcept nogil:
    cdef int offset, line, along
    move_to_copy(frame, copy)
    for line in range(frame.height if of_rows else frame.width):
        offset = offset_of_line(frame, background, line, of_rows)
        for along in range(frame.width if of_rows else frame.height):
            lower(frame, copy, along if of_rows else line, line if of_rows else along, offset)
