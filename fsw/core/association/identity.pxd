# Whose a candidate's trail is: that of a track which has lost its own, or that of a new target.

from fsw.core.association.contest cimport NOBODY, OWNERS, Contender, Contest, cost_of_chance, gated
from fsw.core.association.courses cimport is_sharp
from fsw.core.association.expectation cimport NO_FIT, SURPRISED, Expectation, fit_of
from fsw.core.association.image cimport Image
from fsw.core.association.trail cimport Trail, is_steady, is_target
from fsw.core.math.elementary cimport seconds

cdef enum:  # Beside the place of a track.
    UNDECIDED = -1
    NEW_TARGET = -2

cdef enum:
    STALEMATE_S = 900

cdef extern from *:
    const double RESUMING_MARGIN "22.0"  # In χ². Chance then passes for a lost track once in 60,000 images.
    const double RIVAL_MARGIN "13.8"  # Odds of 1,000 to 1, since a swap would last.
    const double STALEMATE_MARGIN "9.2"  # 100 to 1, when the other choice is to begin again.


cdef inline bint is_stalemate(const Trail* candidate) noexcept nogil:
    return seconds(candidate.time_ns - candidate.slow_since_ns) > STALEMATE_S


cdef inline bint may_be(const Trail* candidate, const Expectation* expected) noexcept nogil:
    return expected.valid and gated(fit_of(expected, &candidate.course, SURPRISED)) < NO_FIT


cdef inline int clear_owner(const Contender* contender, double margin) noexcept nogil:
    """A track, NOBODY or UNDECIDED."""
    cdef int best = 0, i
    for i in range(OWNERS):
        if contender.totals[i] < contender.totals[best]:
            best = i
    for i in range(OWNERS):
        if i != best and contender.totals[i] < contender.totals[best] + margin:
            return UNDECIDED
    return best


cdef inline int identify(int index, const Contest* contest, const Trail* trails, const Expectation* expected,
                         const Image* image) noexcept nogil:
    """A sharp prediction knows its target again within a few images. A vague one waits until any rival has
    shown itself too, and a wrong one until the candidate has proved to be a target at all."""
    cdef const Trail* candidate = &trails[index]
    cdef const Contender* contender = NULL
    cdef bint proved = is_target(candidate, image.pace)
    cdef int owner = NOBODY, i
    for i in range(contest.count):
        if contest.contenders[i].trail == index:
            contender = &contest.contenders[i]
            owner = clear_owner(contender, STALEMATE_MARGIN if is_stalemate(candidate) else RIVAL_MARGIN)
    if owner == NOBODY:
        return NEW_TARGET if proved else UNDECIDED
    if owner == UNDECIDED or trails[owner].hits:
        return UNDECIDED
    if proved:
        return owner
    cdef bint ripe = is_steady(candidate) or is_sharp(&expected[owner], image)
    cdef bint no_chance = contender.costs[owner] + RESUMING_MARGIN < cost_of_chance(candidate, image)
    return owner if ripe and no_chance else UNDECIDED
