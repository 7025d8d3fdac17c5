# Something lit that reaches in from the image's edge, and hides the sky: the Earth, or the spacecraft's own
# structure. Glare is as bright, but it is smooth and has no outline, and stars shine through it.

from libc.math cimport fabsf

from fsw.vision.background cimport BLANK, CLEAR, COVERED, SMOOTH, TILE, Background, Sky, index_of
from fsw.vision.background cimport neighbour_of, tile_at, tile_under
from fsw.vision.blobs cimport Blob
from fsw.vision.noise cimport BOX, box_bend
from fsw.vision.pixels cimport Frame, has_data, pixel_at

cdef enum:
    LIT_SIGMAS = 4
    LEAST_TILES = 6  # Fewer may be a near target.
    MOST_SWEEPS = 8
    MARGIN = 3  # Pixels of sky that must lie around a blob beside the cover.


cdef inline bint is_rough(const Background* background, const Frame* frame, int column,
                          int row) noexcept nogil:
    """Whether a third of the tile bends more than its noise and the steepest glare explain. A star reaches
    fewer of its boxes, and noise passes this limit in one of twelve."""
    cdef const Sky* sky = tile_at(background, column, row)
    cdef float limit = max(1.75 * sky.noise, 0.05 * (sky.level - background.dark.level))
    cdef int left = <int>(column * background.step_x + 0.5), top = <int>(row * background.step_y + 0.5)
    cdef int rough = 0, across = TILE // BOX - 2, down = TILE // BOX, i
    for i in range(across * down):
        rough += fabsf(box_bend(frame, left + BOX * (i % across), top + BOX * (i // across))) > limit
    return 3 * rough > across * down


cdef inline bint is_behind_outline(const Background* background, int column, int row) noexcept nogil:
    """Whether the level, on the way here from some side, is flat, leaps, and is flat again: either before
    this tile or beyond it. Glare keeps rising."""
    cdef int tile = index_of(background, column, row), beyond, i
    cdef const Sky* tiles = background.tiles
    cdef const Sky* outside
    cdef float level = tiles[tile].level, leap, rise
    for i in range(8):
        outside = &tiles[neighbour_of(background, column, row, i, 2)]
        beyond = neighbour_of(background, column, row, i, -1)
        leap, rise = level - outside.level, level - tiles[neighbour_of(background, column, row, i, 1)].level
        if beyond + neighbour_of(background, column, row, i, 1) == 2 * tile:  # Both are in the image.
            rise = min(rise, fabsf(tiles[beyond].level - level))
        if (leap > max(LIT_SIGMAS * outside.noise / background.correlation, 3 * rise)
                and leap > 2 * (outside.level - background.dark.level)
                and leap > 8 * fabsf(outside.level
                                     - tiles[neighbour_of(background, column, row, i, 3)].level)):
            return True
    return False


cdef inline bint has_neighbour(const Background* background, int column, int row, int view) noexcept nogil:
    cdef int i
    for i in range(8):
        if background.views[neighbour_of(background, column, row, i, 1)] == view:
            return True
    return False


cdef inline bint is_on_edge(const Background* background, int column, int row) noexcept nogil:
    """Of the image, or of its data."""
    return (not (0 < column < background.columns - 1 and 0 < row < background.rows - 1)
            or has_neighbour(background, column, row, BLANK))


cdef inline bint is_lit(const Background* background, int tile) noexcept nogil:
    return (background.tiles[tile].level - background.dark.level
            > LIT_SIGMAS * background.dark.noise / background.correlation)


cdef inline void judge_tile(Background* background, const Frame* frame, int tile,
                            float bright) noexcept nogil:
    """Beside the cover, a level above `bright` is enough."""
    cdef int column = tile % background.columns, row = tile // background.columns
    cdef bint touches = background.covered_tiles > 0 and has_neighbour(background, column, row, COVERED)
    cdef bint covered
    if touches and background.tiles[tile].level > bright:
        covered = True
    elif background.views[tile] == CLEAR and (touches or is_on_edge(background, column, row)):
        covered = is_behind_outline(background, column, row) or is_rough(background, frame, column, row)
    else:
        return
    background.views[tile] = COVERED if covered else SMOOTH
    background.covered_tiles += covered


cdef inline void spread_cover(Background* background, const Frame* frame, float bright) noexcept nogil:
    """In sweeps that run down and up in turn, until one adds nothing."""
    cdef int count = background.columns * background.rows, before, sweep, tile, i
    for sweep in range(MOST_SWEEPS):
        before = background.covered_tiles
        for i in range(count):
            tile = count - 1 - i if sweep & 1 else i
            if background.views[tile] in (CLEAR, SMOOTH) and is_lit(background, tile):
                judge_tile(background, frame, tile, bright)
        if background.covered_tiles == before:
            return


cdef inline void find_cover(Background* background, const Frame* frame) noexcept nogil:
    """First what is rough or has an outline; then all that adjoins it, and is half as bright."""
    cdef int count = background.columns * background.rows, i
    cdef float total = 0
    spread_cover(background, frame, 1e30)
    if background.covered_tiles < LEAST_TILES:
        background.covered_tiles = 0
    else:
        for i in range(count):
            total += background.tiles[i].level if background.views[i] == COVERED else 0
        spread_cover(background, frame, (background.dark.level + total / background.covered_tiles) / 2)
    for i in range(count):
        if background.views[i] == SMOOTH or background.views[i] == COVERED and not background.covered_tiles:
            background.views[i] = CLEAR


cdef inline bint has_sky_around(const Frame* frame, const Blob* blob, Sky sky) noexcept nogil:
    """On all but an eighth of a box around it."""
    cdef int left = blob.left - MARGIN, right = blob.right + MARGIN, lit = 0, count = 0, x, y
    cdef int top = blob.top - MARGIN, bottom = blob.bottom + MARGIN
    for y in range(top, bottom + 1):
        x = left
        while x <= right:
            lit += not has_data(frame, x, y) or pixel_at(frame, x, y) > sky.level + LIT_SIGMAS * sky.noise
            count += 1
            x += 1 if y == top or y == bottom else right - left
    return 8 * lit < count


cdef inline bint is_of_cover(const Background* background, const Frame* frame, const Blob* blob,
                             Sky sky) noexcept nogil:
    """Whether a blob is a part of the cover, and not something in the sky beside it."""
    cdef int tile = tile_under(background, blob.x / blob.mass, blob.y / blob.mass)
    cdef int column = tile % background.columns, row = tile // background.columns
    if not (background.views[tile] == COVERED or has_neighbour(background, column, row, COVERED)):
        return False
    return blob.area > TILE * TILE or not has_sky_around(frame, blob, sky)
