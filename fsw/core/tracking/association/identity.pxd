# Decides whether a candidate tracklet continues a track that has lost its tracklet, or is a new target. It
# applies likelihood-ratio thresholds to the costs from reassociation.pxd; a cost of 2 ln k is odds of k to 1.

from fsw.core.math cimport seconds
from fsw.core.tracking.association.expectation cimport NO_FIT, UNMODELLED, Expectation, fit_of
from fsw.core.tracking.association.image cimport Image
from fsw.core.tracking.association.prediction cimport is_precise
from fsw.core.tracking.association.reassociation cimport NO_OWNER, OWNERS, CostRow, Reassociation
from fsw.core.tracking.association.reassociation cimport clutter_cost, gated
from fsw.core.tracking.association.tracklet cimport Tracklet, is_steady, is_target

cdef enum:  # `identify` returns one of these, or the index of a track.
    UNDECIDED = -1
    NEW_TARGET = -2

cdef enum:
    DECISION_TIMEOUT_S = 900  # A candidate that has lasted this long is decided with TIMEOUT_MARGIN.

cdef extern from *:
    const double CLUTTER_MARGIN "22.0"  # Clutter beats this margin once in 60,000 images.
    const double DECISION_MARGIN "13.8"  # The odds must be 1,000 to 1, since a swap of tracks would persist.
    const double TIMEOUT_MARGIN "9.2"  # 100 to 1 is enough when the alternative is to restart the tracks.


cdef inline bint has_timed_out(const Tracklet* candidate) noexcept nogil:
    """True if the candidate has been a possible target for longer than DECISION_TIMEOUT_S."""
    return seconds(candidate.time_ns - candidate.slow_since_ns) > DECISION_TIMEOUT_S


cdef inline bint is_in_wide_gate(const Tracklet* candidate, const Expectation* expected) noexcept nogil:
    """True if the candidate is inside the track's gate, once unmodelled errors are allowed for."""
    return expected.valid and gated(fit_of(expected, &candidate.estimate, UNMODELLED)) < NO_FIT


cdef inline int clear_owner(const CostRow* row, double margin) noexcept nogil:
    """Return the track, or NO_OWNER, that beats every alternative by `margin`. Otherwise return UNDECIDED."""
    cdef int best = 0, i
    for i in range(OWNERS):
        if row.totals[i] < row.totals[best]:
            best = i
    for i in range(OWNERS):
        if i != best and row.totals[i] < row.totals[best] + margin:
            return UNDECIDED
    return best


cdef inline int identify(int index, const Reassociation* reassociation, const Tracklet* tracklets,
                         const Expectation* expected, const Image* image) noexcept nogil:
    """Identify candidate `index`. A track with a precise prediction can take it within a few images. An
    imprecise one waits until the candidate is steady, by when competing candidates have appeared too. A track
    that fits little better than clutter waits until the candidate is confirmed as a target."""
    cdef const Tracklet* candidate = &tracklets[index]
    cdef const CostRow* row = NULL
    cdef bint confirmed = is_target(candidate, image.orbit_rate)
    cdef int owner = NO_OWNER, i
    for i in range(reassociation.count):
        if reassociation.rows[i].tracklet == index:
            row = &reassociation.rows[i]
            owner = clear_owner(row, TIMEOUT_MARGIN if has_timed_out(candidate) else DECISION_MARGIN)
    if owner == NO_OWNER:
        return NEW_TARGET if confirmed else UNDECIDED
    if owner == UNDECIDED or tracklets[owner].hits:
        return UNDECIDED
    if confirmed:
        return owner
    cdef bint reliable = is_steady(candidate) or is_precise(&expected[owner], image)
    cdef bint beats_clutter = row.costs[owner] + CLUTTER_MARGIN < clutter_cost(candidate, image)
    return owner if reliable and beats_clutter else UNDECIDED
