# The range profile: a bank of filters, spaced evenly in the logarithm of the range.
#
# One filter cannot hold a range that is vague or has several solutions. It settles on one, with a small
# sigma. Each node here is narrow enough to be right about its own span, and the bearings weigh the nodes
# against each other. The work is cut into steps of one node and one point, so that a cycle can bound it.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math.elementary cimport clamp, exp, log, square
from fsw.core.math.vector cimport Vec
from fsw.core.track.camera.estimate cimport Estimate, is_healthy
from fsw.core.track.camera.node cimport Node, load_node, narrow_to, store_node, take_point
from fsw.core.track.camera.normal_points cimport BEARING, START, Point, Points, pop, push_event
from fsw.core.track.camera.posterior cimport MAX_NODES, Posterior, chance_beyond, normal_tail, quantile, weigh
from fsw.core.track.camera.priors cimport add_optional_states, has_forces, log_likeness
from fsw.core.track.model cimport Chaser, Model, ReferenceOrbit, place
from fsw.core.track.solution cimport INTERVAL_SIGMAS

cdef enum:
    FEWEST_NODES = 9
    START_WORK = 5
    MERGE_WORK = 30
    WORK_PER_CYCLE = 46
    TERMS_PER_WORK = 128  # With so many of Kaula's terms, all takes twice as long.

cdef extern from *:
    # With no guess, every factor of the range between these is as likely as any other.
    const double NEAREST_PRIOR_M "30.0"
    const double FARTHEST_PRIOR_M "500e3"
    # MAX_NODES over that span are 0.25 apart. A prior that is narrower gets them closer, down to this.
    const double CLOSEST_SPACING "0.125"
    # A prior that is wider than this share of its mean says nothing of how near the target may be. A narrower
    # one is cut off at NEAREST_GUESS of it, below which it has a chance of 1 % at most.
    const double WIDEST_GUESS "0.6"
    const double NEAREST_GUESS "0.05"
    const double NODE_SIGMA "0.6"  # In spacings. The sum of the nodes then ripples by 0.2 %.
    const double ALARM_SIGMAS "4.0"
    const double PRIOR_SIGMAS "4.5"  # How far the nodes reach into a normal prior.


cdef struct RangeBounds:
    # As shares of the estimated range.
    double low
    double high
    double sigma


cdef struct Profile:
    bint open  # If not, all that follows is idle.
    int cursor  # The next node to take the first point in the queue.
    bint merge_due
    int components  # The angles that each node has taken in.
    Chaser chaser  # Where the nodes from the cursor on are.
    RangeBounds bounds
    Node parent  # The wide estimate that the nodes start from.
    Node nodes[MAX_NODES]
    Points points


cdef inline RangeBounds bounds_of(const Node* nodes, const Posterior* posterior) noexcept nogil:
    """The sigma is the posterior's, or that of the narrowest normal distribution whose tails bound the
    posterior's, at the interval's ends and at ALARM_SIGMAS."""
    cdef double mean = posterior.mean
    cdef double low = quantile(nodes, posterior, INTERVAL_SIGMAS, -1)
    cdef double high = quantile(nodes, posterior, INTERVAL_SIGMAS, 1)
    cdef double sigma = max(posterior.sigma, max(mean - low, high - mean) / INTERVAL_SIGMAS)
    cdef double alarm
    cdef int side
    for side in range(-1, 2, 2):
        alarm = mean + side * ALARM_SIGMAS * sigma
        if chance_beyond(nodes, posterior, alarm, side) > normal_tail(ALARM_SIGMAS):
            sigma = max(sigma, fabs(quantile(nodes, posterior, ALARM_SIGMAS, side) - mean) / ALARM_SIGMAS)
    return RangeBounds(low / mean, high / mean, sigma / mean)


cdef inline double lay_nodes(Profile* profile, double guess, double guess_sigma) noexcept nogil:
    """Over a normal prior, or over all ranges if the guess is zero. Returns the prior's mean."""
    cdef double low = NEAREST_PRIOR_M, high = FARTHEST_PRIOR_M
    if guess > 0:
        low = max(guess - PRIOR_SIGMAS * guess_sigma, NEAREST_GUESS * guess)
        if guess_sigma > WIDEST_GUESS * guess:
            low = min(low, NEAREST_PRIOR_M)
        high = guess + PRIOR_SIGMAS * guess_sigma
    cdef int count = <int>clamp(log(high / low) / CLOSEST_SPACING + 2, FEWEST_NODES, MAX_NODES)
    cdef double spacing = log(high / low) / (count - 1)
    cdef Posterior posterior
    cdef Node* node
    cdef double left
    cdef int k
    memset(profile.nodes, 0, sizeof(profile.nodes))
    for k in range(count):
        node = &profile.nodes[k]
        node.alive, node.range = True, low * exp(k * spacing)
        node.range_variance = square(NODE_SIGMA * spacing * node.range)
        if guess > 0:  # The nodes' own widths make up the rest of the prior's.
            left = max(square(guess_sigma) - square(NODE_SIGMA * spacing * guess), 0.25 * square(guess_sigma))
            node.log_volume = k * spacing - 0.5 * square(node.range - guess) / left
    weigh(profile.nodes, 0, &posterior)
    profile.bounds = bounds_of(profile.nodes, &posterior)
    return posterior.mean


cdef inline void open_profile(Profile* profile, const ReferenceOrbit* ref,
                              const Estimate* parent) noexcept nogil:
    """The nodes have been laid. Each will start from the parent, given its own range."""
    profile.open, profile.merge_due, profile.cursor, profile.components = True, False, 0, 0
    store_node(&profile.parent, parent)
    profile.points.count, profile.points.window.weight = 0, 0
    push_event(&profile.points, START, &ref.chaser, Vec(0, 0, 0), 0)


cdef inline int step_node(Profile* profile, Node* node, const Model* model, const ReferenceOrbit* before,
                          const ReferenceOrbit* at) noexcept nogil:
    """Returns the work that it took."""
    cdef const Point* point = &profile.points.queue[0]
    cdef Estimate estimate
    cdef int work = START_WORK
    if point.kind == START:
        load_node(&profile.parent, &estimate)
        narrow_to(model, at, node, &estimate)
        add_optional_states(model, at.settings, &estimate.factors)
    else:
        load_node(node, &estimate)
        work = take_point(node, model, before, at, point, &estimate)
    node.alive = node.alive and is_healthy(&estimate) and node.range > 0
    store_node(node, &estimate)
    # A parent that had the forces already has used up their prior.
    if profile.parent.size == 6 and has_forces(model, at.settings):
        node.log_likeness = log_likeness(&estimate, at.settings)
    return work


cdef inline bint has_work(const Profile* profile) noexcept nogil:
    return profile.open and (profile.points.count > 0 or profile.merge_due)


cdef inline bint work_on_profile(Profile* profile, const Model* model, const ReferenceOrbit* present,
                                 int share) noexcept nogil:
    """True if the nodes have taken in every point, and there is time to merge them."""
    cdef Points* points = &profile.points
    cdef ReferenceOrbit before = present[0], at = present[0]
    cdef int budget = share * TERMS_PER_WORK // (TERMS_PER_WORK + present.theory.series.count)
    cdef int work = 0
    while points.count and work < budget:
        if profile.cursor == MAX_NODES:
            profile.components += 2 * (points.queue[0].kind == BEARING)
            profile.chaser, profile.cursor, profile.merge_due = points.queue[0].chaser, 0, True
            pop(points)
            continue
        if profile.nodes[profile.cursor].alive:
            place(&before, &profile.chaser)
            place(&at, &points.queue[0].chaser)
            work += step_node(profile, &profile.nodes[profile.cursor], model, &before, &at)
        profile.cursor += 1
    return profile.merge_due and points.count == 0 and (work == 0 or work + MERGE_WORK <= budget)
