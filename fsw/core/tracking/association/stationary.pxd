# The stationary-source test: is a tracklet fixed in some frame, as a hot pixel is in the camera's and a star
# is in inertial space? A majority vote of the hits keeps a reference direction, so that one stray hit changes
# nothing. Only a hit that moves the reference to a new direction is evidence of motion. The previous
# reference is excluded too, so that alternating between two adjacent hot pixels does not count.

from fsw.core.math cimport Vec
from fsw.core.tracking.association.image cimport separation_squared

cdef enum:
    MOST_VOTES = 3

cdef extern from *:
    const double STATIONARY_SIGMAS "6.0"  # Two hits of a fixed source differ by more once in 8,000 times.


cdef struct StationaryTest:
    Vec direction  # The reference direction, a unit vector in the frame under test.
    Vec former  # The reference direction before that one.
    int votes  # A hit at the reference adds one, and any other takes one. At zero the reference can move.
    double evidence  # The sum of the scores of the hits that moved the reference to a new direction.


cdef inline void start_stationary_test(StationaryTest* test, Vec direction) noexcept nogil:
    test.direction = test.former = direction


cdef inline void update_stationary_test(StationaryTest* test, Vec seen, double variance,
                                        double score) noexcept nogil:
    """Count one hit in the direction `seen`, with the variance of each angle and the hit's score."""
    cdef double reach = STATIONARY_SIGMAS * STATIONARY_SIGMAS * variance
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
