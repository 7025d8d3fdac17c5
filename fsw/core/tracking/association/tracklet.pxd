# A tracklet: one spot, followed from image to image with no idea of its range.
#
# It is a Kalman filter of a direction and its rate in the chaser's turning axes, where a target moves slowly.
# Both angles share one covariance. Its score is the logarithm of the odds that it follows an object and not
# chance. docs/targets.md derives the limits.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math.elementary cimport seconds, square
from fsw.core.math.vector cimport Vec, add_scaled, dot, norm, subtract, unit
from fsw.core.tracking.association.image cimport Image, Spot, separation_squared
from fsw.core.tracking.association.stationary cimport StationaryTest, note_place, stand_at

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
    const double CONFIRMATION_SCORE "25.0"  # Ten days of full images start e^15.5 tracklets.
    const double MAGNITUDE_GAIN "0.25"
    const double SCATTER_GAIN "0.05"
    const double FIRST_MAGNITUDE_SIGMA "0.5"
    # In units of the orbit's pace. A target that circles the chaser crosses its track at 0.5, one that is
    # off the track drifts at 1.5 times its height, and stars pass at 1.
    const double USUAL_RATE "0.25"
    const double RATE_PER_HEIGHT "1.5"
    const double FASTEST_RATE "0.6"
    # A satellite thousands of kilometres off in a nearby plane may be as slow as 0.1. So a faster tracklet
    # has to last longer: by this many radians of the orbit for each pace beyond CALM_RATE.
    const double CALM_RATE "0.04"
    const double PROBATION_RAD "10.0"
    # In units of the pace squared: Hill's equations bend a path by up to 3 times its offset or its rate.
    const double LEAST_BEND "0.03"
    const double BEND_PER_OFFSET "3.0"
    const double WIDEST_KICK_RADPS "1e-4"  # A tracklet that allowed for more would be lost in clutter.


cdef struct DirectionEstimate:
    Vec direction
    Vec rate
    double variance  # Of each angle,
    double covariance  # between it and its rate,
    double rate_variance


cdef struct Tracklet:
    int hits  # Zero for no tracklet.
    int misses
    bint coasting  # The last image gave it no spot.
    int hits_needed  # Hits in a row, before one that a track has only presumed counts.
    int64_t time_ns  # Of the last hit.
    DirectionEstimate estimate
    double score
    int64_t slow_since_ns
    double fastest  # Since then, in paces.
    double magnitude
    double magnitude_variance
    StationaryTest in_camera
    StationaryTest in_space


cdef inline double off_track(Vec direction) noexcept nogil:
    return sqrt(square(direction.x) + square(direction.z))


cdef inline double first_rate_variance(Vec direction, double orbit_rate) noexcept nogil:
    return square(orbit_rate * (USUAL_RATE + RATE_PER_HEIGHT * fabs(direction.x)))


cdef inline double bend_over(Vec direction, Vec rate, double orbit_rate, double dt) noexcept nogil:
    """The sigma of the change of rate in that time."""
    return (dt * orbit_rate * (LEAST_BEND * orbit_rate + BEND_PER_OFFSET * max(orbit_rate * off_track(direction), norm(rate))))


cdef inline void start_tracklet(Tracklet* tracklet, const Image* image, const Spot* spot) noexcept nogil:
    memset(tracklet, 0, sizeof(Tracklet))
    tracklet.hits, tracklet.time_ns, tracklet.slow_since_ns = 1, image.time_ns, image.time_ns
    tracklet.estimate = DirectionEstimate(spot.direction, Vec(0, 0, 0), spot.variance, 0,
                                          first_rate_variance(spot.direction, image.orbit_rate))
    tracklet.magnitude, tracklet.magnitude_variance = spot.magnitude, square(FIRST_MAGNITUDE_SIGMA)
    stand_at(&tracklet.in_camera, spot.in_camera)
    stand_at(&tracklet.in_space, spot.inertial)


cdef inline void reacquire_tracklet(Tracklet* tracklet, const Image* image,
                                    DirectionEstimate predicted) noexcept nogil:
    """Where a sharp estimate says that a lost target is. Of the old tracklet, only the brightness is kept."""
    cdef double magnitude = tracklet.magnitude, magnitude_variance = tracklet.magnitude_variance
    memset(tracklet, 0, sizeof(Tracklet))
    tracklet.hits, tracklet.hits_needed, tracklet.time_ns, tracklet.estimate = 1, 2, image.time_ns, predicted
    tracklet.magnitude, tracklet.magnitude_variance = magnitude, magnitude_variance


cdef inline DirectionEstimate forecast(const Tracklet* tracklet, const Image* image) noexcept nogil:
    """Always from the last hit, since the bend is steady and no white noise."""
    cdef const DirectionEstimate* last = &tracklet.estimate
    cdef double dt = seconds(image.time_ns - tracklet.time_ns)
    cdef double bend = square(bend_over(last.direction, last.rate, image.orbit_rate, dt))
    return DirectionEstimate(unit(add_scaled(last.direction, dt, last.rate)), last.rate,
                             last.variance + dt * (2 * last.covariance + dt * (last.rate_variance + 0.25 * bend)),
                             last.covariance + dt * (last.rate_variance + 0.5 * bend), last.rate_variance + bend)


cdef inline void allow_for_impulse(Tracklet* tracklet, double rate_sigma, double ahead_s) noexcept nogil:
    """The rate may have changed at any time from the last hit until so long after it."""
    rate_sigma = min(rate_sigma, WIDEST_KICK_RADPS)
    tracklet.estimate.rate_variance += square(rate_sigma)
    tracklet.estimate.variance += square(0.5 * rate_sigma * ahead_s)


cdef inline DirectionEstimate corrected(const DirectionEstimate* predicted, const Spot* spot) noexcept nogil:
    cdef double total = predicted.variance + spot.variance, kept = spot.variance / total
    cdef Vec residual = subtract(spot.direction, predicted.direction)
    cdef Vec direction = unit(add_scaled(predicted.direction, predicted.variance / total, residual))
    cdef Vec rate = add_scaled(predicted.rate, predicted.covariance / total, residual)
    return DirectionEstimate(direction, add_scaled(rate, -dot(rate, direction), direction), kept * predicted.variance,
                             kept * predicted.covariance, predicted.rate_variance - square(predicted.covariance) / total)


cdef inline void extend(Tracklet* tracklet, const Image* image, const Spot* spot,
                        double score) noexcept nogil:
    cdef DirectionEstimate expected = forecast(tracklet, image)
    cdef double brightening = spot.magnitude - tracklet.magnitude
    tracklet.estimate = corrected(&expected, spot)
    tracklet.hits, tracklet.misses, tracklet.coasting = min(tracklet.hits + 1, 1000), 0, False
    tracklet.time_ns, tracklet.score = image.time_ns, min(tracklet.score + score, MOST_SCORE)
    tracklet.hits_needed = max(tracklet.hits_needed - 1, 0)
    if tracklet.hits_needed:
        tracklet.magnitude, brightening = spot.magnitude, 0
        tracklet.magnitude_variance = square(FIRST_MAGNITUDE_SIGMA)
    tracklet.magnitude += MAGNITUDE_GAIN * brightening
    tracklet.magnitude_variance += SCATTER_GAIN * (square(brightening) - tracklet.magnitude_variance)
    note_place(&tracklet.in_camera, spot.in_camera, spot.variance, score)
    note_place(&tracklet.in_space, spot.inertial, spot.variance, score)
    cdef double speed = (norm(tracklet.estimate.rate) - 2 * sqrt(tracklet.estimate.rate_variance)) / image.orbit_rate
    tracklet.fastest = max(tracklet.fastest, speed)
    if speed > FASTEST_RATE + fabs(spot.direction.x):
        tracklet.slow_since_ns, tracklet.fastest = image.time_ns, 0


cdef inline void coast(Tracklet* tracklet, const Image* image, bint missed) noexcept nogil:
    """An image in which its spot was contested is no miss."""
    tracklet.coasting = True
    tracklet.misses += missed
    tracklet.score += missed * MISS_SCORE
    if (tracklet.hits_needed or tracklet.misses >= MOST_MISSES or not tracklet.score > LEAST_SCORE
            or seconds(image.time_ns - tracklet.time_ns) > LONGEST_COAST_S):
        tracklet.hits = 0


cdef inline bint is_steady(const Tracklet* tracklet) noexcept nogil:
    """It follows something: a target, a star or a hot pixel."""
    return tracklet.hits > 0 and tracklet.score > STEADY_SCORE


cdef inline bint has_magnitude(const Tracklet* tracklet) noexcept nogil:
    return tracklet.magnitude_variance > 0


cdef inline bint moves_alike(const DirectionEstimate* one, const DirectionEstimate* other) noexcept nogil:
    return separation_squared(one.rate, other.rate) < 9 * (one.rate_variance + other.rate_variance)


cdef inline bint is_target(const Tracklet* tracklet, double orbit_rate) noexcept nogil:
    """It stands still neither in the camera nor among the stars, and it keeps the chaser company."""
    cdef double least = min(tracklet.score, min(tracklet.in_camera.evidence, tracklet.in_space.evidence))
    cdef double probation_s = CONFIRMATION_S + PROBATION_RAD * max(tracklet.fastest - CALM_RATE,
                                                                   0.0) / orbit_rate
    return least > CONFIRMATION_SCORE and seconds(tracklet.time_ns - tracklet.slow_since_ns) >= probation_s
