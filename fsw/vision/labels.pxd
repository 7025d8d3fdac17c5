# What each spot is, once the attitude is known.

from fsw.core.math.elementary cimport log, square
from fsw.core.math.quaternion cimport rotate
from fsw.core.math.vector cimport Vec, add_scaled, dot, subtract, unit
from fsw.vision.catalogue cimport Cone, Star, Table, cone_around, next_stretch, place_of, stars_of
from fsw.vision.fit cimport Fit, full_variance, miss_squared, student_factor
from fsw.vision.order cimport Ranked, median, sort_falling
from fsw.vision.spot cimport CLUTTER, FAINT, HOT, NARROW, STAR, UNKNOWN, Spot, Spots

cdef enum:
    TYPICAL_OF = 48  # How many of the brightest stars say what a star looks like.
    TOO_BRIGHT = 6  # Two magnitudes: more than colour or most variable stars explain.
    GATE = 25  # A squared miss, in variances.


cdef struct Typical:
    double counts  # Of a star of magnitude 0.
    double least_wings  # Of all but the sharpest tenth.
    double least_breadth


cdef inline void look_up(Spot* spot, const Table* table, Vec direction, double tolerance) noexcept nogil:
    """Sums the stars whose light falls in the spot, with about the weights that its centroid gave them."""
    cdef double reach = min(max(spot.window_rad + spot.size_rad, 2 * tolerance), 0.05)
    cdef double most = 0, scatter = 0, share, light
    cdef Cone cone = cone_around(direction, reach)
    cdef const Star* stars = stars_of(table)
    cdef Vec pull = Vec(0, 0, 0), offset
    cdef int i
    spot.star, spot.star_flux = -1, 0
    while next_stretch(table, &cone):
        for i in range(cone.start, cone.stop):
            offset = subtract(place_of(&stars[i]), direction)
            if dot(offset, offset) < 0.99 * square(reach):
                share = 1 - dot(offset, offset) / square(reach)
                light = stars[i].flux * square(share)
                spot.star_flux += light
                pull = add_scaled(pull, light, offset)
                scatter += light * dot(offset, offset)
                if light > most:
                    spot.star, most = i, light
    if spot.star >= 0:
        spot.star_centre = unit(add_scaled(direction, 1 / spot.star_flux, pull))
        spot.star_spread = max(scatter / spot.star_flux - dot(pull, pull) / square(spot.star_flux), 0.)


cdef inline Typical typical_star(const Spots* spots) noexcept nogil:
    """There must be a fitted spot. The brightest quarter may be saturated, so its counts are passed over."""
    cdef Ranked counts[TYPICAL_OF]
    cdef Ranked wings[TYPICAL_OF]
    cdef Ranked breadths[TYPICAL_OF]
    cdef int count = 0, i
    for i in range(spots.count):
        if spots.at[i].fitted and count < TYPICAL_OF:
            counts[count] = Ranked(spots.at[i].flux / spots.at[i].star_flux, i)
            wings[count] = Ranked(spots.at[i].wings, i)
            breadths[count] = Ranked(spots.at[i].breadth, i)
            count += 1
    sort_falling(wings, count)
    sort_falling(breadths, count)
    return Typical(median(&counts[count // 4], count - count // 4), wings[count - 1 - count // 10].key,
                   breadths[count - 1 - count // 10].key)


cdef inline bint is_star(const Spot* spot, const Fit* fit, Typical typical) noexcept nogil:
    """A centroid may lie anywhere in the core of a lopsided or saturated image, or among a blend."""
    if spot.star < 0 or spot.flux > TOO_BRIGHT * typical.counts * spot.star_flux:
        return False
    return miss_squared(fit, spot) < (GATE * full_variance(fit, spot) + square(spot.size_rad)
                                      + 4 * spot.star_spread)


cdef inline bint is_mostly_star(const Spot* spot, const Fit* fit, Typical typical) noexcept nogil:
    """A blend with something fainter, which cannot be placed."""
    return (spot.star >= 0 and spot.flux < 2 * typical.counts * spot.star_flux
            and miss_squared(fit, spot) < square(spot.window_rad / 2))


cdef inline bint is_too_sharp(const Spot* spot, Typical typical) noexcept nogil:
    return (spot.wings < 0.3 * typical.least_wings + spot.wings_noise
            or spot.promise == NARROW and spot.breadth < 0.9 * typical.least_breadth)


cdef inline void label(Spot* spot, const Fit* fit, Typical typical, double confident_snr) noexcept nogil:
    cdef double share
    spot.direction = rotate(fit.attitude, spot.ray)
    spot.across_variance = full_variance(fit, spot) - spot.along_variance / 2 * student_factor(fit)
    spot.variance = spot.across_variance + spot.along_variance
    spot.magnitude = -2.5 / log(10) * log(spot.flux / typical.counts)
    if spot.kind == CLUTTER:
        return
    if is_star(spot, fit, typical) or is_mostly_star(spot, fit, typical):
        spot.kind = STAR
        return
    spot.kind = FAINT if spot.snr < confident_snr else HOT if is_too_sharp(spot, typical) else UNKNOWN
    if spot.star >= 0:  # Its light has pulled the centre towards itself, by this share of the way.
        share = min(typical.counts * spot.star_flux / spot.flux, 0.5)
        spot.variance += square(share / (1 - share)) * miss_squared(fit, spot)
        spot.across_variance += square(share / (1 - share)) * miss_squared(fit, spot)
