# Which tracklet gets which spot of an image. Each claims the one that suits it best. A spot that two could
# have, and a tracklet that could have two, wait for a later image.

from libc.stdint cimport int8_t
from libc.string cimport memset

from fsw.core.math.elementary cimport PI, log, square
from fsw.core.tracking.association.image cimport Image, Spot, separation_squared
from fsw.core.tracking.association.tracklet cimport DETECTION_CHANCE, MISS_SCORE, DirectionEstimate, Tracklet
from fsw.core.tracking.association.tracklet cimport coast, extend, forecast, is_steady, moves_alike
from fsw.core.tracking.association.tracklet cimport start_tracklet
from relnav_codec cimport MAX_SPOTS, MAX_TRACKS

cdef enum:
    TRACKLETS = MAX_TRACKS + 2 * MAX_SPOTS  # The tracks' come first. The others are candidates.
    NO_SPOT = -1
    NEAREST = 4  # So that three targets side by side do not pass for dense clutter.

cdef extern from *:
    const double SPOT_GATE "18.4"  # The χ² of two angles that is passed once in 10,000 times.
    const double CLEAR_MARGIN "6.0"  # In χ²: odds of 20 to 1. Most contests are far clearer.
    const double BLURRED_VARIANCE "5.0"  # Times a spot's. So vague a tracklet could come away with another's.
    const double LONELY_RAD "0.15"  # A spot with too few neighbours counts as having them so far off.
    # A target may glint or tumble, so its brightness tips the scales by odds of 100 to 1 at most.
    const double LEAST_MAGNITUDE_SIGMA "0.2"
    const double MOST_MAGNITUDE_COST "9.2"


cdef struct Assignment:
    int8_t spot
    bint torn  # Another spot would do nearly as well.
    bint blurred
    float cost  # Minus twice the logarithm of the likelihood.
    float score


cdef struct Bids:
    # Of the steady tracklets, for one spot.
    int count
    int first  # The tracklet that made the first.
    float best
    float next_best


cdef struct Nearest:
    int spots[NEAREST]
    double separations[NEAREST]  # Squared, and rising.


cdef inline Nearest nearest_spots(const Image* image, const DirectionEstimate* predicted) noexcept nogil:
    cdef Nearest found
    cdef double separation
    cdef int i, rank
    for rank in range(NEAREST):
        found.spots[rank], found.separations[rank] = NO_SPOT, square(LONELY_RAD)
    for i in range(image.count):
        separation, rank = separation_squared(image.spots[i].direction, predicted.direction), NEAREST
        while rank > 0 and separation < found.separations[rank - 1]:
            rank -= 1
            if rank + 1 < NEAREST:
                found.spots[rank + 1] = found.spots[rank]
                found.separations[rank + 1] = found.separations[rank]
            found.spots[rank], found.separations[rank] = i, separation
    return found


cdef inline double misfit(const Tracklet* tracklet, const DirectionEstimate* predicted,
                          const Spot* spot) noexcept nogil:
    """A target that is only presumed may be leaving the shadow, at any brightness."""
    cdef bint presumed = tracklet.hits == 1 and tracklet.hits_needed
    cdef double scatter = max(tracklet.magnitude_variance, square(LEAST_MAGNITUDE_SIGMA))
    cdef double brightness = 0 if presumed else square(spot.magnitude - tracklet.magnitude) / scatter
    return (separation_squared(spot.direction, predicted.direction) / (predicted.variance + spot.variance)
            + min(brightness, MOST_MAGNITUDE_COST))


cdef inline Assignment best_assignment(const Tracklet* tracklet, bint of_track,
                                       const DirectionEstimate* predicted, const Image* image) noexcept nogil:
    """By chance, the nearer spots lie anywhere within the distance of the last. So the score needs no model
    of the clutter, however dense that is in places."""
    cdef Nearest near = nearest_spots(image, predicted)
    cdef Assignment assignment = Assignment(NO_SPOT, False, False, 0, 0)
    cdef double room = max(PI * near.separations[NEAREST - 1] / (NEAREST - 1), of_track * image.room)
    cdef double costs[2]
    cdef int i
    if near.spots[0] == NO_SPOT:
        return assignment
    for i in range(2):
        costs[i] = 1e300 if near.spots[i] == NO_SPOT else misfit(tracklet, predicted,
                                                                 &image.spots[near.spots[i]])
    cdef int best = (of_track or is_steady(tracklet)) and costs[1] < costs[0]
    cdef double variance = predicted.variance + image.spots[near.spots[best]].variance
    cdef double chi_square = near.separations[best] / variance
    if not (chi_square < SPOT_GATE and room > 0):
        return assignment
    assignment.score = log(DETECTION_CHANCE * room / (2 * PI * variance)) - 0.5 * chi_square
    assignment.cost = costs[best] + 2 * log(variance)
    assignment.torn = (near.separations[1] < 2 * SPOT_GATE * variance
                       and costs[1 - best] < costs[best] + CLEAR_MARGIN)
    assignment.blurred = predicted.variance > BLURRED_VARIANCE * (variance - predicted.variance)
    if assignment.torn or assignment.score > MISS_SCORE:
        assignment.spot = near.spots[best]
    return assignment


cdef inline void place_bid(Bids* bids, int tracklet, double cost) noexcept nogil:
    if bids.count == 0:
        bids[0] = Bids(0, tracklet, 1e30, 1e30)
    bids.count += 1
    bids.next_best = min(bids.next_best, max(bids.best, <float>cost))
    bids.best = min(bids.best, <float>cost)


cdef inline bint shadows(const Tracklet* tracklet, const Tracklet* other) noexcept nogil:
    """Of two that claim one spot: they had one spot last time too, or move as if they had."""
    cdef double apart = separation_squared(tracklet.estimate.direction, other.estimate.direction)
    return (tracklet.time_ns == other.time_ns and moves_alike(&tracklet.estimate, &other.estimate)
            and apart < tracklet.estimate.variance + other.estimate.variance)


cdef inline void propose_assignments(Tracklet* tracklets, const DirectionEstimate* predictions,
                                     const Image* image, Assignment* assignments, Bids* bids) noexcept nogil:
    """A candidate that only shadows an earlier tracklet ends here."""
    cdef DirectionEstimate predicted
    cdef Bids* rivals
    cdef int i
    for i in range(TRACKLETS):
        if tracklets[i].hits == 0:
            continue
        predicted = predictions[i] if i < MAX_TRACKS else forecast(&tracklets[i], image)
        assignments[i] = best_assignment(&tracklets[i], i < MAX_TRACKS, &predicted, image)
        if assignments[i].spot == NO_SPOT or not (i < MAX_TRACKS or is_steady(&tracklets[i])):
            continue
        rivals = &bids[assignments[i].spot]
        if i >= MAX_TRACKS and rivals.count and shadows(&tracklets[i], &tracklets[rivals.first]):
            tracklets[i].hits = 0
        else:
            place_bid(rivals, i, assignments[i].cost)


cdef inline bint is_granted(Tracklet* tracklet, bint of_track, const Assignment* assignment, const Bids* bids,
                            const Image* image) noexcept nogil:
    """If not, the tracklet coasts. Each miss makes it likelier that a target has gone into shadow, so a
    track's next spot has to make up for them."""
    cdef bint missed = assignment.spot == NO_SPOT, contested = False
    if not missed and (of_track or is_steady(tracklet)):
        missed = assignment.cost > bids[assignment.spot].best + CLEAR_MARGIN
        contested = not missed and (assignment.torn
                                    or bids[assignment.spot].next_best < assignment.cost + CLEAR_MARGIN)
        missed |= of_track and not contested and assignment.score < (1 - tracklet.misses) * MISS_SCORE
    elif not missed:
        missed = bids[assignment.spot].count > 0 or not assignment.score > MISS_SCORE
    if missed or contested:
        coast(tracklet, image, missed)
    if contested and assignment.blurred and of_track:
        tracklet.hits = 0
    return not (missed or contested)


cdef inline void start_candidates(Tracklet* tracklets, const Image* image, const Bids* bids,
                                  int8_t* taken) noexcept nogil:
    """On each spot that no steady tracklet has claimed, as far as there is room."""
    cdef int free = MAX_TRACKS, i
    for i in range(image.count):
        while free < TRACKLETS and tracklets[free].hits:
            free += 1
        if free == TRACKLETS:
            return
        if bids[i].count == 0:
            start_tracklet(&tracklets[free], image, &image.spots[i])
            taken[free] = i


cdef inline void assign_spots(Tracklet* tracklets, const DirectionEstimate* predictions, const Image* image,
                              int8_t* taken) noexcept nogil:
    """`courses` say where to look for the tracks' spots. `taken` gets each tracklet's spot, or NO_SPOT."""
    cdef Assignment assignments[TRACKLETS]
    cdef Bids bids[MAX_SPOTS]
    cdef int i
    memset(bids, 0, sizeof(bids))
    propose_assignments(tracklets, predictions, image, assignments, bids)
    for i in range(TRACKLETS):
        taken[i] = NO_SPOT
        if tracklets[i].hits and is_granted(&tracklets[i], i < MAX_TRACKS, &assignments[i], bids, image):
            taken[i] = assignments[i].spot
            extend(&tracklets[i], image, &image.spots[taken[i]], assignments[i].score)
            taken[i] = NO_SPOT if tracklets[i].hits_needed else taken[i]
    start_candidates(tracklets, image, bids, taken)
