# The sky's level and noise, measured on a grid of tiles and interpolated between their centres.

from libc.math cimport fabs
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t

from fsw.vision.order cimport Ranked, median, sort_falling
from fsw.vision.pixels cimport ACROSS, DOWN, Frame, Pixel, Sum, prefetch, scattered

cdef enum:
    TILE = 32
    SAMPLED_ROWS = 6  # Of a tile, evenly about its centre.
    ROW_STEP = 5
    FIRST_ROW = 3
    SAMPLES = TILE * SAMPLED_ROWS
    MOST_TILES = 128  # Along a side. In a larger image they leave gaps.
    MOST_TRIMS = 10
    DARK_SAMPLES = 48

cdef enum:  # What a tile shows.
    CLEAR
    BLANK  # Too few of its pixels have data.
    COVERED  # Something lit.
    SMOOTH  # Clear, and known not to be rough. Only the search for cover uses this.


cdef struct Sky:
    float level
    float noise  # Of one pixel, were it independent of its neighbours.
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
    uint8_t views[MOST_TILES * MOST_TILES]
    int blank_tiles  # Those that are partly blank count too.
    int covered_tiles
    Sky dark  # The sky where nothing lights it.
    float correlation  # The factor by which neighbouring pixels' shared noise has raised each tile's.


cdef struct Spread:
    float mean
    float deviation  # The mean absolute one, which is 0.8 sigma for normal noise.


cdef inline Spread trimmed(const Sum* values, int count, Spread spread, int quantum) noexcept nogil:
    """Of the values within four deviations, which leaves out stars. From a good guess, such as the last
    tile's, it takes one pass. Sums of integers vectorise, and `widest` keeps them from overflowing."""
    cdef int widest = (32767 if Sum is int16_t else 2147483647) // SAMPLES, attempt, i
    cdef int least = 2 * quantum
    cdef Sum centre, reach, kept, total, distance, offset, size, inside
    for attempt in range(MOST_TRIMS):
        centre, reach = <Sum>(spread.mean + 0.5), min(<int>(4 * spread.deviation) + least, widest)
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
        if (0.7 * reach < 4 * spread.deviation + least < 1.3 * reach
                and 5 * fabs(spread.mean - centre) < reach):
            break
    return spread


cdef inline bint has_zero(const Sum* values) noexcept nogil:
    cdef Sum least = 1
    cdef int i
    for i in range(SAMPLES):
        least = min(least, values[i])
    return least == 0


cdef inline void drop_blanks(Sum* values, Sum* bends, int* counts) noexcept nogil:
    """Moves the values and the differences that have data to the front, and counts each."""
    cdef int i
    counts[0] = counts[1] = 0
    for i in range(SAMPLES - 2 * TILE):
        bends[counts[1]] = bends[i]
        counts[1] += values[i] > 0 and values[i + TILE] > 0 and values[i + 2 * TILE] > 0
    for i in range(SAMPLES):
        values[counts[0]] = values[i]
        counts[0] += values[i] > 0


cdef inline void sample_tile(const Pixel* corner, size_t stride, size_t ahead, Sum* values) noexcept nogil:
    """The tile below lies `ahead`."""
    cdef const Pixel* pixels
    cdef int row, i
    for row in range(SAMPLED_ROWS):
        pixels = corner + (ROW_STEP * row + FIRST_ROW) * stride
        prefetch(pixels + ahead)
        for i in range(TILE):
            values[TILE * row + i] = pixels[i]


cdef inline void measure_tile(Background* background, int tile, const Frame* frame, Sum* values,
                              Spread* spreads) noexcept nogil:
    """The noise comes from second differences, to which a gradient adds nothing. They have 6 times its
    variance. Half a step between counts is the least, since rounding hides what is below. `spreads` carries
    those of the values and of the differences from tile to tile."""
    cdef Sum bends[SAMPLES - 2 * TILE]
    cdef int counts[2]
    cdef int i
    for i in range(SAMPLES - 2 * TILE):
        bends[i] = values[i] - 2 * values[i + TILE] + values[i + 2 * TILE]
    background.views[tile] = CLEAR
    if frame.zero_is_blank and has_zero(values):
        drop_blanks(values, &bends[0], counts)
        background.blank_tiles += counts[0] < SAMPLES - 4
        if counts[1] < TILE:
            background.views[tile] = BLANK
        else:
            spreads[0] = trimmed(values, counts[0], spreads[0], frame.quantum)
            spreads[1] = trimmed(&bends[0], counts[1], spreads[1], frame.quantum)
    else:  # With counts that are constant, the loops are faster.
        spreads[0] = trimmed(values, SAMPLES, spreads[0], frame.quantum)
        spreads[1] = trimmed(&bends[0], SAMPLES - 2 * TILE, spreads[1], frame.quantum)
    background.tiles[tile] = Sky(spreads[0].mean,
                                 max(spreads[1].deviation / (0.7979 * 2.4495), 0.5 * frame.quantum), 0)


cdef inline int index_of(const Background* background, int column, int row) noexcept nogil:
    """The nearest tile's, beyond the edge."""
    column, row = min(max(column, 0), background.columns - 1), min(max(row, 0), background.rows - 1)
    return row * background.columns + column


cdef inline int neighbour_of(const Background* background, int column, int row, int which,
                             int distance) noexcept nogil:
    """One of the eight tiles around."""
    cdef int place = which + (which >= 4)
    return index_of(background, column + distance * (place % 3 - 1), row + distance * (place // 3 - 1))


cdef inline int tile_under(const Background* background, double x, double y) noexcept nogil:
    return index_of(background, <int>((x - (TILE - 1) / 2.) / background.step_x + 0.5),
                    <int>((y - (TILE - 1) / 2.) / background.step_y + 0.5))


cdef inline const Sky* tile_at(const Background* background, int column, int row) noexcept nogil:
    return &background.tiles[index_of(background, column, row)]


cdef inline Sky ring_around(const Background* background, int column, int row, int distance) noexcept nogil:
    """The medians of those of eight tiles that are clear. With none, the noise is 0."""
    cdef Ranked levels[8]
    cdef Ranked noises[8]
    cdef int count = 0, tile, i
    for i in range(8):
        tile = neighbour_of(background, column, row, i, distance)
        if background.views[tile] == CLEAR:
            levels[count] = Ranked(background.tiles[tile].level, i)
            noises[count] = Ranked(background.tiles[tile].noise, i)
            count += 1
    return Sky(median(levels, count), median(noises, count), 0) if count else Sky(0, 0, 0)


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
        if near.noise > 0 and tile.level - near.level > max(2 * near.noise, 8 * fabs(near.level - far.level)):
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


cdef inline void measure_tiles(Background* background, const Frame* frame, const Pixel* pixels,
                               Sum* values) noexcept nogil:
    cdef Spread[2] spreads = [Spread(0, 0), Spread(0, 0)]
    cdef size_t stride = frame.stride, top, below, left
    cdef int row, column
    for row in range(background.rows):
        top = <size_t>(row * background.step_y + 0.5) * stride
        below = <size_t>(min(row + 1, background.rows - 1) * background.step_y + 0.5) * stride
        for column in range(background.columns):
            left = <size_t>(column * background.step_x + 0.5)
            sample_tile(pixels + top + left, stride, below - top, values)
            measure_tile(background, row * background.columns + column, frame, values, spreads)


cdef inline Sky dark_sky(const Background* background) noexcept nogil:
    """The median level and noise of the darkest third of some tiles."""
    cdef Ranked levels[DARK_SAMPLES]
    cdef Ranked noises[DARK_SAMPLES]
    cdef int count = 0, tile, i
    for i in range(DARK_SAMPLES):
        tile = index_of(background, scattered(i, ACROSS, background.columns),
                        scattered(i, DOWN, background.rows))
        levels[count] = Ranked(background.tiles[tile].level, tile)
        count += background.views[tile] == CLEAR
    if count == 0:
        return Sky(0, 0.5, 0)
    sort_falling(levels, count)
    cdef int darkest = (count + 2) // 3
    for i in range(darkest):
        noises[i] = Ranked(background.tiles[levels[count - 1 - i].index].noise, i)
    return Sky(levels[count - 1 - darkest // 2].key, median(noises, darkest), 0)


cdef inline void lay_tiles(Background* background, const Frame* frame) noexcept nogil:
    """Measures each tile by itself."""
    cdef int16_t narrow[SAMPLES]
    cdef int32_t wide[SAMPLES]
    background.columns = min((frame.width + TILE - 1) // TILE, <int>MOST_TILES)
    background.rows = min((frame.height + TILE - 1) // TILE, <int>MOST_TILES)
    background.step_x = <double>(frame.width - TILE) / (background.columns - 1)
    background.step_y = <double>(frame.height - TILE) / (background.rows - 1)
    background.blank_tiles = background.covered_tiles = 0
    if frame.bytes_per_pixel == 1:
        measure_tiles(background, frame, <const uint8_t*>frame.pixels, &narrow[0])
    else:
        measure_tiles(background, frame, <const uint16_t*>frame.pixels, &wide[0])
    background.dark = dark_sky(background)


cdef inline void extend_sky(Background* background, int view, int full_scale) noexcept nogil:
    """Such a tile takes the sky of the clear ones near it. With none, its noise lets nothing be found."""
    cdef Sky around
    cdef int row, column
    for row in range(background.rows):
        for column in range(background.columns):
            if background.views[row * background.columns + column] == view:
                around = ring_around(background, column, row, 1)
                if around.noise == 0:
                    around = ring_around(background, column, row, 2)
                background.tiles[row * background.columns + column] = (
                    around if around.noise > 0 else Sky(background.dark.level, min(full_scale, 65535), 0))


cdef inline void join_tiles(Background* background) noexcept nogil:
    cdef int columns = background.columns, row, column
    for row in range(background.rows):
        for column in range(columns):
            if background.views[row * columns + column] == CLEAR:
                see_through_object(background, column, row)
    for row in range(background.rows):
        for column in range(columns):
            if background.views[row * columns + column] == CLEAR:
                background.tiles[row * columns + column].doubt = bend_at(background, column, row)


cdef inline bint is_blinded(const Background* background, int full_scale) noexcept nogil:
    cdef int count = background.columns * background.rows, full = 0, i
    for i in range(count):
        full += background.tiles[i].level > 0.98 * full_scale or background.views[i] == COVERED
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
