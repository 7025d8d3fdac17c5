# Whose a candidate's trail is: that of a track which has lost its own, or that of a new target.

from fsw.core.association.expectation cimport Expectation, Fit, fit_of
from fsw.core.association.image cimport Image
from fsw.core.association.stillness cimport has_never_moved
from fsw.core.association.trail cimport Trail, first_rate_variance, is_target
from fsw.core.math.elementary cimport PI, log
from fsw.core.math.vector cimport dot
from relnav_codec cimport MAX_TRACKS

cdef enum:  # Beside the place of a track.
    UNDECIDED = -1
    NEW_TARGET = -2

cdef extern from *:
    const double RESUMING_SCORE "11.0"  # Chance then passes for a lost track once in 60,000 images.
    const double MATCH_GATE "23.5"  # The χ² of four values that is passed once in 10,000 times.
    const double RIVAL_MARGIN "13.8"  # In χ²: odds of 1,000 to 1, since a swap would last.
    const double SURPRISE_COST "13.8"  # The odds against what the estimate does not know of.


cdef struct Ranking:
    int best  # Or UNDECIDED, if no track fits.
    double cost
    double next_cost


cdef inline void rank(Ranking* ranking, int track, Fit fit, double penalty) noexcept nogil:
    cdef double cost = fit.cost + penalty
    if cost < ranking.cost and fit.chi_square < MATCH_GATE:
        if track != ranking.best:
            ranking.next_cost = min(ranking.next_cost, ranking.cost)
        ranking.best, ranking.cost = track, cost
    elif track != ranking.best:
        ranking.next_cost = min(ranking.next_cost, cost)


cdef inline double score_against_chance(const Trail* trail, double cost, const Image* image) noexcept nogil:
    """How much likelier the trail's place and rate are for that track than for any spot and any rate."""
    cdef double rate_variance = first_rate_variance(trail.course.direction, image.pace)
    cdef double usual = dot(trail.course.rate, trail.course.rate) / rate_variance
    return log(image.room * rate_variance / (2 * PI)) + 0.5 * (min(usual, 1.0) - cost)


cdef inline bint may_be(const Trail* candidate, const Expectation* expected) noexcept nogil:
    return expected.valid and fit_of(expected, &candidate.course, True).chi_square < MATCH_GATE


cdef inline int identify(const Trail* candidate, const Expectation* expected, const Trail* trails,
                         const Image* image) noexcept nogil:
    """A sharp prediction knows its target again within a few images. A vague or wrong one has to wait until
    the candidate has proved to be a target at all. `trails` are the tracks' own."""
    cdef Ranking ranking = Ranking(UNDECIDED, 1e300, 1e300)
    cdef bint proved = is_target(candidate, image.pace)
    cdef int i
    for i in range(MAX_TRACKS):
        if expected[i].valid:
            rank(&ranking, i, fit_of(&expected[i], &candidate.course, False), 0)
        if expected[i].valid and proved and trails[i].hits == 0:
            rank(&ranking, i, fit_of(&expected[i], &candidate.course, True), SURPRISE_COST)
    if ranking.best == UNDECIDED or trails[ranking.best].hits:
        return NEW_TARGET if proved and not (ranking.best >= 0 and trails[ranking.best].coasting) else UNDECIDED
    if ranking.next_cost < ranking.cost + RIVAL_MARGIN:
        return UNDECIDED
    if proved:
        return ranking.best
    if has_never_moved(&candidate.in_camera) or has_never_moved(&candidate.in_space):
        return UNDECIDED
    return ranking.best if score_against_chance(candidate, ranking.cost, image) > RESUMING_SCORE else UNDECIDED
