# Where each track looks for its spot: by its trail, or by its estimate.
#
# The estimate is the sharper, and keeps targets apart where they meet. But only the trail follows a target
# that burns. So the estimate leads while the trail agrees with it, and always beside another target. Where
# neither could keep two targets apart, the track lets go of its spot until they have parted.

from fsw.core.association.claims cimport TRAILS
from fsw.core.association.expectation cimport ANGLES, AS_STATED, RATES, Expectation, course_of, fit_of
from fsw.core.association.expectation cimport spread_of
from fsw.core.association.image cimport Image, separation_squared
from fsw.core.association.trail cimport Course, Trail, forecast, is_steady, moves_alike, presume_trail
from fsw.core.math.elementary cimport square
from relnav_codec cimport MAX_TRACKS

cdef extern from *:
    const double AGREEMENT_GATE "9.5"  # The χ² of four values that is passed once in 20 times.
    const double SHARP_VARIANCE "3.0"  # Times a spot's.
    const double MEETING_SIGMAS "12.0"  # Two gates touch at 9.
    const double MINGLING_SIGMAS "5.0"
    const double MEETING_S "300.0"


cdef inline bint is_sharp(const Expectation* expected, const Image* image) noexcept nogil:
    return expected.valid and spread_of(expected, ANGLES) < SHARP_VARIANCE * image.variance


cdef inline bint is_settled(const Expectation* expected, const Image* image) noexcept nogil:
    """It would stay sharp all through a meeting."""
    return expected.valid and spread_of(expected, RATES) * square(MEETING_S) < SHARP_VARIANCE * image.variance


cdef inline bint could_swap(const Trail* trails, int index, const Expectation* expected,
                            const Image* image) noexcept nogil:
    """Whether that trail runs beside another, and this estimate could not see it through."""
    if is_settled(expected, image):
        return False
    cdef Course own = forecast(&trails[index], image), other
    cdef int i
    for i in range(TRAILS):
        if i == index or not is_steady(&trails[i]) or not moves_alike(&own, &trails[i].course):
            continue
        other = forecast(&trails[i], image)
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


cdef inline void choose_courses(Trail* trails, const Expectation* expected, const bint* trusted,
                                const Image* image, Course* courses) noexcept nogil:
    cdef Trail* trail
    cdef bint mingled[MAX_TRACKS]
    cdef bint sharp
    cdef int i
    for i in range(MAX_TRACKS):
        mingled[i] = trails[i].hits and could_swap(trails, i, &expected[i], image)
    for i in range(MAX_TRACKS):
        trail, sharp = &trails[i], trusted[i] and is_sharp(&expected[i], image)
        if mingled[i]:
            trail.hits = 0
        elif sharp and trail.hits == 0 and is_settled(&expected[i], image):
            presume_trail(trail, image, course_of(&expected[i]))
        if trail.hits == 0:
            continue
        courses[i] = forecast(trail, image)
        if not trusted[i] or spread_of(&expected[i], ANGLES) > courses[i].variance:
            continue
        if fit_of(&expected[i], &courses[i], AS_STATED).chi_square < AGREEMENT_GATE:
            courses[i] = course_of(&expected[i])
        elif sharp and is_meeting(expected, i, image):
            courses[i] = trail.course = course_of(&expected[i])
            trail.time_ns = image.time_ns
