# Whether a tracklet stands still in some axes, as a hot pixel does in the camera's and a star in space.
#
# Its hits vote on where it stands, so that a stray one moves nothing. Only a hit that takes it to a new place
# is evidence that it moves, and two hot pixels side by side do not pass for one that does.

from fsw.core.math.vector cimport Vec
from fsw.core.tracking.association.image cimport separation_squared

cdef enum:
    MOST_VOTES = 3

cdef extern from *:
    const double SAME_PLACE_SIGMAS "6.0"  # Two sightings of one place are farther apart once in 8,000 times.


cdef struct StationaryTest:
    Vec direction
    Vec former
    int votes
    double evidence  # The sum of the scores of those hits.


cdef inline void stand_at(StationaryTest* test, Vec direction) noexcept nogil:
    test.direction = test.former = direction


cdef inline void note_place(StationaryTest* test, Vec seen, double variance, double score) noexcept nogil:
    cdef double reach = SAME_PLACE_SIGMAS * SAME_PLACE_SIGMAS * variance
    if separation_squared(seen, test.direction) < reach:
        test.votes = min(test.votes + 1, <int>MOST_VOTES)
    elif test.votes > 0:
        test.votes -= 1
    else:
        if separation_squared(seen, test.former) > reach:
            test.evidence += score
        test.former, test.direction = test.direction, seen


cdef inline bint has_never_moved(const StationaryTest* test) noexcept nogil:
    return test.votes == MOST_VOTES and test.evidence <= 0
