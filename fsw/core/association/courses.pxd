# Where each track looks for its spot: by its trail, or by its estimate.
#
# The estimate is the sharper, and keeps targets apart where they meet. But only the trail follows a target that
# burns. So the estimate leads while the trail agrees with it, and always beside another target.

from fsw.core.association.expectation cimport ANGLES, AS_STATED, Expectation, course_of, fit_of, spread_of
from fsw.core.association.image cimport Image, separation_squared
from fsw.core.association.trail cimport Course, Trail, forecast, presume_trail
from relnav_codec cimport MAX_TRACKS

cdef extern from *:
    const double AGREEMENT_GATE "9.5"  # The χ² of four values that is passed once in 20 times.
    const double SHARP_VARIANCE "3.0"  # Times a spot's.
    const double MEETING_SIGMAS "12.0"  # Two gates touch at 9.


cdef inline bint is_sharp(const Expectation* expected, const Image* image) noexcept nogil:
    return expected.valid and spread_of(expected, ANGLES) < SHARP_VARIANCE * image.variance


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
    cdef bint sharp
    cdef int i
    for i in range(MAX_TRACKS):
        trail, sharp = &trails[i], trusted[i] and is_sharp(&expected[i], image)
        if sharp and trail.hits == 0:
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
