# Where each track looks for its spot: by its tracklet, or by its estimate.
#
# The estimate is the sharper, and keeps targets apart where they meet. But only the tracklet follows a target
# that burns. So the estimate leads while the tracklet agrees with it, and always beside another target. Where
# neither could keep two targets apart, the track lets go of its spot until they have parted.

from fsw.core.math.elementary cimport square
from fsw.core.tracking.association.assignment cimport TRACKLETS
from fsw.core.tracking.association.expectation cimport ANGLES, AS_STATED, RATES, Expectation, fit_of
from fsw.core.tracking.association.expectation cimport predicted_direction, spread_of
from fsw.core.tracking.association.image cimport Image, separation_squared
from fsw.core.tracking.association.tracklet cimport DirectionEstimate, Tracklet, forecast, is_steady
from fsw.core.tracking.association.tracklet cimport moves_alike, reacquire_tracklet
from relnav_codec cimport MAX_TRACKS

cdef extern from *:
    const double AGREEMENT_GATE "9.5"  # The χ² of four values that is passed once in 20 times.
    const double SHARP_VARIANCE "3.0"  # Times a spot's.
    const double MEETING_SIGMAS "12.0"  # Two gates touch at 9.
    const double MINGLING_SIGMAS "5.0"
    const double MEETING_S "300.0"


cdef inline bint is_precise(const Expectation* expected, const Image* image) noexcept nogil:
    return expected.valid and spread_of(expected, ANGLES) < SHARP_VARIANCE * image.variance


cdef inline bint is_settled(const Expectation* expected, const Image* image) noexcept nogil:
    """It would stay sharp all through a meeting."""
    return expected.valid and spread_of(expected, RATES) * square(MEETING_S) < SHARP_VARIANCE * image.variance


cdef inline bint could_swap(const Tracklet* tracklets, int index, const Expectation* expected,
                            const Image* image) noexcept nogil:
    """Whether that tracklet runs beside another, and this estimate could not see it through."""
    if is_settled(expected, image):
        return False
    cdef DirectionEstimate own = forecast(&tracklets[index], image), other
    cdef int i
    for i in range(TRACKLETS):
        if i == index or not is_steady(&tracklets[i]) or not moves_alike(&own, &tracklets[i].estimate):
            continue
        other = forecast(&tracklets[i], image)
        if separation_squared(own.direction, other.direction) < square(MINGLING_SIGMAS) * image.variance:
            return True
    return False


cdef inline bint is_meeting(const Expectation* expected, int place, const Image* image) noexcept nogil:
    cdef double reach = MEETING_SIGMAS * MEETING_SIGMAS * image.variance
    cdef int i
    for i in range(MAX_TRACKS):
        if i != place and expected[i].valid and (
                separation_squared(expected[i].axes.y, expected[place].axes.y) < reach):
            return True
    return False


cdef inline void predict_directions(Tracklet* tracklets, const Expectation* expected, const bint* trusted,
                                    const Image* image, DirectionEstimate* predictions) noexcept nogil:
    cdef Tracklet* tracklet
    cdef bint mingled[MAX_TRACKS]
    cdef bint sharp
    cdef int i
    for i in range(MAX_TRACKS):
        mingled[i] = tracklets[i].hits and could_swap(tracklets, i, &expected[i], image)
    for i in range(MAX_TRACKS):
        tracklet, sharp = &tracklets[i], trusted[i] and is_precise(&expected[i], image)
        if mingled[i]:
            tracklet.hits = 0
        elif sharp and tracklet.hits == 0 and is_settled(&expected[i], image):
            reacquire_tracklet(tracklet, image, predicted_direction(&expected[i]))
        if tracklet.hits == 0:
            continue
        predictions[i] = forecast(tracklet, image)
        if not trusted[i] or spread_of(&expected[i], ANGLES) > predictions[i].variance:
            continue
        if fit_of(&expected[i], &predictions[i], AS_STATED).chi_square < AGREEMENT_GATE:
            predictions[i] = predicted_direction(&expected[i])
        elif sharp and is_meeting(expected, i, image):
            predictions[i] = tracklet.estimate = predicted_direction(&expected[i])
            tracklet.time_ns = image.time_ns
