# Re-association: computes the costs of pairing candidate tracklets with tracks that have lost their spots, as
# after an eclipse. All joint pairings are enumerated (global nearest neighbour), since two targets that
# reappear together are easier to tell apart jointly. Costs are -2 ln(likelihood). identity.pxd then decides.

from fsw.core.math cimport PI, dot, log, square
from fsw.core.tracking.association.assignment cimport MOST_MAGNITUDE_COST, TRACKLETS
from fsw.core.tracking.association.expectation cimport LOW_DRAG, NOMINAL, NO_FIT, UNMODELLED, Expectation, Fit
from fsw.core.tracking.association.expectation cimport fit_of
from fsw.core.tracking.association.image cimport Image
from fsw.core.tracking.association.stationary cimport has_never_moved
from fsw.core.tracking.association.tracklet cimport Tracklet, first_rate_variance, has_magnitude, is_steady
from fsw.core.tracking.association.tracklet cimport is_target
from relnav_codec cimport MAX_TRACKS

cdef enum:
    MAX_ROWS = MAX_TRACKS  # At most this many candidates are considered, each as one row of costs.
    NO_OWNER = MAX_TRACKS  # This index, after the tracks', means that the candidate is none of them.
    OWNERS = MAX_TRACKS + 1
    PAIRINGS = OWNERS * OWNERS * OWNERS * OWNERS  # A pairing is a number with one digit for each row.

cdef extern from *:
    const double MATCH_GATE "23.5"  # A true match exceeds this χ² of angles and rates once in 10,000 times.
    const double UNMODELLED_COST "13.8"  # A match that needs an unmodelled error has odds of 1 to 1,000.
    const double FADING_SIGMA "0.5"  # The Sun's phase dims all targets alike, to within this many magnitudes.


cdef struct CostRow:
    int tracklet  # This is the candidate's index.
    double costs[OWNERS]  # These are the costs of giving the candidate to each owner.
    double least  # This is the lowest cost of any track.
    double totals[OWNERS]  # Each is the cost of the best joint pairing that gives the candidate that owner.


cdef struct Reassociation:
    int count
    CostRow rows[MAX_ROWS]


cdef inline double gated(Fit fit) noexcept nogil:
    """Return the fit's cost if it passes the gate, and NO_FIT if not."""
    return fit.cost if fit.chi_square < MATCH_GATE else NO_FIT


cdef inline double clutter_cost(const Tracklet* candidate, const Image* image) noexcept nogil:
    """Return the cost of the candidate's direction and rate if it is clutter, uniform over the field."""
    cdef double rate_variance = first_rate_variance(candidate.estimate.direction, image.orbit_rate)
    cdef double usual = dot(candidate.estimate.rate, candidate.estimate.rate) / rate_variance
    return 2 * log(image.sky_per_spot * rate_variance / (2 * PI)) + min(usual, 1.0)


cdef inline double cost_as_track(const Tracklet* candidate, const Tracklet* own, const Expectation* expected,
                                 const Image* image) noexcept nogil:
    """Return the cost of the candidate as the track whose tracklet is `own`, under the best error model. A
    track that got a spot in this image takes no candidate."""
    if not expected.valid or own.hits and not own.coasting:
        return NO_FIT
    cdef double cost = gated(fit_of(expected, &candidate.estimate, NOMINAL))
    if cost < NO_FIT and is_steady(candidate):
        cost = min(cost, fit_of(expected, &candidate.estimate, LOW_DRAG).cost)
    if own.hits == 0 and is_target(candidate, image.orbit_rate):
        cost = min(cost, gated(fit_of(expected, &candidate.estimate, UNMODELLED)) + UNMODELLED_COST)
    return cost


cdef inline CostRow cost_row(int index, const Tracklet* tracklets, const Expectation* expected,
                             const Image* image) noexcept nogil:
    """Return one candidate's costs. `least` is NO_FIT if it is too new, is stationary or fits no track."""
    cdef const Tracklet* candidate = &tracklets[index]
    cdef CostRow row
    cdef int i
    row.tracklet, row.least = index, NO_FIT
    if candidate.hits < 2 or has_never_moved(&candidate.in_camera) or has_never_moved(&candidate.in_space):
        return row
    for i in range(MAX_TRACKS):
        row.costs[i], row.totals[i] = cost_as_track(candidate, &tracklets[i], &expected[i], image), NO_FIT
        row.least = min(row.least, row.costs[i])
    if row.least < NO_FIT:  # Zero is a high cost: a steady candidate is likeliest a known track.
        row.costs[NO_OWNER] = 0 if is_steady(candidate) else clutter_cost(candidate, image)
        row.totals[NO_OWNER] = NO_FIT
    return row


cdef inline void admit(Reassociation* reassociation, const CostRow* row) noexcept nogil:
    """Add a row. If the table is full, keep the rows that fit a track best."""
    cdef int worst = 0, i
    if reassociation.count < MAX_ROWS:
        reassociation.rows[reassociation.count] = row[0]
        reassociation.count += 1
        return
    for i in range(MAX_ROWS):
        if reassociation.rows[i].least > reassociation.rows[worst].least:
            worst = i
    if row.least < reassociation.rows[worst].least:
        reassociation.rows[worst] = row[0]


cdef inline double cost_of_pairing(const Reassociation* reassociation, const int* owners,
                                   const Tracklet* tracklets) noexcept nogil:
    """Sum the costs, with a penalty for unequal changes of brightness. A track may be used only once."""
    cdef double total = 0, least_fading = NO_FIT, most_fading = -NO_FIT, fading
    cdef int taken = 0, i
    for i in range(reassociation.count):
        total += reassociation.rows[i].costs[owners[i]]
        if owners[i] == NO_OWNER:
            continue
        if taken >> owners[i] & 1 or not total < 0.5 * NO_FIT:
            return NO_FIT
        taken |= 1 << owners[i]
        if has_magnitude(&tracklets[owners[i]]):
            fading = tracklets[reassociation.rows[i].tracklet].magnitude - tracklets[owners[i]].magnitude
            least_fading, most_fading = min(least_fading, fading), max(most_fading, fading)
    return total + min(square(max(most_fading - least_fading, 0.0) / FADING_SIGMA), MOST_MAGNITUDE_COST)


cdef inline void weigh_pairings(Reassociation* reassociation, const Tracklet* tracklets) noexcept nogil:
    """Enumerate the joint pairings, and keep in `totals` the lowest cost for each candidate and owner."""
    cdef int owners[MAX_ROWS]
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
            reassociation.rows[i].totals[owners[i]] = min(reassociation.rows[i].totals[owners[i]], total)


cdef inline void reassociate(Reassociation* reassociation, const Tracklet* tracklets,
                             const Expectation* expected, const Image* image) noexcept nogil:
    cdef CostRow row
    cdef int i
    reassociation.count = 0
    for i in range(MAX_TRACKS, TRACKLETS):
        row = cost_row(i, tracklets, expected, image)
        if row.least < NO_FIT:
            admit(reassociation, &row)
    weigh_pairings(reassociation, tracklets)
