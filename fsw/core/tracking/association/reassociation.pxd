# Which candidates are the tracks that have lost their spots. All pairings are weighed together, since two
# targets that leave the shadow side by side are far easier to tell apart than either is to know alone.

from fsw.core.math.elementary cimport PI, log, square
from fsw.core.math.vector cimport dot
from fsw.core.tracking.association.assignment cimport MOST_MAGNITUDE_COST, TRACKLETS
from fsw.core.tracking.association.expectation cimport AS_STATED, CALM, NO_FIT, SURPRISED, Expectation, Fit
from fsw.core.tracking.association.expectation cimport fit_of
from fsw.core.tracking.association.image cimport Image
from fsw.core.tracking.association.stationary cimport has_never_moved
from fsw.core.tracking.association.tracklet cimport Tracklet, first_rate_variance, has_magnitude, is_steady
from fsw.core.tracking.association.tracklet cimport is_target
from relnav_codec cimport MAX_TRACKS

cdef enum:
    CONTENDERS = MAX_TRACKS
    NOBODY = MAX_TRACKS  # In the place of a track.
    OWNERS = MAX_TRACKS + 1
    PAIRINGS = OWNERS * OWNERS * OWNERS * OWNERS  # A digit for each contender.

cdef extern from *:
    const double MATCH_GATE "23.5"  # The χ² of four values that is passed once in 10,000 times.
    const double SURPRISE_COST "13.8"  # The odds against what the estimate does not know of.
    const double FADING_SIGMA "0.5"  # In magnitudes. The Sun's phase changes all targets alike.


cdef struct Contender:
    int tracklet
    double costs[OWNERS]  # Minus twice the logarithm of the likelihood.
    double least  # Of any track.
    double totals[OWNERS]  # Of the best pairing that gives it to each.


cdef struct Reassociation:
    int count
    Contender contenders[CONTENDERS]


cdef inline double gated(Fit fit) noexcept nogil:
    return fit.cost if fit.chi_square < MATCH_GATE else NO_FIT


cdef inline double cost_of_chance(const Tracklet* candidate, const Image* image) noexcept nogil:
    """Of its place and rate, if they are those of any spot and any rate."""
    cdef double rate_variance = first_rate_variance(candidate.estimate.direction, image.orbit_rate)
    cdef double usual = dot(candidate.estimate.rate, candidate.estimate.rate) / rate_variance
    return 2 * log(image.room * rate_variance / (2 * PI)) + min(usual, 1.0)


cdef inline double cost_as(const Tracklet* candidate, const Tracklet* own, const Expectation* expected,
                           const Image* image) noexcept nogil:
    """Of the candidate as the track with this tracklet and this expectation."""
    if not expected.valid or own.hits and not own.coasting:
        return NO_FIT
    cdef double cost = gated(fit_of(expected, &candidate.estimate, AS_STATED))
    if cost < NO_FIT and is_steady(candidate):
        cost = min(cost, fit_of(expected, &candidate.estimate, CALM).cost)
    if own.hits == 0 and is_target(candidate, image.orbit_rate):
        cost = min(cost, gated(fit_of(expected, &candidate.estimate, SURPRISED)) + SURPRISE_COST)
    return cost


cdef inline Contender contender_of(int index, const Tracklet* tracklets, const Expectation* expected,
                                   const Image* image) noexcept nogil:
    cdef const Tracklet* candidate = &tracklets[index]
    cdef Contender contender
    cdef int i
    contender.tracklet, contender.least = index, NO_FIT
    if candidate.hits < 2 or has_never_moved(&candidate.in_camera) or has_never_moved(&candidate.in_space):
        return contender
    for i in range(MAX_TRACKS):
        contender.costs[i], contender.totals[i] = cost_as(candidate, &tracklets[i], &expected[i],
                                                          image), NO_FIT
        contender.least = min(contender.least, contender.costs[i])
    if contender.least < NO_FIT:  # A steady one is some object: rather any that is known than a new one.
        contender.costs[NOBODY] = 0 if is_steady(candidate) else cost_of_chance(candidate, image)
        contender.totals[NOBODY] = NO_FIT
    return contender


cdef inline void admit(Reassociation* reassociation, const Contender* contender) noexcept nogil:
    """Of too many, those that fit best."""
    cdef int worst = 0, i
    if reassociation.count < CONTENDERS:
        reassociation.contenders[reassociation.count] = contender[0]
        reassociation.count += 1
        return
    for i in range(CONTENDERS):
        if reassociation.contenders[i].least > reassociation.contenders[worst].least:
            worst = i
    if contender.least < reassociation.contenders[worst].least:
        reassociation.contenders[worst] = contender[0]


cdef inline double cost_of_pairing(const Reassociation* reassociation, const int* owners,
                                   const Tracklet* tracklets) noexcept nogil:
    cdef double total = 0, least_fading = NO_FIT, most_fading = -NO_FIT, fading
    cdef int taken = 0, i
    for i in range(reassociation.count):
        total += reassociation.contenders[i].costs[owners[i]]
        if owners[i] == NOBODY:
            continue
        if taken >> owners[i] & 1 or not total < 0.5 * NO_FIT:
            return NO_FIT
        taken |= 1 << owners[i]
        if has_magnitude(&tracklets[owners[i]]):
            fading = (tracklets[reassociation.contenders[i].tracklet].magnitude - tracklets[owners[i]].magnitude)
            least_fading, most_fading = min(least_fading, fading), max(most_fading, fading)
    return total + min(square(max(most_fading - least_fading, 0.0) / FADING_SIGMA), MOST_MAGNITUDE_COST)


cdef inline void weigh_pairings(Reassociation* reassociation, const Tracklet* tracklets) noexcept nogil:
    cdef int owners[CONTENDERS]
    cdef int pairing, digits, i
    cdef double total
    for pairing in range(PAIRINGS):
        digits = pairing
        for i in range(reassociation.count):
            owners[i], digits = digits % OWNERS, digits // OWNERS
        if digits:
            return
        total = cost_of_pairing(reassociation, owners, tracklets)
        for i in range(reassociation.count):
            reassociation.contenders[i].totals[owners[i]] = min(reassociation.contenders[i].totals[owners[i]],
                                                                total)


cdef inline void reassociate(Reassociation* reassociation, const Tracklet* tracklets,
                             const Expectation* expected, const Image* image) noexcept nogil:
    cdef Contender contender
    cdef int i
    reassociation.count = 0
    for i in range(MAX_TRACKS, TRACKLETS):
        contender = contender_of(i, tracklets, expected, image)
        if contender.least < NO_FIT:
            admit(reassociation, &contender)
    weigh_pairings(reassociation, tracklets)
