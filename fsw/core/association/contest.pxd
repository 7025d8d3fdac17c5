# Which candidates are the tracks that have lost their spots. All pairings are weighed together, since two
# targets that leave the shadow side by side are far easier to tell apart than either is to know alone.

from fsw.core.association.claims cimport MOST_MAGNITUDE_COST, TRAILS
from fsw.core.association.expectation cimport AS_STATED, CALM, NO_FIT, SURPRISED, Expectation, Fit, fit_of
from fsw.core.association.image cimport Image
from fsw.core.association.stillness cimport has_never_moved
from fsw.core.association.trail cimport Trail, first_rate_variance, has_magnitude, is_steady, is_target
from fsw.core.math.elementary cimport PI, log, square
from fsw.core.math.vector cimport dot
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
    int trail
    double costs[OWNERS]  # Minus twice the logarithm of the likelihood.
    double least  # Of any track.
    double totals[OWNERS]  # Of the best pairing that gives it to each.


cdef struct Contest:
    int count
    Contender contenders[CONTENDERS]


cdef inline double gated(Fit fit) noexcept nogil:
    return fit.cost if fit.chi_square < MATCH_GATE else NO_FIT


cdef inline double cost_of_chance(const Trail* candidate, const Image* image) noexcept nogil:
    """Of its place and rate, if they are those of any spot and any rate."""
    cdef double rate_variance = first_rate_variance(candidate.course.direction, image.pace)
    cdef double usual = dot(candidate.course.rate, candidate.course.rate) / rate_variance
    return 2 * log(image.room * rate_variance / (2 * PI)) + min(usual, 1.0)


cdef inline double cost_as(const Trail* candidate, const Trail* own, const Expectation* expected,
                           const Image* image) noexcept nogil:
    """Of the candidate as the track with this trail and this expectation."""
    if not expected.valid or own.hits and not own.coasting:
        return NO_FIT
    cdef double cost = gated(fit_of(expected, &candidate.course, AS_STATED))
    if cost < NO_FIT and is_steady(candidate):
        cost = min(cost, fit_of(expected, &candidate.course, CALM).cost)
    if own.hits == 0 and is_target(candidate, image.pace):
        cost = min(cost, gated(fit_of(expected, &candidate.course, SURPRISED)) + SURPRISE_COST)
    return cost


cdef inline Contender contender_of(int index, const Trail* trails, const Expectation* expected,
                                   const Image* image) noexcept nogil:
    cdef const Trail* candidate = &trails[index]
    cdef Contender contender
    cdef int i
    contender.trail, contender.least = index, NO_FIT
    if candidate.hits < 2 or has_never_moved(&candidate.in_camera) or has_never_moved(&candidate.in_space):
        return contender
    for i in range(MAX_TRACKS):
        contender.costs[i], contender.totals[i] = cost_as(candidate, &trails[i], &expected[i], image), NO_FIT
        contender.least = min(contender.least, contender.costs[i])
    if contender.least < NO_FIT:  # A steady one is some object: rather any that is known than a new one.
        contender.costs[NOBODY] = 0 if is_steady(candidate) else cost_of_chance(candidate, image)
        contender.totals[NOBODY] = NO_FIT
    return contender


cdef inline void admit(Contest* contest, const Contender* contender) noexcept nogil:
    """Of too many, those that fit best."""
    cdef int worst = 0, i
    if contest.count < CONTENDERS:
        contest.contenders[contest.count] = contender[0]
        contest.count += 1
        return
    for i in range(CONTENDERS):
        if contest.contenders[i].least > contest.contenders[worst].least:
            worst = i
    if contender.least < contest.contenders[worst].least:
        contest.contenders[worst] = contender[0]


cdef inline double cost_of_pairing(const Contest* contest, const int* owners,
                                   const Trail* trails) noexcept nogil:
    cdef double total = 0, least_fading = NO_FIT, most_fading = -NO_FIT, fading
    cdef int taken = 0, i
    for i in range(contest.count):
        total += contest.contenders[i].costs[owners[i]]
        if owners[i] == NOBODY:
            continue
        if taken >> owners[i] & 1 or not total < 0.5 * NO_FIT:
            return NO_FIT
        taken |= 1 << owners[i]
        if has_magnitude(&trails[owners[i]]):
            fading = trails[contest.contenders[i].trail].magnitude - trails[owners[i]].magnitude
            least_fading, most_fading = min(least_fading, fading), max(most_fading, fading)
    return total + min(square(max(most_fading - least_fading, 0.0) / FADING_SIGMA), MOST_MAGNITUDE_COST)


cdef inline void weigh_pairings(Contest* contest, const Trail* trails) noexcept nogil:
    cdef int owners[CONTENDERS]
    cdef int pairing, digits, i
    cdef double total
    for pairing in range(PAIRINGS):
        digits = pairing
        for i in range(contest.count):
            owners[i], digits = digits % OWNERS, digits // OWNERS
        if digits:
            return
        total = cost_of_pairing(contest, owners, trails)
        for i in range(contest.count):
            contest.contenders[i].totals[owners[i]] = min(contest.contenders[i].totals[owners[i]], total)


cdef inline void hold_contest(Contest* contest, const Trail* trails, const Expectation* expected,
                              const Image* image) noexcept nogil:
    cdef Contender contender
    cdef int i
    contest.count = 0
    for i in range(MAX_TRACKS, TRAILS):
        contender = contender_of(i, trails, expected, image)
        if contender.least < NO_FIT:
            admit(contest, &contender)
    weigh_pairings(contest, trails)
