# The sky's level and noise, measured on a grid of tiles and interpolated between their centres.

from libc.math cimport fabs
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t

from fsw.vision.interface cimport Image
from fsw.vision.order cimport Ranked, median
from fsw.vision.pixels cimport Pixel, Sum, prefetch

cdef enum:
    TILE = 32
    SAMPLED_ROWS = 6  # Of a tile, evenly about its centre.
    ROW_STEP = 5
    FIRST_ROW = 3
    SAMPLES = TILE * SAMPLED_ROWS
    MOST_TILES = 128  # Along a side. In a larger image they leave gaps.
    MOST_TRIMS = 10


cdef struct Sky:
    float level
    float noise  # Of one pixel.
    float doubt  # Of the level, where it bends between tiles.


cdef struct Plane:
    Sky sky
    float slope_x  # Of the level, in counts a pixel.
    float slope_y


cdef struct Background:
    int columns
    int rows
    double step_x
    double step_y
    Sky tiles[MOST_TILES * MOST_TILES]


cdef struct Spread:
    float mean
    float deviation  # The mean absolute one, which is 0.8 sigma for normal noise.


cdef inline Spread trimmed(const Sum* values, int count, Spread spread) noexcept nogil:
    """Of the values within four deviations, which leaves out stars. From a good guess, such as the last
    tile's, it takes one pass. Sums of integers vectorise, and `widest` keeps them from overflowing."""
    cdef int widest = (32767 if Sum is int16_t else 2147483647) // SAMPLES, attempt, i
    cdef Sum centre, reach, kept, total, distance, offset, size, inside
    for attempt in range(MOST_TRIMS):
        centre, reach = <Sum>(spread.mean + 0.5), min(<int>(4 * spread.deviation) + 2, widest)
        kept = total = distance = 0
        for i in range(count):
            offset = values[i] - centre
            size = max(offset, <Sum>-offset)
            inside = -(size <= reach)
            kept -= inside
            total += offset & inside
            distance += size & inside
        if 3 * kept < count:
            spread = Spread(values[attempt * count // MOST_TRIMS], widest)  # Start again, from any value.
            continue
        spread = Spread(centre + <float>total / kept, <float>distance / kept)
        if 0.7 * reach < 4 * spread.deviation + 2 < 1.3 * reach and 5 * fabs(spread.mean - centre) < reach:
            break
    return spread


cdef inline Sky measure_tile(const Pixel* corner, size_t stride, size_t ahead, Sum* values,
                             Spread* spreads) noexcept nogil:
    """The noise comes from second differences, to which a gradient adds nothing. They have 6 times its
    variance. Half a count is the least, since rounding hides what is below. `spreads` carries those of
    the values and of the differences from tile to tile. The tile below lies `ahead`."""
    cdef Sum bends[SAMPLES - 2 * TILE]
    cdef const Pixel* pixels
    cdef int row, i
    for row in range(SAMPLED_ROWS):
        pixels = corner + (ROW_STEP * row + FIRST_ROW) * stride
        prefetch(pixels + ahead)
        for i in range(TILE):
            values[TILE * row + i] = pixels[i]
    for i in range(SAMPLES - 2 * TILE):
        bends[i] = values[i] - 2 * values[i + TILE] + values[i + 2 * TILE]
    spreads[0] = trimmed(values, SAMPLES, spreads[0])
    spreads[1] = trimmed(&bends[0], SAMPLES - 2 * TILE, spreads[1])
    return Sky(spreads[0].mean, max(spreads[1].deviation / (0.7979 * 2.4495), 0.5), 0)


cdef inline const Sky* tile_at(const Background* background, int column, int row) noexcept nogil:
    """The nearest one, beyond the edge."""
    column, row = min(max(column, 0), background.columns - 1), min(max(row, 0), background.rows - 1)
    return &background.tiles[row * background.columns + column]


cdef inline Sky ring_around(const Background* background, int column, int row, int distance) noexcept nogil:
    """The medians of eight tiles."""
    cdef Ranked levels[8]
    cdef Ranked noises[8]
    cdef const Sky* tile
    cdef int i, place
    for i in range(8):
        place = i + (i >= 4)
        tile = tile_at(background, column + distance * (place % 3 - 1), row + distance * (place // 3 - 1))
        levels[i], noises[i] = Ranked(tile.level, i), Ranked(tile.noise, i)
    return Sky(median(levels, 8), median(noises, 8), 0)


cdef inline void see_through_object(Background* background, int column, int row) noexcept nogil:
    """A near target lifts whole tiles. The sky is level around it, whereas glare keeps falling."""
    cdef Sky* tile = &background.tiles[row * background.columns + column]
    cdef const Sky* before = tile_at(background, column - 3, row)
    cdef const Sky* after = tile_at(background, column + 3, row)
    cdef Sky near, far
    cdef int distance
    if tile.level - min(before.level, after.level) < 4 * min(before.noise, after.noise):
        return
    for distance in range(1, 4):
        near = ring_around(background, column, row, distance)
        far = ring_around(background, column, row, 2 * distance)
        if tile.level - near.level > max(2 * near.noise, 8 * fabs(near.level - far.level)):
            tile[0] = near
            return


cdef inline float bend_at(const Background* background, int column, int row) noexcept nogil:
    """A straight line between tiles misses a curve by an eighth of its second difference, and a tile's
    mean adds a third to that. Half a tile beyond the last centre it is three times as much."""
    cdef int x = min(max(column, 1), background.columns - 2), y = min(max(row, 1), background.rows - 2)
    cdef float across = (tile_at(background, x - 1, row).level - 2 * tile_at(background, x, row).level
                         + tile_at(background, x + 1, row).level)
    cdef float down = (tile_at(background, column, y - 1).level - 2 * tile_at(background, column, y).level
                       + tile_at(background, column, y + 1).level)
    return (fabs(across) * (1 if x == column else 3) + fabs(down) * (1 if y == row else 3)) / 6


cdef inline void measure_tiles(Background* background, const Pixel* pixels, size_t stride,
                               Sum* values) noexcept nogil:
    cdef Spread[2] spreads = [Spread(0, 0), Spread(0, 0)]
    cdef size_t top, below, left
    cdef int row, column
    for row in range(background.rows):
        top = <size_t>(row * background.step_y + 0.5) * stride
        below = <size_t>(min(row + 1, background.rows - 1) * background.step_y + 0.5) * stride
        for column in range(background.columns):
            left = <size_t>(column * background.step_x + 0.5)
            background.tiles[row * background.columns + column] = measure_tile(
                pixels + top + left, stride, below - top, values, spreads)


cdef inline void measure_background(Background* background, const Image* image, int width,
                                    int height) noexcept nogil:
    cdef int columns = min((width + TILE - 1) // TILE, <int>MOST_TILES), column
    cdef int rows = min((height + TILE - 1) // TILE, <int>MOST_TILES), row
    cdef int16_t narrow[SAMPLES]
    cdef int32_t wide[SAMPLES]
    background.columns, background.rows = columns, rows
    background.step_x = <double>(width - TILE) / (columns - 1)
    background.step_y = <double>(height - TILE) / (rows - 1)
    if image.bytes_per_pixel == 1:
        measure_tiles(background, <const uint8_t*>image.pixels, image.stride, &narrow[0])
    else:
        measure_tiles(background, <const uint16_t*>image.pixels, image.stride, &wide[0])
    for row in range(rows):
        for column in range(columns):
            see_through_object(background, column, row)
    for row in range(rows):
        for column in range(columns):
            background.tiles[row * columns + column].doubt = bend_at(background, column, row)


cdef inline bint is_blinded(const Background* background, int full_scale) noexcept nogil:
    cdef int count = background.columns * background.rows, full = 0, i
    for i in range(count):
        full += background.tiles[i].level > 0.98 * full_scale
    return 2 * full > count


cdef inline Sky between(Sky first, Sky second, float share) noexcept nogil:
    """Beyond the outer tiles the level keeps its slope, and the others their value."""
    cdef float held = min(max(share, <float>0), <float>1)
    return Sky(first.level + share * (second.level - first.level),
               first.noise + held * (second.noise - first.noise),
               first.doubt + held * (second.doubt - first.doubt))


cdef inline double place_among_tiles(double pixel, double step) noexcept nogil:
    return (pixel - (TILE - 1) / 2.) / step


cdef inline int tile_before(double place, int count) noexcept nogil:
    return min(max(<int>place, 0), count - 2)


cdef inline Plane sky_at(const Background* background, double x, double y) noexcept nogil:
    cdef double across = place_among_tiles(x, background.step_x)
    cdef double down = place_among_tiles(y, background.step_y)
    cdef int column = tile_before(across, background.columns), row = tile_before(down, background.rows)
    cdef const Sky* upper = &background.tiles[row * background.columns + column]
    cdef const Sky* lower = upper + background.columns
    cdef Sky left = between(upper[0], lower[0], down - row), right = between(upper[1], lower[1], down - row)
    cdef float rise = lower[0].level - upper[0].level
    rise += (across - column) * (lower[1].level - upper[1].level - rise)
    return Plane(between(left, right, across - column), (right.level - left.level) / background.step_x,
                 rise / background.step_y)
