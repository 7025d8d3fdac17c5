# Whose a candidate's tracklet is: that of a track which has lost its own, or that of a new target.

from fsw.core.math.elementary cimport seconds
from fsw.core.tracking.association.expectation cimport NO_FIT, SURPRISED, Expectation, fit_of
from fsw.core.tracking.association.image cimport Image
from fsw.core.tracking.association.prediction cimport is_precise
from fsw.core.tracking.association.reassociation cimport NOBODY, OWNERS, Contender, Reassociation
from fsw.core.tracking.association.reassociation cimport cost_of_chance, gated
from fsw.core.tracking.association.tracklet cimport Tracklet, is_steady, is_target

cdef enum:  # Beside the place of a track.
    UNDECIDED = -1
    NEW_TARGET = -2

cdef enum:
    STALEMATE_S = 900

cdef extern from *:
    const double RESUMING_MARGIN "22.0"  # In χ². Chance then passes for a lost track once in 60,000 images.
    const double RIVAL_MARGIN "13.8"  # Odds of 1,000 to 1, since a swap would last.
    const double STALEMATE_MARGIN "9.2"  # 100 to 1, when the other choice is to begin again.


cdef inline bint is_stalemate(const Tracklet* candidate) noexcept nogil:
    return seconds(candidate.time_ns - candidate.slow_since_ns) > STALEMATE_S


cdef inline bint may_be(const Tracklet* candidate, const Expectation* expected) noexcept nogil:
    return expected.valid and gated(fit_of(expected, &candidate.estimate, SURPRISED)) < NO_FIT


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


cdef inline int identify(int index, const Reassociation* reassociation, const Tracklet* tracklets,
                         const Expectation* expected, const Image* image) noexcept nogil:
    """A sharp prediction knows its target again within a few images. A vague one waits until any rival has
    shown itself too, and a wrong one until the candidate has proved to be a target at all."""
    cdef const Tracklet* candidate = &tracklets[index]
    cdef const Contender* contender = NULL
    cdef bint proved = is_target(candidate, image.orbit_rate)
    cdef int owner = NOBODY, i
    for i in range(reassociation.count):
        if reassociation.contenders[i].tracklet == index:
            contender = &reassociation.contenders[i]
            owner = clear_owner(contender, STALEMATE_MARGIN if is_stalemate(candidate) else RIVAL_MARGIN)
    if owner == NOBODY:
        return NEW_TARGET if proved else UNDECIDED
    if owner == UNDECIDED or tracklets[owner].hits:
        return UNDECIDED
    if proved:
        return owner
    cdef bint ripe = is_steady(candidate) or is_precise(&expected[owner], image)
    cdef bint no_chance = contender.costs[owner] + RESUMING_MARGIN < cost_of_chance(candidate, image)
    return owner if ripe and no_chance else UNDECIDED
