# Whether a trail stands still in some axes, as a hot pixel does in the camera's and a star in space.
#
# Its hits vote on where it stands, so that a stray one moves nothing. Only a hit that takes it to a new place
# is evidence that it moves, and two hot pixels side by side do not pass for one that does.

from fsw.core.association.image cimport separation_squared
from fsw.core.math.vector cimport Vec

cdef enum:
    MOST_VOTES = 3

cdef extern from *:
    const double SAME_PLACE_SIGMAS "6.0"  # Two sightings of one place are farther apart once in 8,000 times.


cdef struct Stillness:
    Vec place
    Vec former
    int votes
    double evidence  # The sum of the scores of those hits.


cdef inline void stand_at(Stillness* stillness, Vec place) noexcept nogil:
    stillness.place = stillness.former = place


cdef inline void note_place(Stillness* stillness, Vec seen, double variance, double score) noexcept nogil:
    cdef double reach = SAME_PLACE_SIGMAS * SAME_PLACE_SIGMAS * variance
    if separation_squared(seen, stillness.place) < reach:
        stillness.votes = min(stillness.votes + 1, <int>MOST_VOTES)
    elif stillness.votes > 0:
        stillness.votes -= 1
    else:
        if separation_squared(seen, stillness.former) > reach:
            stillness.evidence += score
        stillness.former, stillness.place = stillness.place, seen


cdef inline bint has_never_moved(const Stillness* stillness) noexcept nogil:
    return stillness.votes == MOST_VOTES and stillness.evidence <= 0
