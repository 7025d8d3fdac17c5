# The one pass over all pixels: smooth by (1 2 1) both ways, and find what stands above the sky.
# Each loop over a row is free of branches, so that it vectorises.

from libc.math cimport fabsf
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memchr, memcpy

from fsw.vision.background cimport TILE, Background, Sky, place_among_tiles, tile_before
from fsw.vision.blobs cimport Blob, Blobs, add_run, blob_of_run, end_row, start_blobs
from fsw.vision.pixels cimport Frame, Pixel, Sum, expect_row

cdef enum:
    ROW_ROOM = 8192 + 8  # The widest image, and its margins.
    BAND = 8  # Rows that share a threshold.
    GAIN = 16  # Of the smoothing,
    NOISE_GAIN = 6  # and what it does to the noise.


cdef union Row:
    int16_t narrow[ROW_ROOM]
    int32_t wide[ROW_ROOM]


cdef struct Scan:
    float sigmas  # Of the threshold.
    Row down  # The present row, smoothed with those above and below.
    Row limits
    float upper[ROW_ROOM]  # The threshold along the rows of tiles above and below.
    float lower[ROW_ROOM]
    uint8_t bright[ROW_ROOM]


cdef inline float threshold(const Sky* sky, float sigmas) noexcept nogil:
    return GAIN * (sky.level + sky.doubt) + sigmas * NOISE_GAIN * sky.noise


cdef inline bint may_reach(const Scan* scan, const Blob* blob, Sky sky, double snr) noexcept nogil:
    """A point that reaches it has about that many sigmas in its smoothed peak, and has other pixels too."""
    return blob.mass > (snr - scan.sigmas) * NOISE_GAIN * sky.noise


cdef inline void threshold_row(const Background* background, int row, int width, float sigmas,
                               float* line) noexcept nogil:
    cdef const Sky* tiles = &background.tiles[row * background.columns]
    cdef int start = 0, stop, column, x
    cdef float first, slope, centre
    for column in range(background.columns - 1):
        centre = (TILE - 1) / 2. + column * background.step_x
        stop = width if column == background.columns - 2 else <int>(centre + background.step_x)
        first = threshold(&tiles[column], sigmas)
        slope = (threshold(&tiles[column + 1], sigmas) - first) / background.step_x
        for x in range(start, stop):
            line[x] = first + slope * (<float>x - centre)
        start = stop


cdef inline void set_limits(const Scan* scan, int width, float share, float margin,
                            Sum* limits) noexcept nogil:
    """For a band of rows. `margin` lifts them to the higher side of a slope."""
    cdef float rise, limit
    cdef int x
    for x in range(width):
        rise = scan.lower[x] - scan.upper[x]
        limit = scan.upper[x] + share * rise + margin * fabsf(rise)
        if Sum is int16_t:
            limits[x] = <Sum>min(max(<int32_t>limit, 0), 30000)
        else:
            limits[x] = <Sum>limit


cdef inline void mark_row(const Pixel* above, const Pixel* middle, const Pixel* below, int width, Sum* down,
                          const Sum* limits, uint8_t* bright) noexcept nogil:
    cdef int x
    for x in range(width):
        down[x + 1] = above[x] + 2 * middle[x] + below[x]
    down[0], down[width + 1] = down[1], down[width]
    for x in range(width):
        bright[x] = <Sum>(down[x] + 2 * down[x + 1] + down[x + 2]) > limits[x]


cdef inline int next_bright(const uint8_t* bright, int x) noexcept nogil:
    """There must be one."""
    return <const uint8_t*>memchr(&bright[x], True, ROW_ROOM - x) - bright


cdef inline void collect_runs(const Sum* down, const Sum* limits, const uint8_t* bright, int y, int width,
                              Blobs* blobs) noexcept nogil:
    cdef Blob piece
    cdef int64_t mass, first, second, excess
    cdef int x = next_bright(bright, 0), passed = 0, left
    while x < width:
        left, mass, first, second = x, 0, 0, 0
        while bright[x]:
            excess = down[x] + 2 * down[x + 1] + down[x + 2] - limits[x]
            mass += excess
            first += excess * x
            second += excess * x * x
            x += 1
        piece = blob_of_run(mass, first, second, left, x - 1, y)
        add_run(blobs, &piece, &passed)
        x = next_bright(bright, x)


cdef inline void scan_rows(Scan* scan, const Pixel* pixels, size_t stride, int width, int height, Sum* down,
                           Sum* limits, const Background* background, Blobs* blobs) noexcept nogil:
    cdef int row = -1, y
    cdef double place
    threshold_row(background, 0, width, scan.sigmas, scan.lower)
    for y in range(height):
        if y % BAND == 0:
            place = place_among_tiles(y + (BAND - 1) / 2., background.step_y)
            if row != tile_before(place, background.rows):
                row += 1  # Tiles are further apart than bands.
                memcpy(scan.upper, scan.lower, width * sizeof(float))
                threshold_row(background, row + 1, width, scan.sigmas, scan.lower)
            set_limits(scan, width, place - row, (BAND - 1) / 2. / background.step_y, limits)
        expect_row(pixels + min(y + 4, height - 1) * stride, width)
        mark_row(pixels + max(y - 1, 0) * stride, pixels + y * stride,
                 pixels + min(y + 1, height - 1) * stride, width, down, limits, scan.bright)
        collect_runs(down, limits, scan.bright, y, width, blobs)
        end_row(blobs, y)
    end_row(blobs, height)


cdef inline float sigmas_for(double confident_snr) noexcept nogil:
    """Noise passes 4.5 sigma in three pixels of a million. A confident spot peaks at 0.4 of its
    signal-to-noise ratio or more, unless it is blurred by over 4 pixels."""
    return min(max(0.4 * confident_snr, 4.5), 6.)


cdef inline void find_blobs(Scan* scan, const Frame* frame, float sigmas, const Background* background,
                            Blobs* blobs) noexcept nogil:
    cdef int width = frame.width, height = frame.height
    scan.sigmas = sigmas
    start_blobs(blobs)
    scan.bright[width], scan.bright[width + 1] = False, True  # These end a run, and the search for one.
    if frame.bytes_per_pixel == 1:
        scan_rows(scan, <const uint8_t*>frame.pixels, frame.stride, width, height, &scan.down.narrow[0],
                  &scan.limits.narrow[0], background, blobs)
    else:
        scan_rows(scan, <const uint16_t*>frame.pixels, frame.stride, width, height, &scan.down.wide[0],
                  &scan.limits.wide[0], background, blobs)
