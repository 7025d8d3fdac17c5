# A blob's centre: the point about which its light, seen through a smooth window, balances.

from libc.math cimport fabs, fabsf, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from fsw.core.math.elementary cimport clamp, square
from fsw.vision.background cimport Plane, Sky
from fsw.vision.blobs cimport Blob
from fsw.vision.interface cimport Image, Setup
from fsw.vision.pixels cimport read_row
from fsw.vision.scan cimport GAIN
from fsw.vision.spot cimport Spot

cdef enum:
    MOST_RADIUS = 30  # A larger blob is placed by its own moments.
    PATCH = 64
    LANES = 8  # A row of the patch is a whole number of these blocks, so that its loops vectorise.
    MOST_STEPS = 6


cdef struct Window:
    # Along one axis. The weight is (1 - (offset / radius)²)², which is near a Gaussian and has an end.
    double centre
    double radius
    int first
    int count
    int blocks
    float rest[PATCH]  # The weight's square root.
    float weight[PATCH]
    float light[PATCH]  # Summed along the other axis, with that one's weights.


cdef struct Patch:
    float light[PATCH][PATCH]  # Above the sky.
    Window across
    Window down


cdef struct Balance:
    float flux
    float moment
    float stiffness  # How fast the moment falls as the window moves.
    float weights  # The sums of squares that carry each pixel's noise into the flux,
    float levers  # and into the moment.
    float lit_levers


cdef inline double variance_of(double mass, double first, double second) noexcept nogil:
    return max(second / mass - square(first / mass), 0.)


cdef inline void open_window(Window* window, double centre, double radius, int side,
                             int unit) noexcept nogil:
    """Its count of pixels is a multiple of `unit`, and all of them are in the image."""
    window.centre, window.radius = centre, radius
    window.count = (<int>(2 * radius) + unit) // unit * unit
    window.first = min(max(<int>(centre + 1 - window.count / 2.), 0), side - window.count)
    window.blocks = (window.count + LANES - 1) // LANES


cdef inline void weigh(Window* window) noexcept nogil:
    cdef float inverse = 1 / window.radius, start = window.first - window.centre, offset, rest
    cdef int block, i
    for block in range(window.blocks):
        for i in range(LANES):
            offset = (start + <float>(LANES * block + i)) * inverse
            rest = <float>1 - offset * offset
            rest = (rest + fabsf(rest)) * <float>0.5  # Or else 0, with no branch.
            window.rest[LANES * block + i], window.weight[LANES * block + i] = rest, rest * rest
            window.light[LANES * block + i] = 0


cdef inline float total_of(const float* lanes) noexcept nogil:
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))


cdef inline void project(Patch* patch) noexcept nogil:
    cdef float columns[LANES]
    cdef float weighted[LANES]
    cdef const float* light
    cdef int block, row, i
    weigh(&patch.across)
    weigh(&patch.down)
    for block in range(patch.across.blocks):
        memset(columns, 0, sizeof(columns))
        for row in range(patch.down.count):
            light = &patch.light[row][LANES * block]
            for i in range(LANES):
                columns[i] += light[i] * patch.down.weight[row]
                weighted[i] = light[i] * patch.across.weight[LANES * block + i]
            patch.down.light[row] += total_of(weighted)
        memcpy(&patch.across.light[LANES * block], columns, sizeof(columns))


cdef inline Balance balance(const Window* window) noexcept nogil:
    cdef Balance sums = Balance(0, 0, 0, 0, 0, 0)
    cdef float offset = window.first - window.centre, light, weight, lever
    cdef int i
    for i in range(window.count):
        light, weight = window.light[i], window.weight[i]
        lever = weight * offset
        sums.flux += light * weight
        sums.moment += light * lever
        sums.stiffness += light * window.rest[i]
        sums.weights += weight * weight
        sums.levers += lever * lever
        sums.lit_levers += light * lever * lever
        offset += <float>1
    # The lever's derivative is 5 rest² - 4 rest. The floor keeps noise from throwing Newton's step afar.
    sums.stiffness = max(5. * sums.flux - 4. * sums.stiffness, 0.2 * sums.flux)
    return sums


cdef inline void read_patch(Patch* patch, const Image* image, Plane plane) noexcept nogil:
    """Takes away the sky as a plane, since its slope would pull the centre."""
    cdef int32_t values[LANES]
    cdef float start, slope = plane.slope_x
    cdef float* light
    cdef int row, block, left, i
    for block in range(patch.across.blocks):
        left = patch.across.first + LANES * block
        start = (plane.sky.level + slope * (left - patch.across.centre)
                 + plane.slope_y * (patch.down.first - patch.down.centre))
        for row in range(patch.down.count):
            read_row(image, patch.down.first + row, left, LANES, values)
            light = &patch.light[row][LANES * block]
            for i in range(LANES):
                light[i] = <float>values[i] - (start + slope * <float>i)
            start += plane.slope_y


cdef inline int brightest_of(const Window* window) noexcept nogil:
    cdef int best = 1, i
    cdef float most = 0, light
    for i in range(1, window.count - 1):
        light = window.light[i] * window.rest[i]
        best = i if light > most else best
        most = max(light, most)
    return best


cdef inline float measure_wings(const Patch* patch, double noise, Spot* spot) noexcept nogil:
    """In the 3 by 3 pixels where the brightest row and column cross. Returns the brightest of them.
    A long spot is judged by its width alone, so that a bright column has no wings."""
    cdef int row = brightest_of(&patch.down), left = brightest_of(&patch.across) - 1, i
    cdef const float* above = &patch.light[row - 1][left]
    cdef const float* level = &patch.light[row][left]
    cdef const float* below = &patch.light[row + 1][left]
    cdef float total = 0, peak = noise
    for i in range(3):
        total += above[i] + level[i] + below[i]
        peak = max(max(peak, above[i]), max(level[i], below[i]))
    cdef float core = peak
    if patch.down.radius > 2.5 * patch.across.radius:
        core = max(above[1] + level[1] + below[1], peak)
    elif patch.across.radius > 2.5 * patch.down.radius:
        core = max(level[0] + level[1] + level[2], peak)
    spot.wings, spot.wings_noise = total / core - 1, sqrt(8) * noise / core
    return peak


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
    spot.wings, spot.wings_noise = 8, 0


cdef inline bint measure_spot(Patch* patch, const Image* image, const Setup* setup,
                              Plane plane, const Blob* blob, Spot* spot) noexcept nogil:
    """False if there is no spot after all."""
    cdef double size_x = sqrt(variance_of(blob.mass, blob.x, blob.xx))
    cdef double size_y = sqrt(variance_of(blob.mass, blob.y, blob.yy))
    cdef double pixel_sr = 1 / fabs(setup.focal_x_px * setup.focal_y_px)
    memset(spot, 0, sizeof(Spot))
    spot.x, spot.y, spot.star = blob.x / blob.mass, blob.y / blob.mass, -1
    spot.size_rad = sqrt((square(size_x / setup.focal_x_px) + square(size_y / setup.focal_y_px)) / 2)
    cdef bint cut = (min(spot.x, setup.width - 1 - spot.x) < 2 * size_x + 1
                     or min(spot.y, setup.height - 1 - spot.y) < 2 * size_y + 1)
    spot.cut_variance = square(spot.size_rad) + pixel_sr / 4 if cut else 0
    cdef Sky sky = plane.sky
    # A narrow window lets in less noise. A wider one is less swayed by where the pixels' edges fall.
    cdef double least = 2.5 + min(blob.mass / (GAIN * 100 * sky.noise), 1.)
    cdef double radius_x = max(3 * size_x, least), radius_y = max(3 * size_y, least)
    spot.window_rad = sqrt(radius_x * radius_y * pixel_sr)
    if max(radius_x, radius_y) > MOST_RADIUS:
        take_moments(blob, sky, spot)
        return min(size_x, size_y) > 1.5  # Or else it is a bright row or column.
    open_window(&patch.across, spot.x, radius_x, setup.width, LANES)
    open_window(&patch.down, spot.y, radius_y, setup.height, 1)
    read_patch(patch, image, plane)
    if not centre_in_window(patch, setup, sky, spot):
        return False
    if sky.level + measure_wings(patch, sky.noise, spot) > 0.98 * image.full_scale:
        # Only the outline places a saturated spot: some 8 sizes of pixels, each with a variance of 1/12.
        spot.sky_variance += pixel_sr / (12 * 8 * max(sqrt(size_x * size_y), 0.5))
    return True
