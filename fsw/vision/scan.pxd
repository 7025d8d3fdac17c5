# The one pass over all pixels: smooth by (1 2 1) both ways, and find what stands above the sky.
# Each loop over a row is free of branches, so that it vectorises.

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from fsw.vision.background cimport TILE, Background, Sky, place_among_tiles, tile_before
from fsw.vision.blobs cimport Blob, Blobs, add_run, end_row, start_blobs
from fsw.vision.interface cimport Image
from fsw.vision.pixels cimport read_row

cdef enum:
    ROW_ROOM = 8192 + 16  # The widest image, and what the loops read beyond it.
    GAIN = 16  # Of the smoothing,
    NOISE_GAIN = 6  # and what it does to the noise.


cdef struct Scan:
    int32_t raw[ROW_ROOM]
    int32_t across[3][ROW_ROOM]  # The last three rows, smoothed along themselves.
    float upper[ROW_ROOM]  # The threshold along the rows of tiles above and below.
    float lower[ROW_ROOM]
    float excess[ROW_ROOM]
    uint8_t bright[ROW_ROOM]


cdef inline float threshold(const Sky* sky) noexcept nogil:
    """Noise passes 4.5 sigma in three pixels of a million."""
    return GAIN * (sky.level + sky.doubt) + 4.5 * NOISE_GAIN * sky.noise


cdef inline void threshold_row(const Background* background, int row, int width, float* line) noexcept nogil:
    cdef const Sky* tiles = &background.tiles[row * background.columns]
    cdef int start = 0, stop, column, x
    cdef float first, slope, centre
    for column in range(background.columns - 1):
        centre = (TILE - 1) / 2. + column * background.step_x
        stop = width if column == background.columns - 2 else <int>(centre + background.step_x)
        first = threshold(&tiles[column])
        slope = (threshold(&tiles[column + 1]) - first) / background.step_x
        for x in range(start, stop):
            line[x] = first + slope * (<float>x - centre)
        start = stop


cdef inline void smooth_row(Scan* scan, const Image* image, int y, int width) noexcept nogil:
    cdef int32_t* smooth = scan.across[y % 3]
    cdef int x
    read_row(image, y, 0, width, &scan.raw[1])
    scan.raw[0], scan.raw[width + 1] = scan.raw[1], scan.raw[width]
    for x in range(width):
        smooth[x] = scan.raw[x] + 2 * scan.raw[x + 1] + scan.raw[x + 2]


cdef inline void mark_row(Scan* scan, int y, int width, int height, float share) noexcept nogil:
    cdef const int32_t* above = scan.across[max(y - 1, 0) % 3]
    cdef const int32_t* middle = scan.across[y % 3]
    cdef const int32_t* below = scan.across[min(y + 1, height - 1) % 3]
    cdef float limit, excess
    cdef int x
    for x in range(width):
        limit = scan.upper[x] + share * (scan.lower[x] - scan.upper[x])
        excess = <float>(above[x] + 2 * middle[x] + below[x]) - limit
        scan.excess[x] = excess
        scan.bright[x] = excess > 0


cdef inline void collect_runs(const Scan* scan, int y, int width, Blobs* blobs) noexcept nogil:
    cdef uint64_t words[2]
    cdef Blob piece
    cdef double mass
    cdef int x = 0, passed = 0
    while x < width:
        memcpy(words, &scan.bright[x], 16)
        if words[0] | words[1] == 0:
            x += 16
            continue
        while not scan.bright[x]:
            x += 1
        piece = Blob(0, 0, 0, 0, 0, x, x, y, y)
        while scan.bright[x]:  # The row ends in zeros.
            mass = scan.excess[x]
            piece.mass += mass
            piece.x += mass * x
            piece.xx += mass * x * x
            x += 1
        piece.y, piece.yy, piece.right = piece.mass * y, piece.mass * y * y, x - 1
        add_run(blobs, &piece, &passed)


cdef inline void find_blobs(Scan* scan, const Image* image, int width, int height,
                            const Background* background, Blobs* blobs) noexcept nogil:
    cdef int row = -1, y
    cdef double down
    start_blobs(blobs)
    memset(&scan.bright[width], 0, 16)
    smooth_row(scan, image, 0, width)
    for y in range(height):
        down = place_among_tiles(y, background.step_y)
        if row != tile_before(down, background.rows):
            row = tile_before(down, background.rows)
            threshold_row(background, row, width, scan.upper)
            threshold_row(background, row + 1, width, scan.lower)
        if y + 1 < height:
            smooth_row(scan, image, y + 1, width)
        mark_row(scan, y, width, height, down - row)
        collect_runs(scan, y, width, blobs)
        end_row(blobs, y)
    end_row(blobs, height)
