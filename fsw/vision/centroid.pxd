# A blob's centre: the point about which its light, seen through a smooth window, balances.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t

from fsw.core.math.elementary cimport clamp, square
from fsw.vision.background cimport Background, Sky, sky_at
from fsw.vision.blobs cimport Blob
from fsw.vision.interface cimport Image, Setup
from fsw.vision.pixels cimport read_row
from fsw.vision.scan cimport GAIN
from fsw.vision.spot cimport Spot

cdef enum:
    MOST_RADIUS = 30  # A larger blob is placed by its own moments.
    PATCH = 2 * MOST_RADIUS + 4
    MOST_STEPS = 6


cdef struct Window:
    # Along one axis. The weight is (1 - (offset / radius)²)², which is near a Gaussian and has an end.
    double centre
    double radius
    int first
    int count
    float weight[PATCH]
    float light[PATCH]  # Summed along the other axis, with that one's weights.


cdef struct Patch:
    float light[PATCH * PATCH]  # Above the sky, row after row.
    Window across
    Window down


cdef struct Balance:
    double flux
    double moment
    double stiffness  # How fast the moment falls as the window moves.
    double weights  # The sums of squares that carry each pixel's noise into the flux,
    double levers  # and into the moment.
    double lit_levers


cdef inline double variance_of(double mass, double first, double second) noexcept nogil:
    return max(second / mass - square(first / mass), 0.)


cdef inline void open_window(Window* window, double centre, double radius, int side) noexcept nogil:
    window.centre, window.radius = centre, radius
    window.first = max(<int>(centre - radius + 0.5), 0)
    window.count = min(<int>(centre + radius + 0.5), side - 1) - window.first + 1


cdef inline void weigh(Window* window) noexcept nogil:
    cdef double inverse = 1 / window.radius
    cdef int i
    for i in range(window.count):
        window.weight[i] = square(max(1 - square((window.first + i - window.centre) * inverse), 0.))
        window.light[i] = 0


cdef inline void project(Patch* patch) noexcept nogil:
    cdef int columns = patch.across.count, row, column
    cdef float light, total
    weigh(&patch.across)
    weigh(&patch.down)
    for row in range(patch.down.count):
        total = 0
        for column in range(columns):
            light = patch.light[row * columns + column]
            total += light * patch.across.weight[column]
            patch.across.light[column] += light * patch.down.weight[row]
        patch.down.light[row] = total


cdef inline Balance balance(const Window* window) noexcept nogil:
    cdef Balance sums = Balance(0, 0, 0, 0, 0, 0)
    cdef double inverse = 1 / window.radius, offset, share, lever
    cdef int i
    for i in range(window.count):
        offset = window.first + i - window.centre
        share, lever = min(square(offset * inverse), 1.), window.weight[i] * offset
        sums.flux += window.light[i] * window.weight[i]
        sums.moment += window.light[i] * lever
        sums.stiffness += window.light[i] * (1 - share) * (1 - 5 * share)
        sums.weights += square(window.weight[i])
        sums.levers += square(lever)
        sums.lit_levers += window.light[i] * square(lever)
    sums.stiffness = max(sums.stiffness, 0.2 * sums.flux)  # Noise must not throw Newton's step afar.
    return sums


cdef inline void read_patch(Patch* patch, const Image* image, const Background* background,
                            float level) noexcept nogil:
    """Takes away the sky as a plane, since its slope would pull the centre."""
    cdef double x = patch.across.centre, y = patch.down.centre
    cdef float slope_x = sky_at(background, x + 1, y).level - level
    cdef float slope_y = sky_at(background, x, y + 1).level - level, start
    cdef int32_t values[PATCH]
    cdef int columns = patch.across.count, row, column
    for row in range(patch.down.count):
        read_row(image, patch.down.first + row, patch.across.first, columns, values)
        start = level + slope_x * (patch.across.first - x) + slope_y * (patch.down.first + row - y)
        for column in range(columns):
            patch.light[row * columns + column] = values[column] - (start + slope_x * column)


cdef inline void measure_wings(const Patch* patch, double noise, Spot* spot) noexcept nogil:
    """In the 3 by 3 pixels about the brightest one."""
    cdef int columns = patch.across.count, peak = 0, i
    cdef float most = patch.light[0]
    for i in range(columns * patch.down.count):
        if patch.light[i] > most:
            peak, most = i, patch.light[i]
    cdef int row = min(max(peak // columns, 1), patch.down.count - 2)
    cdef const float* above = &patch.light[(row - 1) * columns + min(max(peak % columns, 1), columns - 2) - 1]
    cdef const float* level = above + columns
    cdef const float* below = level + columns
    cdef double total = 0
    for i in range(3):
        total += above[i] + level[i] + below[i]
    cdef double core = max(level[0] + level[1] + level[2], above[1] + level[1] + below[1], noise)
    spot.wings, spot.wings_noise = total / core - 1, sqrt(6) * noise / core


cdef inline bint centre_in_window(Patch* patch, const Setup* setup, Sky sky, Spot* spot) noexcept nogil:
    """Newton's method. The variances are the pixels' noise, carried through the balance."""
    cdef Balance across, down
    cdef double step_x, step_y
    cdef int _
    for _ in range(MOST_STEPS):
        project(patch)
        across, down = balance(&patch.across), balance(&patch.down)
        if not (across.flux > sky.noise and down.flux > sky.noise):
            return False
        step_x = clamp(across.moment / across.stiffness, -1, 1)
        step_y = clamp(down.moment / down.stiffness, -1, 1)
        patch.across.centre += step_x
        patch.down.centre += step_y
        if fabs(step_x) + fabs(step_y) < 0.1:  # The next would be about the square of this.
            break
    cdef double per_x = 0.5 / square(across.stiffness * setup.focal_x_px)
    cdef double per_y = 0.5 / square(down.stiffness * setup.focal_y_px)
    cdef double area = square(16. / 15) * patch.across.radius * patch.down.radius
    spot.x, spot.y, spot.flux = patch.across.centre, patch.down.centre, across.flux
    spot.snr = spot.flux / sqrt(square(sky.noise) * across.weights * down.weights + square(sky.doubt * area))
    spot.sky_variance = square(sky.noise) * (per_x * across.levers * down.weights
                                             + per_y * down.levers * across.weights)
    spot.shot_variance = max(per_x * across.lit_levers + per_y * down.lit_levers, 0.)
    return -0.5 < spot.x < setup.width - 0.5 and -0.5 < spot.y < setup.height - 0.5


cdef inline void take_moments(const Blob* blob, Sky sky, Spot* spot) noexcept nogil:
    """For a resolved object. Its centre of light is known no better than its outline, to a pixel or so."""
    cdef double area = <double>(blob.right - blob.left + 1) * (blob.bottom - blob.top + 1)
    spot.flux = blob.mass / GAIN
    spot.snr = spot.flux / sqrt(square(sky.noise) * area + square((sky.doubt + sky.noise) * area))
    spot.sky_variance, spot.shot_variance = square(spot.size_rad / MOST_RADIUS), 0
    spot.wings, spot.wings_noise = 2, 0


cdef inline bint measure_spot(Patch* patch, const Image* image, const Setup* setup,
                              const Background* background, const Blob* blob, Spot* spot) noexcept nogil:
    """False if there is no spot after all."""
    cdef double size_x = sqrt(variance_of(blob.mass, blob.x, blob.xx))
    cdef double size_y = sqrt(variance_of(blob.mass, blob.y, blob.yy))
    spot.x, spot.y = blob.x / blob.mass, blob.y / blob.mass
    spot.size_rad = sqrt((square(size_x / setup.focal_x_px) + square(size_y / setup.focal_y_px)) / 2)
    cdef bint cut = (min(spot.x, setup.width - 1 - spot.x) < 2 * size_x + 1
                     or min(spot.y, setup.height - 1 - spot.y) < 2 * size_y + 1)
    spot.cut_variance = square(spot.size_rad) + square(0.5 / setup.focal_x_px) if cut else 0
    cdef Sky sky = sky_at(background, spot.x, spot.y)
    # A narrow window lets in less noise. A wider one is less swayed by where the pixels' edges fall.
    cdef double least = 2.5 + min(blob.mass / (GAIN * 100 * sky.noise), 1.)
    cdef double radius_x = max(3 * size_x, least), radius_y = max(3 * size_y, least)
    if max(radius_x, radius_y) > MOST_RADIUS:
        take_moments(blob, sky, spot)
        return min(size_x, size_y) > 1.5  # Or else it is a bright row or column.
    open_window(&patch.across, spot.x, radius_x, setup.width)
    open_window(&patch.down, spot.y, radius_y, setup.height)
    read_patch(patch, image, background, sky.level)
    measure_wings(patch, sky.noise, spot)
    return centre_in_window(patch, setup, sky, spot)
