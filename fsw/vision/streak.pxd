# A streak's place at mid-exposure: halfway between its ends, which a change of its brightness does not move.
# It is read in slices, one for each column, or for each row if it is steep.

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from fsw.core.math.elementary cimport clamp, exp, square
from fsw.vision.background cimport Background, Sky, sky_at
from fsw.vision.blobs cimport Blob, extent_of
from fsw.vision.interface cimport Setup
from fsw.vision.order cimport Ranked, median
from fsw.vision.pixels cimport Frame, has_data, pixel_at, rounded
from fsw.vision.spot cimport LIKELY, SINGLE, Offset, Spot

cdef enum:
    MOST_SLICES = 1024
    LEAST_SLICES = 7
    LEAST_PIXELS = 10  # A streak's length. A lens may draw a star as long, and the centroid serves for that.
    LEAST_BLURS = 7  # Its length again, in sigmas of its width.
    MOST_RADIUS = 16  # Of the window across it.
    BEYOND = 16  # Slices that are read past each end.
    MOST_ROUNDS = 6
    MEDIAN_OF = 48

cdef enum Verdict:
    NO_STREAK
    STREAK
    ENDLESS  # It runs through the image, so it has no middle. It may be a bright column.


cdef struct Slice:
    # Sums through the window, as in centroid.pxd.
    float light
    float moment
    float second
    float stiffness
    bint is_whole  # The line has data here.


cdef struct Streak:
    bint steep
    double pivot  # The line crosses this slice
    double crossing  # at this place,
    double slope  # and moves so far from one slice to the next.
    double radius
    int first  # The slices between its ends, inclusive.
    int last
    int origin  # The slices that are read.
    int count
    Slice slices[MOST_SLICES]
    double level  # The median light of a slice,
    double sky_noise  # its noise from the sky,
    double noise  # and with shot noise.
    double blur  # The sigma of its light within a slice.
    double stiffness  # Of a slice. It is about 0.6 of a streak's light, and an error of the sky adds nothing.
    double crossing_variance
    int saturated  # Slices.


cdef struct End:
    double place
    double variance
    bint is_cut


cdef inline bint is_long(const Setup* setup, double x, double y) noexcept nogil:
    """Of an offset. Oblong pixels count by their longer side."""
    cdef double pixel_rad = 1 / min(setup.focal_x_px, fabs(setup.focal_y_px))
    return square(x / setup.focal_x_px) + square(y / setup.focal_y_px) >= square(LEAST_PIXELS * pixel_rad)


cdef inline bint may_be_streak(const Setup* setup, const Blob* blob) noexcept nogil:
    """It is over twice as long as it is thick. It may be only a part of a faint streak."""
    cdef int width = blob.right - blob.left + 1, height = blob.bottom - blob.top + 1
    return (extent_of(blob) >= LEAST_SLICES and is_long(setup, 1.4 * width, 1.4 * height)
            and square(extent_of(blob)) + square(min(width, height) - 1) > 2.4 * blob.area)


cdef inline void start_streak(Streak* streak, const Blob* blob) noexcept nogil:
    """With the line between the blob's two farthest sides."""
    streak.steep = blob.bottom - blob.top > blob.right - blob.left
    streak.first = blob.top if streak.steep else blob.left
    streak.last = blob.bottom if streak.steep else blob.right
    cdef int start = blob.top_x if streak.steep else blob.left_y
    cdef int stop = blob.bottom_x if streak.steep else blob.right_y
    streak.pivot, streak.crossing = (streak.first + streak.last) / 2., (start + stop) / 2.
    streak.slope = <double>(stop - start) / (streak.last - streak.first)
    streak.radius = clamp(0.7 * blob.area / extent_of(blob), 3, MOST_RADIUS)


cdef inline double crossing_at(const Streak* streak, double along) noexcept nogil:
    return streak.crossing + streak.slope * (along - streak.pivot)


cdef inline Sky sky_of_slice(const Streak* streak, const Background* background, double along) noexcept nogil:
    cdef double across = crossing_at(streak, along)
    return sky_at(background, across if streak.steep else along, along if streak.steep else across).sky


cdef inline Slice read_slice(Streak* streak, const Frame* frame, float sky, int along) noexcept nogil:
    cdef double centre = crossing_at(streak, along), narrowness = 1 / streak.radius, offset, rest, light
    cdef Slice sums = Slice(0, 0, 0, 0, True)
    cdef int brightest = 0, across, x, y
    for across in range(rounded(centre - streak.radius + 0.5), rounded(centre + streak.radius + 0.5)):
        x, y, offset = across if streak.steep else along, along if streak.steep else across, across - centre
        if not has_data(frame, x, y):
            sums.is_whole &= fabs(offset) > streak.radius / 2
            continue
        rest, light = 1 - square(offset * narrowness), pixel_at(frame, x, y) - sky
        brightest = max(brightest, pixel_at(frame, x, y))
        sums.light += light * rest * rest
        sums.moment += light * rest * rest * offset
        sums.second += light * rest * rest * offset * offset
        sums.stiffness += light * rest * (5 * rest - 4)
    streak.saturated += brightest > 0.98 * frame.full_scale
    return sums


cdef inline const Slice* slice_at(const Streak* streak, int along) noexcept nogil:
    return &streak.slices[min(max(along - streak.origin, 0), streak.count - 1)]


cdef inline void read_slices(Streak* streak, const Frame* frame, const Background* background) noexcept nogil:
    """Beyond its ends too, by half its length, since a faint streak's blob is only a part of it."""
    cdef int length = streak.last - streak.first + 1
    cdef int beyond = min(BEYOND + length // 2, (MOST_SLICES - length) // 2), along, i
    streak.origin, streak.count, streak.saturated = streak.first - beyond, length + 2 * beyond, 0
    for i in range(streak.count):
        along = streak.origin + i
        streak.slices[i] = read_slice(streak, frame, sky_of_slice(streak, background, along).level, along)
    # The squares of the window's weights add up to 256/315 of its radius.
    streak.sky_noise = sky_of_slice(streak, background, streak.pivot).noise * sqrt(0.8127 * streak.radius)


cdef inline void measure_level(Streak* streak) noexcept nogil:
    """The noise comes from slices that are two apart, which a mosaic gives the same colours."""
    cdef Ranked lights[MEDIAN_OF]
    cdef Ranked steps[MEDIAN_OF]
    cdef int length = streak.last - streak.first + 1, count = min(length, <int>MEDIAN_OF), along, i
    for i in range(count):
        along = streak.first + i * length // count
        lights[i] = Ranked(slice_at(streak, along).light + slice_at(streak, along + 1).light, i)
        steps[i] = Ranked(fabs(slice_at(streak, along + 1).light - slice_at(streak, along - 1).light), i)
    streak.level = median(lights, count) / 2
    streak.noise = max(streak.sky_noise, min(median(steps, count) / 0.9539, streak.level / 10))


cdef inline int walk_to_end(const Streak* streak, int known, int way) noexcept nogil:
    """The likeliest last slice: that up to which the light most exceeds half the level. A star counts for no
    more than the level. Past `known`, a gap that noise cannot explain ends the walk."""
    cdef double gap = max(streak.level, 8 * square(streak.noise) / streak.level), total = 0, most = 0
    cdef int along = (streak.first + streak.last) // 2, best = along
    while streak.origin < along < streak.origin + streak.count - 1 and slice_at(streak, along + way).is_whole:
        along += way
        total += min(slice_at(streak, along).light, streak.level + streak.noise) - streak.level / 2
        if total > most:
            best, most = along, total
        elif way * (along - known) > 0 and total < most - gap:
            break
    return best


cdef inline double fit_line(Streak* streak) noexcept nogil:
    """Least squares, in which a slice that holds a star has little weight. Returns how far an end moves."""
    cdef double middle = (streak.first + streak.last) / 2., half = (streak.last - streak.first) / 2.
    cdef double weights = 0, levers = 0, spread = 0, moment = 0, tilt = 0, squares = 0
    cdef double light = 0, second = 0, stiffness = 0, weight
    cdef const Slice* one
    cdef int along
    for along in range(streak.first, streak.last + 1):
        one = slice_at(streak, along)
        weight = 1 / (1 + square(square((one.light - streak.level) / (streak.level / 2 + 3 * streak.noise))))
        weights += weight
        levers += weight * (along - middle)
        spread += weight * square(along - middle)
        moment += weight * one.moment
        tilt += weight * one.moment * (along - middle)
        squares += weight * square(one.moment)
        light += weight * one.light
        second += weight * one.second
        stiffness += weight * one.stiffness
    light = max(light, weights * streak.level / 2)
    streak.stiffness = stiffness / weights
    stiffness = max(stiffness, 0.3 * light) / weights
    cdef double determinant = weights * spread - square(levers) + 1e-9
    cdef double shift = clamp((spread * moment - levers * tilt) / determinant / stiffness, -2, 2)
    cdef double turn = clamp((weights * tilt - levers * moment) / determinant / stiffness * half, -2, 2)
    streak.crossing, streak.pivot = crossing_at(streak, middle) + shift, middle
    streak.slope = clamp(streak.slope + turn / half, -2, 2)
    streak.crossing_variance = squares / square(weights * stiffness)
    # A window of three sigmas narrows a Gaussian by a fifth.
    streak.blur = 1.25 * sqrt(max(second / light - square(moment / light), 0.01))
    streak.radius = clamp(3 * streak.blur, 2.5 * sqrt(1 + square(streak.slope)), MOST_RADIUS)
    return fabs(shift) + fabs(turn)


cdef inline bint could_be_long(const Streak* streak, const Setup* setup) noexcept nogil:
    """Its ends may yet move by a slice."""
    cdef double run = streak.last - streak.first + 2, rise = run * streak.slope
    return is_long(setup, rise, run) if streak.steep else is_long(setup, run, rise)


cdef inline bint follow(Streak* streak, const Frame* frame, const Background* background,
                        const Setup* setup) noexcept nogil:
    """Improves the ends and the line in turn. False if too little is left."""
    cdef int first, last, _
    cdef double radius
    for _ in range(MOST_ROUNDS):
        read_slices(streak, frame, background)
        measure_level(streak)
        if not streak.level > streak.sky_noise:
            return False
        first, last, radius = streak.first, streak.last, streak.radius
        streak.first, streak.last = walk_to_end(streak, first, -1), walk_to_end(streak, last, 1)
        if not LEAST_SLICES - 1 <= streak.last - streak.first + 1 <= MOST_SLICES - 2 * BEYOND:
            return False
        if streak.last - streak.first <= last - first and not could_be_long(streak, setup):
            return False
        if (fit_line(streak) < 0.2 and fabs(streak.radius - radius) < 0.3
                and fabs(streak.first - first) + fabs(streak.last - last) < 3):
            break
    return True


cdef inline double mean_light(const Streak* streak, int start, int way, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += slice_at(streak, start + way * i).light
    return total / count


cdef inline double beyond_noise(double difference, double noise) noexcept nogil:
    """Its square, less what two sigmas of noise give."""
    return max(square(difference) - 4 * square(noise), 0.)


cdef inline End place_end(const Streak* streak, int last, int way, int blob_end) noexcept nogil:
    """Where a sharp end would leave the same light as the blurred one. Its variance grows with each sign of
    a star or a change of brightness: the light just inside and outside, and a blob that goes on."""
    cdef int reach = <int>clamp(1.5 * streak.blur + 1, 2, (streak.last - streak.first) // 3), i
    cdef double inside = mean_light(streak, last - way * reach, -way, 4), level = streak.level
    cdef double outside = mean_light(streak, last + way * (reach + 1), way, 2)
    cdef double uneven = beyond_noise(inside - level, streak.noise / 2), total = 0, excess = 0, light
    cdef bint is_whole = True
    if uneven > 0:
        level = clamp(inside, level / 2, 1.5 * level)
    for i in range(1 - reach, reach + 1):
        light = slice_at(streak, last + way * i).light
        total += min(light, 1.2 * level + 3 * streak.noise)
        excess = max(excess, light - 1.2 * level - 3 * streak.noise)
        is_whole &= slice_at(streak, last + way * (i + 1)).is_whole
    cdef double doubt = (uneven / 4 + beyond_noise(outside, streak.sky_noise) + square(2 * excess))
    cdef double overhang = max(way * (blob_end - last) - streak.radius - 2, 0.)
    return End(last + way * (0.5 - reach + clamp(total / level, 0, 2 * reach)),
               (2 * reach + 2) * square(streak.noise / level) + square(reach) * min(doubt / square(level), 4.)
               + square(overhang) / 2 + 0.01, not is_whole)


cdef inline bint is_even(const Streak* streak, double width) noexcept nogil:
    """Whether its light runs on as no row of stars' does. The longer it is, the more it may vary."""
    cdef int length = streak.last - streak.first + 1, odd = 0, along
    cdef bint may_vary = length > 20 * width
    cdef double light
    for along in range(streak.first + 1, streak.last - 1):
        light = mean_light(streak, along, 1, 2)
        odd += light < streak.level * (0.3 if may_vary else 0.65) - 1.5 * streak.noise
        odd += not may_vary and light > 1.35 * streak.level + 1.5 * streak.noise
    return 5 * odd < length - 3


cdef inline bint is_bloom(const Streak* streak) noexcept nogil:
    """Full wells spill along their column, to both sides of a source that is wider than the spill."""
    cdef int length = streak.last - streak.first + 1
    return (2 * streak.saturated > length and fabs(streak.slope) * length < 2
            and mean_light(streak, rounded(streak.pivot) - 1, 1, 3)
            > 1.15 * max(slice_at(streak, streak.first + length // 5).light,
                         slice_at(streak, streak.last - length // 5).light))


cdef inline void describe_width(double width, Spot* spot) noexcept nogil:
    """As a point with this sigma would have it, if it were centred on a pixel."""
    cdef double near = exp(-0.5 / square(width)), far = square(square(near))
    spot.wings = square(1 + 2 * near) - 1
    spot.breadth = (1.58 * near + 2.47 * far) / (1 + 1.58 * near + 0.617 * far)
    spot.promise = SINGLE if spot.wings < 0.1 else LIKELY


cdef inline void describe(const Streak* streak, const Setup* setup, End start, End stop,
                          Spot* spot) noexcept nogil:
    cdef double pixel_sr = 1 / fabs(setup.focal_x_px * setup.focal_y_px)
    cdef double secant = sqrt(1 + square(streak.slope))
    cdef double length = stop.place - start.place, along = (start.place + stop.place) / 2
    cdef double across = crossing_at(streak, along)
    memset(spot, 0, sizeof(Spot))
    spot.x, spot.y, spot.star = across if streak.steep else along, along if streak.steep else across, -1
    cdef double rise = length * streak.slope
    spot.streak = Offset(rise, length) if streak.steep else Offset(length, rise)
    spot.flux = 0.83 * streak.level * length  # A point's window passes this share along each axis.
    spot.snr = min(streak.level, 2 * streak.stiffness) * sqrt(length) / streak.sky_noise
    spot.size_rad = streak.blur / secant * sqrt(pixel_sr)
    spot.window_rad = streak.radius / secant * sqrt(pixel_sr)
    spot.sky_variance = (streak.crossing_variance / square(secant) + 1e-4) * pixel_sr
    spot.along_variance = (start.variance + stop.variance) / 4 * square(secant) * pixel_sr
    if start.is_cut or stop.is_cut:  # As much again may lie outside.
        spot.along_variance += square(length * secant / 2) * pixel_sr
        spot.cut_variance = square(spot.size_rad)
    describe_width(streak.blur / secant, spot)


cdef inline Verdict measure_streak(Streak* streak, const Frame* frame, const Background* background,
                                   const Setup* setup, const Blob* blob, Spot* spot) noexcept nogil:
    if extent_of(blob) > MOST_SLICES - 2 * BEYOND:
        return ENDLESS if blob.area < MOST_RADIUS * extent_of(blob) else NO_STREAK
    start_streak(streak, blob)
    cdef int blob_first = streak.first, blob_last = streak.last
    if not follow(streak, frame, background, setup):
        return NO_STREAK
    cdef double secant = sqrt(1 + square(streak.slope)), width = streak.blur / secant
    if ((streak.last - streak.first + 1) * secant < LEAST_BLURS * width or streak.radius == MOST_RADIUS
            or not is_even(streak, width) or is_bloom(streak)):
        return NO_STREAK
    cdef End start = place_end(streak, streak.first, -1, blob_first)
    cdef End stop = place_end(streak, streak.last, 1, blob_last)
    if start.is_cut and stop.is_cut and streak.last - streak.first > 2 * BEYOND:
        return ENDLESS
    describe(streak, setup, start, stop, spot)
    return STREAK if is_long(setup, spot.streak.x, spot.streak.y) else NO_STREAK


cdef inline bint lies_on(const Spot* streak, double x, double y, double reach) noexcept nogil:
    """Whether a place is between a streak's ends, and within `reach` pixels of its line."""
    cdef double length_squared = square(streak.streak.x) + square(streak.streak.y)
    cdef double along = (x - streak.x) * streak.streak.x + (y - streak.y) * streak.streak.y
    cdef double across = (x - streak.x) * streak.streak.y - (y - streak.y) * streak.streak.x
    return 2 * fabs(along) < length_squared and square(across) < square(reach) * length_squared
