# A blob's centre: the point about which its light, seen through a smooth window, balances.

from libc.math cimport fabs, fabsf, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from fsw.core.math.elementary cimport clamp, square
from fsw.vision.background cimport Plane, Sky
from fsw.vision.blobs cimport Blob
from fsw.vision.interface cimport Setup
from fsw.vision.pixels cimport Frame, has_data, pixel_at, read_row, rounded
from fsw.vision.scan cimport GAIN
from fsw.vision.spot cimport LIKELY, NARROW, SINGLE, Offset, Spot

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


cdef inline void read_patch(Patch* patch, const Frame* frame, Plane plane) noexcept nogil:
    """Takes away the sky as a plane, since its slope would pull the centre. A blank pixel is sky."""
    cdef int32_t values[LANES]
    cdef int32_t least = frame.zero_is_blank
    cdef float start, slope = plane.slope_x
    cdef float* light
    cdef int row, block, left, i
    for block in range(patch.across.blocks):
        left = patch.across.first + LANES * block
        start = (plane.sky.level + slope * (left - patch.across.centre)
                 + plane.slope_y * (patch.down.first - patch.down.centre))
        for row in range(patch.down.count):
            read_row(frame, patch.down.first + row, left, LANES, values)
            light = &patch.light[row][LANES * block]
            for i in range(LANES):
                light[i] = (<float>values[i] - (start + slope * <float>i)) * <float>(values[i] >= least)
            start += plane.slope_y


cdef inline float light_between(const Frame* frame, double x, double y, float sky) noexcept nogil:
    """Above the sky, interpolated between four pixels."""
    cdef int left = rounded(x - 0.5), top = rounded(y - 0.5), i
    cdef double light = 0
    for i in range(4):
        if has_data(frame, left + (i & 1), top + (i >> 1)):
            light += ((pixel_at(frame, left + (i & 1), top + (i >> 1)) - sky)
                      * (1 - fabs(left + (i & 1) - x)) * (1 - fabs(top + (i >> 1) - y)))
    return light


cdef inline void subtract_trails(Patch* patch, const Frame* frame, Sky sky, Offset step) noexcept nogil:
    """A trail that passes through the patch is as bright a step before it and a step beyond."""
    cdef int row, column, x, y
    for row in range(patch.down.count):
        for column in range(patch.across.count):
            x, y = patch.across.first + column, patch.down.first + row
            patch.light[row][column] -= max(min(light_between(frame, x - step.x, y - step.y, sky.level),
                                                light_between(frame, x + step.x, y + step.y, sky.level)), 0)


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
    return True


cdef inline void take_moments(const Blob* blob, Sky sky, Spot* spot) noexcept nogil:
    """For a resolved object. Its centre of light is known no better than its outline, to a pixel or so."""
    cdef double area = <double>(blob.right - blob.left + 1) * (blob.bottom - blob.top + 1)
    spot.flux = blob.mass / GAIN
    spot.snr = spot.flux / sqrt(square(sky.noise) * area + square((sky.doubt + sky.noise) * area))
    spot.sky_variance, spot.shot_variance = square(spot.size_rad / MOST_RADIUS), 0
    spot.wings, spot.wings_noise, spot.breadth = 8, 0, 1


cdef inline bint is_cut(const Frame* frame, const Spot* spot, double reach_x, double reach_y) noexcept nogil:
    """By the edge of the image, or of its data."""
    cdef int x = rounded(spot.x), y = rounded(spot.y)
    return not (has_data(frame, rounded(spot.x - reach_x), y)
                and has_data(frame, rounded(spot.x + reach_x), y)
                and has_data(frame, x, rounded(spot.y - reach_y))
                and has_data(frame, x, rounded(spot.y + reach_y)))


cdef inline void measure_breadth(const Frame* frame, Sky sky, Spot* spot) noexcept nogil:
    """From five by five pixels, through a window of radius 3. A hot pixel that bilinear demosaicing has
    spread gives 0.44 at most, and is centred on its pixel."""
    cdef double total = 0, xx = 0, yy = 0, xy = 0, light
    cdef int x = rounded(spot.x), y = rounded(spot.y), across, down
    for down in range(-2, 3):
        for across in range(-2, 3):
            if has_data(frame, x + across, y + down):
                light = ((pixel_at(frame, x + across, y + down) - sky.level)
                         * square((1 - across * across / 9.) * (1 - down * down / 9.)))
                total += light
                xx += light * across * across
                yy += light * down * down
                xy += light * across * down
    total = max(total, <double>sky.noise)
    spot.breadth = ((xx + yy) / 2 - sqrt(square((xx - yy) / 2) + square(xy))) / total
    cdef double noise = 3 * sky.noise / total
    if (spot.promise == LIKELY and spot.breadth < 0.47 + noise
            and max(fabs(spot.x - x), fabs(spot.y - y)) < 0.1 + 2 * noise):
        spot.promise = NARROW


cdef inline bint measure_spot(Patch* patch, const Frame* frame, const Setup* setup, Plane plane,
                              const Blob* blob, Offset trail, Spot* spot) noexcept nogil:
    """False if there is no spot after all. `trail` is the direction of any that it lies on, or zero."""
    cdef double size_x = sqrt(variance_of(blob.mass, blob.x, blob.xx))
    cdef double size_y = sqrt(variance_of(blob.mass, blob.y, blob.yy))
    cdef double pixel_sr = 1 / fabs(setup.focal_x_px * setup.focal_y_px)
    memset(spot, 0, sizeof(Spot))
    spot.x, spot.y, spot.star = blob.x / blob.mass, blob.y / blob.mass, -1
    spot.size_rad = sqrt((square(size_x / setup.focal_x_px) + square(size_y / setup.focal_y_px)) / 2)
    if is_cut(frame, spot, 2 * size_x + 1.5, 2 * size_y + 1.5):
        spot.cut_variance = square(spot.size_rad) + pixel_sr / 4
    cdef Sky sky = plane.sky
    # A narrow window lets in less noise. A wider one is less swayed by where the pixels' edges fall.
    cdef double least = 2.5 + min(blob.mass / (GAIN * 100 * sky.noise), 1.)
    cdef double radius_x = max(3 * size_x, least), radius_y = max(3 * size_y, least)
    spot.window_rad = sqrt(radius_x * radius_y * pixel_sr)
    if max(radius_x, radius_y) > MOST_RADIUS:
        take_moments(blob, sky, spot)
        return min(size_x, size_y) > 1.5  # Or else it is a bright row or column.
    open_window(&patch.across, spot.x, radius_x, frame.width, LANES)
    open_window(&patch.down, spot.y, radius_y, frame.height, 1)
    read_patch(patch, frame, plane)
    if trail.x != 0 or trail.y != 0:
        subtract_trails(patch, frame, sky, Offset(2 * radius_x * trail.x, 2 * radius_y * trail.y))
    if not (centre_in_window(patch, setup, sky, spot) and has_data(frame, rounded(spot.x), rounded(spot.y))):
        return False
    if sky.level + measure_wings(patch, sky.noise, spot) > 0.98 * frame.full_scale:
        # Only the outline places a saturated spot: some 8 sizes of pixels, each with a variance of 1/12.
        spot.sky_variance += pixel_sr / (12 * 8 * max(sqrt(size_x * size_y), 0.5))
    spot.promise = SINGLE if spot.wings < 0.1 else LIKELY
    return True
