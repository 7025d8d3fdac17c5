# Chooses each track's predicted direction for the assignment: from its tracklet, or from its navigation
# filter (an Expectation). The filter is usually more precise, and keeps targets apart where they cross, but
# only the tracklet follows a target that manoeuvres. So the filter is used while the two agree, and at a
# crossing. If neither can separate two targets, the track's tracklet is deleted until they have moved apart.

from fsw.core.math cimport square
from fsw.core.tracking.association.assignment cimport TRACKLETS
from fsw.core.tracking.association.expectation cimport ANGLES, NOMINAL, RATES, Expectation, fit_of
from fsw.core.tracking.association.expectation cimport predicted_direction, variance_bound
from fsw.core.tracking.association.image cimport Image, separation_squared
from fsw.core.tracking.association.tracklet cimport DirectionEstimate, Tracklet, forecast, is_steady
from fsw.core.tracking.association.tracklet cimport rates_agree, reacquire_tracklet
from relnav_codec cimport MAX_TRACKS

cdef extern from *:
    const double AGREEMENT_GATE "9.5"  # The χ² of two angles and two rates exceeds this once in 20 times.
    const double PRECISE_VARIANCE "3.0"  # A precise prediction has less than this many spot variances.
    const double CROSSING_SIGMAS "12.0"  # Tracks within this many spot sigmas are crossing. Gates touch at 9.
    const double UNRESOLVED_SIGMAS "5.0"  # Tracklets within this many spot sigmas could be swapped.
    const double CROSSING_S "300.0"  # A crossing is assumed to last this long.


cdef inline bint is_precise(const Expectation* expected, const Image* image) noexcept nogil:
    return expected.valid and variance_bound(expected, ANGLES) < PRECISE_VARIANCE * image.variance


cdef inline bint stays_precise(const Expectation* expected, const Image* image) noexcept nogil:
    """True if the predicted rate is good enough for the direction to stay precise through a crossing."""
    return expected.valid and variance_bound(expected,
                                             RATES) * square(CROSSING_S) < PRECISE_VARIANCE * image.variance


cdef inline bint could_swap(const Tracklet* tracklets, int index, const Expectation* expected,
                            const Image* image) noexcept nogil:
    """True if another steady tracklet is within UNRESOLVED_SIGMAS of this one and has the same rate, and the
    track's filter is too imprecise to keep the two apart."""
    if stays_precise(expected, image):
        return False
    cdef DirectionEstimate own = forecast(&tracklets[index], image), other
    cdef int i
    for i in range(TRACKLETS):
        if i == index or not is_steady(&tracklets[i]) or not rates_agree(&own, &tracklets[i].estimate):
            continue
        other = forecast(&tracklets[i], image)
        if separation_squared(own.direction, other.direction) < square(UNRESOLVED_SIGMAS) * image.variance:
            return True
    return False


cdef inline bint is_crossing(const Expectation* expected, int index, const Image* image) noexcept nogil:
    """True if another track's filter predicts a direction within CROSSING_SIGMAS of this track's."""
    cdef double reach = CROSSING_SIGMAS * CROSSING_SIGMAS * image.variance
    cdef int i
    for i in range(MAX_TRACKS):
        if i != index and expected[i].valid and (
                separation_squared(expected[i].axes.y, expected[index].axes.y) < reach):
            return True
    return False


cdef inline void predict_directions(Tracklet* tracklets, const Expectation* expected, const bint* trusted,
                                    const Image* image, DirectionEstimate* predictions) noexcept nogil:
    """Set `predictions` for each track that has a tracklet. Only a `trusted` track's filter is used."""
    cdef Tracklet* tracklet
    cdef bint unresolved[MAX_TRACKS]
    cdef bint precise
    cdef int i
    for i in range(MAX_TRACKS):
        unresolved[i] = tracklets[i].hits and could_swap(tracklets, i, &expected[i], image)
    for i in range(MAX_TRACKS):
        tracklet, precise = &tracklets[i], trusted[i] and is_precise(&expected[i], image)
        if unresolved[i]:
            tracklet.hits = 0
        elif precise and tracklet.hits == 0 and stays_precise(&expected[i], image):
            reacquire_tracklet(tracklet, image, predicted_direction(&expected[i]))
        if tracklet.hits == 0:
            continue
        predictions[i] = forecast(tracklet, image)
        if not trusted[i] or variance_bound(&expected[i], ANGLES) > predictions[i].variance:
            continue
        if fit_of(&expected[i], &predictions[i], NOMINAL).chi_square < AGREEMENT_GATE:
            predictions[i] = predicted_direction(&expected[i])
        elif precise and is_crossing(expected, i, image):
            predictions[i] = tracklet.estimate = predicted_direction(&expected[i])
            tracklet.time_ns = image.time_ns
