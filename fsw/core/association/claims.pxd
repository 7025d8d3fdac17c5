# Which trail gets which spot of an image. Each claims the one that suits it best. A spot that two could have,
# and a trail that could have two, wait for a later image.

from libc.stdint cimport int8_t
from libc.string cimport memset

from fsw.core.association.image cimport Image, Spot, separation_squared
from fsw.core.association.trail cimport DETECTION_CHANCE, MISS_SCORE, Course, Trail, coast, extend, forecast
from fsw.core.association.trail cimport is_steady, moves_alike, start_trail
from fsw.core.math.elementary cimport PI, log, square
from relnav_codec cimport MAX_SPOTS, MAX_TRACKS

cdef enum:
    TRAILS = MAX_TRACKS + 2 * MAX_SPOTS  # The tracks' come first. The others are candidates.
    NO_SPOT = -1
    NEAREST = 4  # So that three targets side by side do not pass for dense clutter.

cdef extern from *:
    const double SPOT_GATE "18.4"  # The χ² of two angles that is passed once in 10,000 times.
    const double CLEAR_MARGIN "6.0"  # In χ²: odds of 20 to 1. Most contests are far clearer.
    const double BLURRED_VARIANCE "5.0"  # Times a spot's. So vague a trail could come away with another's.
    const double LONELY_RAD "0.15"  # A spot with too few neighbours counts as having them so far off.
    # A target may glint or tumble, so its brightness tips the scales by odds of 100 to 1 at most.
    const double LEAST_MAGNITUDE_SIGMA "0.2"
    const double MOST_MAGNITUDE_COST "9.2"


cdef struct Claim:
    int8_t spot
    bint torn  # Another spot would do nearly as well.
    bint blurred
    float cost  # Minus twice the logarithm of the likelihood.
    float score


cdef struct Bids:
    # Of the steady trails, for one spot.
    int count
    int first  # The trail that made the first.
    float best
    float next_best


cdef struct Nearest:
    int spots[NEAREST]
    double separations[NEAREST]  # Squared, and rising.


cdef inline Nearest nearest_spots(const Image* image, const Course* course) noexcept nogil:
    cdef Nearest found
    cdef double separation
    cdef int i, rank
    for rank in range(NEAREST):
        found.spots[rank], found.separations[rank] = NO_SPOT, square(LONELY_RAD)
    for i in range(image.count):
        separation, rank = separation_squared(image.spots[i].direction, course.direction), NEAREST
        while rank > 0 and separation < found.separations[rank - 1]:
            rank -= 1
            if rank + 1 < NEAREST:
                found.spots[rank + 1] = found.spots[rank]
                found.separations[rank + 1] = found.separations[rank]
            found.spots[rank], found.separations[rank] = i, separation
    return found


cdef inline double misfit(const Trail* trail, const Course* course, const Spot* spot) noexcept nogil:
    """A target that is only presumed may be leaving the shadow, at any brightness."""
    cdef bint presumed = trail.hits == 1 and trail.owed
    cdef double scatter = max(trail.magnitude_variance, square(LEAST_MAGNITUDE_SIGMA))
    cdef double brightness = 0 if presumed else square(spot.magnitude - trail.magnitude) / scatter
    return (separation_squared(spot.direction, course.direction) / (course.variance + spot.variance)
            + min(brightness, MOST_MAGNITUDE_COST))


cdef inline Claim lay_claim(const Trail* trail, bint of_track, const Course* course,
                            const Image* image) noexcept nogil:
    """By chance, the nearer spots lie anywhere within the distance of the last. So the score needs no model
    of the clutter, however dense that is in places."""
    cdef Nearest near = nearest_spots(image, course)
    cdef Claim claim = Claim(NO_SPOT, False, False, 0, 0)
    cdef double room = max(PI * near.separations[NEAREST - 1] / (NEAREST - 1), of_track * image.room)
    cdef double costs[2]
    cdef int i
    if near.spots[0] == NO_SPOT:
        return claim
    for i in range(2):
        costs[i] = 1e300 if near.spots[i] == NO_SPOT else misfit(trail, course, &image.spots[near.spots[i]])
    cdef int best = (of_track or is_steady(trail)) and costs[1] < costs[0]
    cdef double variance = course.variance + image.spots[near.spots[best]].variance
    cdef double chi_square = near.separations[best] / variance
    if not (chi_square < SPOT_GATE and room > 0):
        return claim
    claim.score = log(DETECTION_CHANCE * room / (2 * PI * variance)) - 0.5 * chi_square
    claim.cost = costs[best] + 2 * log(variance)
    claim.torn = (near.separations[1] < 2 * SPOT_GATE * variance
                  and costs[1 - best] < costs[best] + CLEAR_MARGIN)
    claim.blurred = course.variance > BLURRED_VARIANCE * (variance - course.variance)
    if claim.torn or claim.score > MISS_SCORE:
        claim.spot = near.spots[best]
    return claim


cdef inline void place_bid(Bids* bids, int trail, double cost) noexcept nogil:
    if bids.count == 0:
        bids[0] = Bids(0, trail, 1e30, 1e30)
    bids.count += 1
    bids.next_best = min(bids.next_best, max(bids.best, <float>cost))
    bids.best = min(bids.best, <float>cost)


cdef inline bint shadows(const Trail* trail, const Trail* other) noexcept nogil:
    """Of two that claim one spot: they had one spot last time too, or move as if they had."""
    cdef double apart = separation_squared(trail.course.direction, other.course.direction)
    return (trail.time_ns == other.time_ns and moves_alike(&trail.course, &other.course)
            and apart < trail.course.variance + other.course.variance)


cdef inline void gather_claims(Trail* trails, const Course* courses, const Image* image, Claim* claims,
                               Bids* bids) noexcept nogil:
    """A candidate that only shadows an earlier trail ends here."""
    cdef Course course
    cdef Bids* rivals
    cdef int i
    for i in range(TRAILS):
        if trails[i].hits == 0:
            continue
        course = courses[i] if i < MAX_TRACKS else forecast(&trails[i], image)
        claims[i] = lay_claim(&trails[i], i < MAX_TRACKS, &course, image)
        if claims[i].spot == NO_SPOT or not (i < MAX_TRACKS or is_steady(&trails[i])):
            continue
        rivals = &bids[claims[i].spot]
        if i >= MAX_TRACKS and rivals.count and shadows(&trails[i], &trails[rivals.first]):
            trails[i].hits = 0
        else:
            place_bid(rivals, i, claims[i].cost)


cdef inline bint is_granted(Trail* trail, bint of_track, const Claim* claim, const Bids* bids,
                            const Image* image) noexcept nogil:
    """If not, the trail coasts. Each miss makes it likelier that a target has gone into shadow, so a track's
    next spot has to make up for them."""
    cdef bint missed = claim.spot == NO_SPOT, contested = False
    if not missed and (of_track or is_steady(trail)):
        missed = claim.cost > bids[claim.spot].best + CLEAR_MARGIN
        contested = not missed and (claim.torn or bids[claim.spot].next_best < claim.cost + CLEAR_MARGIN)
        missed |= of_track and not contested and claim.score < (1 - trail.misses) * MISS_SCORE
    elif not missed:
        missed = bids[claim.spot].count > 0 or not claim.score > MISS_SCORE
    if missed or contested:
        coast(trail, image, missed)
    if contested and claim.blurred and of_track:
        trail.hits = 0
    return not (missed or contested)


cdef inline void start_candidates(Trail* trails, const Image* image, const Bids* bids,
                                  int8_t* taken) noexcept nogil:
    """On each spot that no steady trail has claimed, as far as there is room."""
    cdef int free = MAX_TRACKS, i
    for i in range(image.count):
        while free < TRAILS and trails[free].hits:
            free += 1
        if free == TRAILS:
            return
        if bids[i].count == 0:
            start_trail(&trails[free], image, &image.spots[i])
            taken[free] = i


cdef inline void share_spots(Trail* trails, const Course* courses, const Image* image,
                             int8_t* taken) noexcept nogil:
    """`courses` say where to look for the tracks' spots. `taken` gets each trail's spot, or NO_SPOT."""
    cdef Claim claims[TRAILS]
    cdef Bids bids[MAX_SPOTS]
    cdef int i
    memset(bids, 0, sizeof(bids))
    gather_claims(trails, courses, image, claims, bids)
    for i in range(TRAILS):
        taken[i] = NO_SPOT
        if trails[i].hits and is_granted(&trails[i], i < MAX_TRACKS, &claims[i], bids, image):
            taken[i] = claims[i].spot
            extend(&trails[i], image, &image.spots[taken[i]], claims[i].score)
            taken[i] = NO_SPOT if trails[i].owed else taken[i]
    start_candidates(trails, image, bids, taken)
