# What an image's counts mean: their step, and which zeros are dark sky and which are no data.

from libc.stdlib cimport abs

from fsw.vision.interface cimport LEAST_SIDE, Image, Setup
from fsw.vision.order cimport Ranked, sort_falling
from fsw.vision.pixels cimport ACROSS, DOWN, Frame, pixel_at, scattered

cdef enum:
    PAIRS = 512  # Of pixels, that are compared.
    LINES = 12  # Rows, that are searched for zeros,
    LINE_SAMPLES = 96  # and the pixels that are read of each.
    BLOCK = 8  # JPEG's, within which a border's edge rings.

cdef enum Side:
    TOP
    BOTTOM
    LEFT
    RIGHT


cdef inline int quantum_of(const Frame* frame) noexcept nogil:
    """Where many neighbours are equal, the step between counts hides the noise. It is the least difference
    that is common. The pixels of a pair are two apart, so that a mosaic gives them one colour."""
    cdef Ranked steps[PAIRS]
    cdef int count = 0, ones = 0, step, x, y, i
    for i in range(PAIRS):
        x, y = scattered(i, ACROSS, frame.width - 2), scattered(i, DOWN, frame.height)
        step = abs(pixel_at(frame, x + 2, y) - pixel_at(frame, x, y))
        steps[count] = Ranked(step, i)
        count += step > 0
        ones += step == 1
        if ones > PAIRS // 8:
            return 1
    if count < 8 or 8 * ones > count or 8 * count > 7 * PAIRS:
        return 1
    sort_falling(steps, count)
    return <int>steps[count - 1 - count // 8].key


cdef inline bint has_island(const Frame* frame, int left, int right, int y) noexcept nogil:
    cdef int lit = 0, x
    for x in range(left, right):
        lit += pixel_at(frame, x, y) > 0
    return 0 < lit < 8


cdef inline bint has_stars_on_zeros(const Frame* frame) noexcept nogil:
    """Whether light stands alone among zeros, as it does in a black sky beside something lit."""
    cdef int islands = 0, x, y, i, k
    for i in range(PAIRS // 8):
        x, y = scattered(i, ACROSS, frame.width - 64), scattered(i, DOWN, frame.height)
        for k in range(min(frame.height - y, 16)):
            if pixel_at(frame, x, y + k) or pixel_at(frame, x + 63, y + k):
                break
            islands += has_island(frame, x, x + 63, y + k)
    return islands > 3


cdef inline bint is_zero_blank(const Frame* frame) noexcept nogil:
    """Of those that a border of any other shape leaves. They lie in a few long runs, whereas noise or
    stars break up those of a dark sky."""
    cdef int filled = 0, gaps = 0, y, line, i
    cdef bint before, now
    for line in range(LINES):
        y, before = (2 * line + 1) * frame.height // (2 * LINES), False
        for i in range(LINE_SAMPLES):
            now = pixel_at(frame, i * frame.width // LINE_SAMPLES, y) > 0
            filled += now
            gaps += before and not now
            before = now
    return 5 * filled > LINES * LINE_SAMPLES and 20 * gaps < filled and not has_stars_on_zeros(frame)


cdef inline double share_of_zeros(const Frame* frame, int side, int depth) noexcept nogil:
    """In the line that lies so deep inside that side."""
    cdef int length = frame.width if side <= BOTTOM else frame.height, zeros = 0, along, i
    cdef int line = (frame.height - 1 - depth if side == BOTTOM else frame.width - 1 - depth if side == RIGHT
                     else depth)
    for i in range(LINE_SAMPLES):
        along = i * length // LINE_SAMPLES
        zeros += (pixel_at(frame, along, line) if side <= BOTTOM else pixel_at(frame, line, along)) == 0
    return <double>zeros / LINE_SAMPLES


cdef inline int border_at(const Frame* frame, int side) noexcept nogil:
    """The count of lines with no data. A sky that is black has no border that can be told from it."""
    cdef int room = (frame.height if side <= BOTTOM else frame.width) - LEAST_SIDE, depth = 0
    while depth < room and share_of_zeros(frame, side, depth) == 1:
        depth += 1
    if depth == 0:
        return 0
    cdef double inside = min(share_of_zeros(frame, side, depth + BLOCK),
                             share_of_zeros(frame, side, depth + BLOCK + 1))
    if inside > 0.9:
        return 0
    room = min(room, depth + BLOCK)
    while depth < room and share_of_zeros(frame, side, depth) > inside + (1 - inside) / 4:
        depth += 1
    return depth


cdef inline void crop_border(Frame* frame) noexcept nogil:
    cdef int depth, side
    for side in range(4):
        depth = border_at(frame, side)
        if side <= BOTTOM:
            frame.height -= depth
        else:
            frame.width -= depth
        if side == TOP:
            frame.top = depth
            frame.pixels = <const char*>frame.pixels + <size_t>depth * frame.stride * frame.bytes_per_pixel
        elif side == LEFT:
            frame.left = depth
            frame.pixels = <const char*>frame.pixels + depth * frame.bytes_per_pixel


cdef inline Frame frame_of(const Image* image, const Setup* setup) noexcept nogil:
    cdef Frame frame = Frame(image.pixels, image.bytes_per_pixel, image.stride, setup.width, setup.height,
                             0, 0, image.full_scale, 1, False)
    crop_border(&frame)
    frame.quantum, frame.zero_is_blank = quantum_of(&frame), is_zero_blank(&frame)
    return frame
