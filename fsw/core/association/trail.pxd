# A trail: one spot, followed from image to image with no idea of its range.
#
# It is a Kalman filter of a direction and its rate in the chaser's turning axes, where a target moves slowly.
# Both angles share one covariance. Its score is the logarithm of the odds that it follows an object and not
# chance. docs/targets.md derives the limits.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.association.image cimport Image, Spot, separation_squared
from fsw.core.association.stillness cimport Stillness, note_place, stand_at
from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.vector cimport Vec, add_scaled, dot, norm, subtract, unit

cdef enum:
    MOST_MISSES = 5  # In a row.
    LONGEST_COAST_S = 600
    CONFIRMATION_S = 420  # A satellite in another plane has left the field of view by then.

cdef extern from *:
    const double DETECTION_CHANCE "0.8"
    const double MISS_SCORE "(-1.609)"  # The logarithm of the rest.
    const double LEAST_SCORE "(-1.5)"
    const double STEADY_SCORE "10.0"
    const double MOST_SCORE "30.0"
    const double CONFIRMATION_SCORE "25.0"  # Ten days of full images start e^15.5 trails.
    const double MAGNITUDE_GAIN "0.25"
    const double SCATTER_GAIN "0.05"
    const double FIRST_MAGNITUDE_SIGMA "0.5"
    # In units of the orbit's pace. A target that circles the chaser crosses its track at 0.5, one that is
    # off the track drifts at 1.5 times its height, and stars pass at 1.
    const double USUAL_RATE "0.25"
    const double RATE_PER_HEIGHT "1.5"
    const double FASTEST_RATE "0.6"
    # A satellite thousands of kilometres off in a nearby plane may be as slow as 0.1. So a faster trail has
    # to last longer: by this many radians of the orbit for each pace beyond CALM_RATE.
    const double CALM_RATE "0.04"
    const double PROBATION_RAD "10.0"
    # In units of the pace squared: Hill's equations bend a path by up to 3 times its offset or its rate.
    const double LEAST_BEND "0.03"
    const double BEND_PER_OFFSET "3.0"
    const double WIDEST_KICK_RADPS "1e-4"  # A trail that allowed for more would be lost in clutter.


cdef struct Course:
    Vec direction
    Vec rate
    double variance  # Of each angle,
    double covariance  # between it and its rate,
    double rate_variance


cdef struct Trail:
    int hits  # Zero for no trail.
    int misses
    bint coasting  # The last image gave it no spot.
    int owed  # Hits in a row, before one that a track has only presumed counts.
    int64_t time_ns  # Of the last hit.
    Course course
    double score
    int64_t slow_since_ns
    double fastest  # Since then, in paces.
    double magnitude
    double magnitude_variance
    Stillness in_camera
    Stillness in_space


cdef inline double off_track(Vec direction) noexcept nogil:
    return sqrt(square(direction.x) + square(direction.z))


cdef inline double first_rate_variance(Vec direction, double pace) noexcept nogil:
    return square(pace * (USUAL_RATE + RATE_PER_HEIGHT * fabs(direction.x)))


cdef inline double bend_over(Vec direction, Vec rate, double pace, double dt) noexcept nogil:
    """The sigma of the change of rate in that time."""
    return dt * pace * (LEAST_BEND * pace + BEND_PER_OFFSET * max(pace * off_track(direction), norm(rate)))


cdef inline void start_trail(Trail* trail, const Image* image, const Spot* spot) noexcept nogil:
    memset(trail, 0, sizeof(Trail))
    trail.hits, trail.time_ns, trail.slow_since_ns = 1, image.time_ns, image.time_ns
    trail.course = Course(spot.direction, Vec(0, 0, 0), spot.variance, 0,
                          first_rate_variance(spot.direction, image.pace))
    trail.magnitude, trail.magnitude_variance = spot.magnitude, square(FIRST_MAGNITUDE_SIGMA)
    stand_at(&trail.in_camera, spot.in_camera)
    stand_at(&trail.in_space, spot.inertial)


cdef inline void presume_trail(Trail* trail, const Image* image, Course course) noexcept nogil:
    """Where a sharp estimate says that a lost target is. Of the old trail, only the brightness is kept."""
    cdef double magnitude = trail.magnitude, magnitude_variance = trail.magnitude_variance
    memset(trail, 0, sizeof(Trail))
    trail.hits, trail.owed, trail.time_ns, trail.course = 1, 2, image.time_ns, course
    trail.magnitude, trail.magnitude_variance = magnitude, magnitude_variance


cdef inline Course forecast(const Trail* trail, const Image* image) noexcept nogil:
    """Always from the last hit, since the bend is steady and no white noise."""
    cdef const Course* last = &trail.course
    cdef double dt = seconds(image.time_ns - trail.time_ns)
    cdef double bend = square(bend_over(last.direction, last.rate, image.pace, dt))
    return Course(unit(add_scaled(last.direction, dt, last.rate)), last.rate,
                  last.variance + dt * (2 * last.covariance + dt * (last.rate_variance + 0.25 * bend)),
                  last.covariance + dt * (last.rate_variance + 0.5 * bend), last.rate_variance + bend)


cdef inline void allow_for_kick(Trail* trail, double rate_sigma, double ahead_s) noexcept nogil:
    """The rate may have changed at any time from the last hit until so long after it."""
    rate_sigma = min(rate_sigma, WIDEST_KICK_RADPS)
    trail.course.rate_variance += square(rate_sigma)
    trail.course.variance += square(0.5 * rate_sigma * ahead_s)


cdef inline Course corrected(const Course* course, const Spot* spot) noexcept nogil:
    cdef double total = course.variance + spot.variance, kept = spot.variance / total
    cdef Vec residual = subtract(spot.direction, course.direction)
    cdef Vec direction = unit(add_scaled(course.direction, course.variance / total, residual))
    cdef Vec rate = add_scaled(course.rate, course.covariance / total, residual)
    return Course(direction, add_scaled(rate, -dot(rate, direction), direction), kept * course.variance,
                  kept * course.covariance, course.rate_variance - square(course.covariance) / total)


cdef inline void extend(Trail* trail, const Image* image, const Spot* spot, double score) noexcept nogil:
    cdef Course expected = forecast(trail, image)
    cdef double brightening = spot.magnitude - trail.magnitude
    trail.course = corrected(&expected, spot)
    trail.hits, trail.misses, trail.coasting = min(trail.hits + 1, 1000), 0, False
    trail.time_ns, trail.score = image.time_ns, min(trail.score + score, MOST_SCORE)
    trail.owed = max(trail.owed - 1, 0)
    if trail.owed:
        trail.magnitude, brightening = spot.magnitude, 0
        trail.magnitude_variance = square(FIRST_MAGNITUDE_SIGMA)
    trail.magnitude += MAGNITUDE_GAIN * brightening
    trail.magnitude_variance += SCATTER_GAIN * (square(brightening) - trail.magnitude_variance)
    note_place(&trail.in_camera, spot.in_camera, spot.variance, score)
    note_place(&trail.in_space, spot.inertial, spot.variance, score)
    cdef double speed = (norm(trail.course.rate) - 2 * sqrt(trail.course.rate_variance)) / image.pace
    trail.fastest = max(trail.fastest, speed)
    if speed > FASTEST_RATE + fabs(spot.direction.x):
        trail.slow_since_ns, trail.fastest = image.time_ns, 0


cdef inline void coast(Trail* trail, const Image* image, bint missed) noexcept nogil:
    """An image in which its spot was contested is no miss."""
    trail.coasting = True
    trail.misses += missed
    trail.score += missed * MISS_SCORE
    if (trail.owed or trail.misses >= MOST_MISSES or not trail.score > LEAST_SCORE
            or seconds(image.time_ns - trail.time_ns) > LONGEST_COAST_S):
        trail.hits = 0


cdef inline bint is_steady(const Trail* trail) noexcept nogil:
    """It follows something: a target, a star or a hot pixel."""
    return trail.hits > 0 and trail.score > STEADY_SCORE


cdef inline bint has_magnitude(const Trail* trail) noexcept nogil:
    return trail.magnitude_variance > 0


cdef inline bint moves_alike(const Course* one, const Course* other) noexcept nogil:
    return separation_squared(one.rate, other.rate) < 9 * (one.rate_variance + other.rate_variance)


cdef inline bint is_target(const Trail* trail, double pace) noexcept nogil:
    """It stands still neither in the camera nor among the stars, and it keeps the chaser company."""
    cdef double least = min(trail.score, min(trail.in_camera.evidence, trail.in_space.evidence))
    cdef double probation_s = CONFIRMATION_S + PROBATION_RAD * max(trail.fastest - CALM_RATE, 0.0) / pace
    return least > CONFIRMATION_SCORE and seconds(trail.time_ns - trail.slow_since_ns) >= probation_s
