# A tracklet follows one spot from image to image, with no range. It is a constant-rate Kalman filter of a
# unit vector in the chaser's rotating RTN axes, where a target moves slowly; both angles share one
# covariance. Its score is the log likelihood ratio of a real object against clutter, as in a sequential
# probability ratio test. A hit is an image that gave it a spot, and a miss one that did not. docs/targets.md
# derives the limits.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math cimport Vec, add_scaled, dot, norm, seconds, square, subtract, unit
from fsw.core.tracking.association.image cimport Image, Spot, separation_squared
from fsw.core.tracking.association.stationary cimport StationaryTest, start_stationary_test
from fsw.core.tracking.association.stationary cimport update_stationary_test
from relnav_codec cimport MAX_TRACKS

cdef enum:
    MOST_MISSES = 5  # A tracklet ends after this many misses in a row,
    LONGEST_COAST_S = 600  # or this long without a hit.
    CONFIRMATION_S = 420  # A target must last this long. A satellite in another plane has left by then.

cdef extern from *:
    const double DETECTION_PROBABILITY "0.8"
    const double MISS_SCORE "(-1.609)"  # This is ln(1 - DETECTION_PROBABILITY).
    const double LEAST_SCORE "(-1.5)"  # A tracklet ends when its score falls to this.
    const double STEADY_SCORE "10.0"
    const double MOST_SCORE "30.0"
    const double CONFIRMATION_SCORE "25.0"  # Ten days of full images start only e^15.5 tracklets.
    const double MAGNITUDE_GAIN "0.25"  # These are the gains of the magnitude's running mean and variance.
    const double SCATTER_GAIN "0.05"
    const double FIRST_MAGNITUDE_SIGMA "0.5"
    # Angular rates are in units of the orbit rate. A target that circles the chaser crosses the along-track
    # axis at 0.5, one at another height drifts at 1.5 times height over range, and stars pass at 1.
    const double USUAL_RATE "0.25"
    const double RATE_PER_HEIGHT "1.5"
    const double FASTEST_RATE "0.6"  # A rate above this plus height over range restarts the confirmation.
    # A distant satellite in a nearby plane may be as slow as 0.1. So confirmation takes longer for a faster
    # tracklet: by PROBATION_RAD of orbit angle for each unit of rate above SLOW_RATE.
    const double SLOW_RATE "0.04"
    const double PROBATION_RAD "10.0"
    # In orbit rates squared, Hill's equations give an angular acceleration of up to 3 times offset or rate.
    const double LEAST_ACCELERATION "0.03"
    const double HILL_FACTOR "3.0"
    const double MOST_RATE_JUMP_RADPS "1e-4"  # With a larger rate sigma, a tracklet is lost in clutter.


cdef struct DirectionEstimate:
    Vec direction  # A unit vector in RTN axes.
    Vec rate  # Its time derivative, in rad/s.
    double variance  # The variance of each angle, in rad².
    double covariance  # The covariance of each angle with its rate.
    double rate_variance


cdef struct Tracklet:
    int hits  # The number of hits, up to 1,000. Zero marks an unused slot.
    int misses  # The number of misses in a row.
    bint coasting  # The last image gave it no spot, because of a miss or an ambiguity.
    int hits_needed  # Hits still needed in a row after a reacquisition, before spots go to the filter.
    int64_t time_ns  # The time of the last hit, to which `estimate` refers.
    DirectionEstimate estimate
    double score
    int64_t slow_since_ns  # The time since which its rate has been low enough for a target.
    double highest_rate  # Its highest rate since then, less two sigmas, in units of the orbit rate.
    double magnitude
    double magnitude_variance
    StationaryTest in_camera
    StationaryTest in_space


cdef inline double off_track(Vec direction) noexcept nogil:
    return sqrt(square(direction.x) + square(direction.z))


cdef inline double first_rate_variance(Vec direction, double orbit_rate) noexcept nogil:
    """Return the prior variance of a new tracklet's angular rate, in (rad/s)²."""
    return square(orbit_rate * (USUAL_RATE + RATE_PER_HEIGHT * fabs(direction.x)))


cdef inline double rate_change_sigma(Vec direction, Vec rate, double orbit_rate, double dt) noexcept nogil:
    """Return the sigma of the change of angular rate over dt, in rad/s."""
    return dt * orbit_rate * (LEAST_ACCELERATION * orbit_rate
                              + HILL_FACTOR * max(orbit_rate * off_track(direction), norm(rate)))


cdef inline void start_tracklet(Tracklet* tracklet, const Image* image, const Spot* spot) noexcept nogil:
    memset(tracklet, 0, sizeof(Tracklet))
    tracklet.hits, tracklet.time_ns, tracklet.slow_since_ns = 1, image.time_ns, image.time_ns
    tracklet.estimate = DirectionEstimate(spot.direction, Vec(0, 0, 0), spot.variance, 0,
                                          first_rate_variance(spot.direction, image.orbit_rate))
    tracklet.magnitude, tracklet.magnitude_variance = spot.magnitude, square(FIRST_MAGNITUDE_SIGMA)
    start_stationary_test(&tracklet.in_camera, spot.in_camera)
    start_stationary_test(&tracklet.in_space, spot.inertial)


cdef inline void reacquire_tracklet(Tracklet* tracklet, const Image* image,
                                    DirectionEstimate predicted) noexcept nogil:
    """Restart a lost track's tracklet at its filter's prediction. Only the brightness is kept."""
    cdef double magnitude = tracklet.magnitude, magnitude_variance = tracklet.magnitude_variance
    memset(tracklet, 0, sizeof(Tracklet))
    tracklet.hits, tracklet.hits_needed, tracklet.time_ns, tracklet.estimate = 1, 2, image.time_ns, predicted
    tracklet.magnitude, tracklet.magnitude_variance = magnitude, magnitude_variance


cdef inline DirectionEstimate forecast(const Tracklet* tracklet, const Image* image) noexcept nogil:
    """Predict to the image's time, in one step from the last hit since the acceleration is not white."""
    cdef const DirectionEstimate* last = &tracklet.estimate
    cdef double dt = seconds(image.time_ns - tracklet.time_ns)
    cdef double growth = square(rate_change_sigma(last.direction, last.rate, image.orbit_rate, dt))
    cdef double variance = last.variance + dt * (
        2 * last.covariance + dt * (last.rate_variance + 0.25 * growth))
    cdef double covariance = last.covariance + dt * (last.rate_variance + 0.5 * growth)
    return DirectionEstimate(unit(add_scaled(last.direction, dt, last.rate)), last.rate, variance, covariance,
                             last.rate_variance + growth)


cdef inline void allow_for_impulse(Tracklet* tracklet, double rate_sigma, double ahead_s) noexcept nogil:
    """Widen the covariance for a jump of the rate at an unknown time, up to `ahead_s` after the last hit."""
    rate_sigma = min(rate_sigma, MOST_RATE_JUMP_RADPS)
    tracklet.estimate.rate_variance += square(rate_sigma)
    tracklet.estimate.variance += square(0.5 * rate_sigma * ahead_s)


cdef inline DirectionEstimate corrected(const DirectionEstimate* predicted, const Spot* spot) noexcept nogil:
    """Return the Kalman update of a prediction with one spot, keeping the rate normal to the direction."""
    cdef double total = predicted.variance + spot.variance, kept = spot.variance / total
    cdef Vec residual = subtract(spot.direction, predicted.direction)
    cdef Vec direction = unit(add_scaled(predicted.direction, predicted.variance / total, residual))
    cdef Vec rate = add_scaled(predicted.rate, predicted.covariance / total, residual)
    return DirectionEstimate(direction, add_scaled(rate, -dot(rate, direction), direction),
                             kept * predicted.variance, kept * predicted.covariance,
                             predicted.rate_variance - square(predicted.covariance) / total)


cdef inline void extend(Tracklet* tracklet, const Image* image, const Spot* spot,
                        double score) noexcept nogil:
    """Add a hit: update the direction, the score, the brightness and both stationary-source tests."""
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
    update_stationary_test(&tracklet.in_camera, spot.in_camera, spot.variance, score)
    update_stationary_test(&tracklet.in_space, spot.inertial, spot.variance, score)
    cdef double rate_sigma = sqrt(tracklet.estimate.rate_variance)
    cdef double speed = (norm(tracklet.estimate.rate) - 2 * rate_sigma) / image.orbit_rate
    tracklet.highest_rate = max(tracklet.highest_rate, speed)
    if speed > FASTEST_RATE + fabs(spot.direction.x):
        tracklet.slow_since_ns, tracklet.highest_rate = image.time_ns, 0


cdef inline void coast(Tracklet* tracklet, const Image* image, bint missed) noexcept nogil:
    """Record an image with no spot for this tracklet, which may end it. An ambiguity is not a miss."""
    tracklet.coasting = True
    tracklet.misses += missed
    tracklet.score += missed * MISS_SCORE
    if (tracklet.hits_needed or tracklet.misses >= MOST_MISSES or not tracklet.score > LEAST_SCORE
            or seconds(image.time_ns - tracklet.time_ns) > LONGEST_COAST_S):
        tracklet.hits = 0


cdef inline bint is_steady(const Tracklet* tracklet) noexcept nogil:
    """True if the score shows a real source, which may still be a star or a hot pixel."""
    return tracklet.hits > 0 and tracklet.score > STEADY_SCORE


cdef inline bint has_magnitude(const Tracklet* tracklet) noexcept nogil:
    return tracklet.magnitude_variance > 0


cdef inline bint rates_agree(const DirectionEstimate* one, const DirectionEstimate* other) noexcept nogil:
    """True if the two angular rates agree within three sigmas."""
    return separation_squared(one.rate, other.rate) < 9 * (one.rate_variance + other.rate_variance)


cdef inline bint is_target(const Tracklet* tracklet, double orbit_rate) noexcept nogil:
    """True if it moves both in the camera and among the stars, and has been slow in RTN for long enough."""
    cdef double least = min(tracklet.score, min(tracklet.in_camera.evidence, tracklet.in_space.evidence))
    cdef double excess_rate = max(tracklet.highest_rate - SLOW_RATE, 0.0)
    cdef double probation_s = CONFIRMATION_S + PROBATION_RAD * excess_rate / orbit_rate
    return least > CONFIRMATION_SCORE and seconds(tracklet.time_ns - tracklet.slow_since_ns) >= probation_s


cdef inline bint is_worth_saving(const Tracklet* tracklets, int index) noexcept nogil:
    """True for a track's own tracklet, and for a candidate that has moved both in the image and in space."""
    cdef const Tracklet* tracklet = &tracklets[index]
    return (index < MAX_TRACKS or tracklet.hits
            and min(tracklet.in_camera.evidence, tracklet.in_space.evidence) > 0)
