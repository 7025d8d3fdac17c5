# Assigns the spots of an image to tracklets by gated nearest neighbour, on direction and brightness. Each
# tracklet proposes its best spot. If two tracklets fit one spot almost equally, or two spots fit one
# tracklet, the tracklets coast until a later image. Tracks and steady candidates (tracklet.pxd) have priority
# over new candidates. Costs are -2 ln(likelihood), so differences of cost are in units of χ².

from libc.stdint cimport int8_t
from libc.string cimport memset

from fsw.core.math cimport PI, log, square
from fsw.core.tracking.association.image cimport Image, Spot, separation_squared
from fsw.core.tracking.association.tracklet cimport DETECTION_PROBABILITY, MISS_SCORE, DirectionEstimate
from fsw.core.tracking.association.tracklet cimport Tracklet, coast, extend, forecast, is_steady, rates_agree
from fsw.core.tracking.association.tracklet cimport start_tracklet
from relnav_codec cimport MAX_SPOTS, MAX_TRACKS

cdef enum:
    TRACKLETS = MAX_TRACKS + 2 * MAX_SPOTS  # The first MAX_TRACKS belong to tracks. The rest are candidates.
    NO_SPOT = -1
    NEAREST = 4  # Clutter density comes from the 4th nearest spot, so three close targets do not raise it.

cdef extern from *:
    const double SPOT_GATE "18.4"  # A true spot exceeds this χ² of two angles once in 10,000 times.
    const double AMBIGUITY_MARGIN "6.0"  # The best choice must lead by this cost, which is odds of 20 to 1.
    const double IMPRECISE_VARIANCE "5.0"  # A prediction with this many spot variances could swap targets.
    const double SEARCH_RADIUS_RAD "0.15"  # Farther spots are ignored, and missing ones count as this far.
    # A target may glint or tumble, so brightness may change the odds by 100 to 1 at most.
    const double LEAST_MAGNITUDE_SIGMA "0.2"
    const double MOST_MAGNITUDE_COST "9.2"


cdef struct Assignment:
    int8_t spot
    bint ambiguous  # The second nearest spot fits nearly as well.
    bint imprecise  # The prediction's variance exceeds IMPRECISE_VARIANCE times the spot's.
    float cost  # Minus twice the logarithm of the likelihood.
    float score  # The tracklet's score gains this log likelihood ratio if it gets the spot.


cdef struct Proposals:
    # The proposals for one spot, from tracks and steady candidates.
    int count
    int first  # This is the index of the first tracklet that proposed the spot.
    float best  # These are the lowest two costs.
    float next_best


cdef struct Nearest:
    int spots[NEAREST]
    double separations[NEAREST]  # These are squared angles from the prediction, in ascending order.


cdef inline Nearest nearest_spots(const Image* image, const DirectionEstimate* predicted) noexcept nogil:
    cdef Nearest found
    cdef double separation
    cdef int i, rank
    for rank in range(NEAREST):
        found.spots[rank], found.separations[rank] = NO_SPOT, square(SEARCH_RADIUS_RAD)
    for i in range(image.count):
        separation, rank = separation_squared(image.spots[i].direction, predicted.direction), NEAREST
        while rank > 0 and separation < found.separations[rank - 1]:
            rank -= 1
            if rank + 1 < NEAREST:
                found.spots[rank + 1] = found.spots[rank]
                found.separations[rank + 1] = found.separations[rank]
            found.spots[rank], found.separations[rank] = i, separation
    return found


cdef inline double match_cost(const Tracklet* tracklet, const DirectionEstimate* predicted,
                              const Spot* spot) noexcept nogil:
    """Return the χ² of direction and brightness. The first spot after a reacquisition may have any
    brightness, since the target may be leaving an eclipse."""
    cdef bint presumed = tracklet.hits == 1 and tracklet.hits_needed
    cdef double scatter = max(tracklet.magnitude_variance, square(LEAST_MAGNITUDE_SIGMA))
    cdef double brightness = 0 if presumed else square(spot.magnitude - tracklet.magnitude) / scatter
    return (separation_squared(spot.direction, predicted.direction) / (predicted.variance + spot.variance)
            + min(brightness, MOST_MAGNITUDE_COST))


cdef inline Assignment best_assignment(const Tracklet* tracklet, bint of_track,
                                       const DirectionEstimate* predicted, const Image* image) noexcept nogil:
    """Return the better of the two nearest spots, if it passes the gate. The score takes clutter to be
    uniform out to the NEAREST-th spot, so it adapts to the local density with no clutter model."""
    cdef Nearest near = nearest_spots(image, predicted)
    cdef Assignment assignment = Assignment(NO_SPOT, False, False, 0, 0)
    cdef double sky_per_spot = max(PI * near.separations[NEAREST - 1] / (NEAREST - 1),
                                   of_track * image.sky_per_spot)
    cdef double costs[2]
    cdef int i
    if near.spots[0] == NO_SPOT:
        return assignment
    for i in range(2):
        costs[i] = 1e300 if near.spots[i] == NO_SPOT else match_cost(
            tracklet, predicted, &image.spots[near.spots[i]])
    cdef int best = (of_track or is_steady(tracklet)) and costs[1] < costs[0]
    cdef double variance = predicted.variance + image.spots[near.spots[best]].variance
    cdef double chi_square = near.separations[best] / variance
    if not (chi_square < SPOT_GATE and sky_per_spot > 0):
        return assignment
    assignment.score = log(DETECTION_PROBABILITY * sky_per_spot / (2 * PI * variance)) - 0.5 * chi_square
    assignment.cost = costs[best] + 2 * log(variance)
    assignment.ambiguous = (near.separations[1] < 2 * SPOT_GATE * variance
                            and costs[1 - best] < costs[best] + AMBIGUITY_MARGIN)
    assignment.imprecise = predicted.variance > IMPRECISE_VARIANCE * (variance - predicted.variance)
    if assignment.ambiguous or assignment.score > MISS_SCORE:
        assignment.spot = near.spots[best]
    return assignment


cdef inline void add_proposal(Proposals* proposals, int tracklet, double cost) noexcept nogil:
    if proposals.count == 0:
        proposals[0] = Proposals(0, tracklet, 1e30, 1e30)
    proposals.count += 1
    proposals.next_best = min(proposals.next_best, max(proposals.best, <float>cost))
    proposals.best = min(proposals.best, <float>cost)


cdef inline bint is_duplicate(const Tracklet* tracklet, const Tracklet* other) noexcept nogil:
    """True if two tracklets that propose one spot also agree in their last hit's time, direction and rate."""
    cdef double apart = separation_squared(tracklet.estimate.direction, other.estimate.direction)
    return (tracklet.time_ns == other.time_ns and rates_agree(&tracklet.estimate, &other.estimate)
            and apart < tracklet.estimate.variance + other.estimate.variance)


cdef inline void propose_assignments(Tracklet* tracklets, const DirectionEstimate* predictions,
                                     const Image* image, Assignment* assignments,
                                     Proposals* proposals) noexcept nogil:
    """Find each tracklet's best spot, and delete any candidate that duplicates an earlier tracklet."""
    cdef DirectionEstimate predicted
    cdef Proposals* competing
    cdef int i
    for i in range(TRACKLETS):
        if tracklets[i].hits == 0:
            continue
        predicted = predictions[i] if i < MAX_TRACKS else forecast(&tracklets[i], image)
        assignments[i] = best_assignment(&tracklets[i], i < MAX_TRACKS, &predicted, image)
        if assignments[i].spot == NO_SPOT or not (i < MAX_TRACKS or is_steady(&tracklets[i])):
            continue
        competing = &proposals[assignments[i].spot]
        if i >= MAX_TRACKS and competing.count and is_duplicate(&tracklets[i], &tracklets[competing.first]):
            tracklets[i].hits = 0
        else:
            add_proposal(competing, i, assignments[i].cost)


cdef inline bint resolve_assignment(Tracklet* tracklet, bint of_track, const Assignment* assignment,
                                    const Proposals* proposals, const Image* image) noexcept nogil:
    """Return True if the tracklet gets its spot, and otherwise make it coast. Each miss makes an eclipse
    likelier, so a track's next spot needs a higher score. If a track's assignment is both ambiguous and
    imprecise, its tracklet is deleted, because it could come away with the wrong target."""
    cdef bint missed = assignment.spot == NO_SPOT, ambiguous = False
    if not missed and (of_track or is_steady(tracklet)):
        missed = assignment.cost > proposals[assignment.spot].best + AMBIGUITY_MARGIN
        ambiguous = not missed and (
            assignment.ambiguous or proposals[assignment.spot].next_best < assignment.cost + AMBIGUITY_MARGIN)
        missed |= of_track and not ambiguous and assignment.score < (1 - tracklet.misses) * MISS_SCORE
    elif not missed:
        missed = proposals[assignment.spot].count > 0 or not assignment.score > MISS_SCORE
    if missed or ambiguous:
        coast(tracklet, image, missed)
    if ambiguous and assignment.imprecise and of_track:
        tracklet.hits = 0
    return not (missed or ambiguous)


cdef inline void start_candidates(Tracklet* tracklets, const Image* image, const Proposals* proposals,
                                  int8_t* taken) noexcept nogil:
    """Start a candidate on each spot that no track or steady candidate proposed, while slots are free."""
    cdef int free = MAX_TRACKS, i
    for i in range(image.count):
        while free < TRACKLETS and tracklets[free].hits:
            free += 1
        if free == TRACKLETS:
            return
        if proposals[i].count == 0:
            start_tracklet(&tracklets[free], image, &image.spots[i])
            taken[free] = i


cdef inline void assign_spots(Tracklet* tracklets, const DirectionEstimate* predictions, const Image* image,
                              int8_t* taken) noexcept nogil:
    """Update all tracklets with one image. `predictions` says where each track expects its spot. `taken` is
    set to the index of each tracklet's spot, or to NO_SPOT."""
    cdef Assignment assignments[TRACKLETS]
    cdef Proposals proposals[MAX_SPOTS]
    cdef int i
    memset(proposals, 0, sizeof(proposals))
    propose_assignments(tracklets, predictions, image, assignments, proposals)
    for i in range(TRACKLETS):
        taken[i] = NO_SPOT
        if tracklets[i].hits and resolve_assignment(&tracklets[i], i < MAX_TRACKS, &assignments[i], proposals,
                                                    image):
            taken[i] = assignments[i].spot
            extend(&tracklets[i], image, &image.spots[taken[i]], assignments[i].score)
            taken[i] = NO_SPOT if tracklets[i].hits_needed else taken[i]
    start_candidates(tracklets, image, proposals, taken)
