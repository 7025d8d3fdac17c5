# The Gaussian-sum bank: a bank of filters, spaced evenly in the logarithm of the range.
#
# One filter cannot hold a range that is vague or has several solutions. It settles on one, with a small
# sigma. Each hypothesis here is narrow enough to be right about its own span, and the bearings weigh the
# hypotheses against each other. The work is cut into steps of one hypothesis and one point, so that a cycle
# can bound it.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math.elementary cimport clamp, exp, log, square
from fsw.core.math.vector cimport Vec
from fsw.core.tracking.camera.estimate cimport Estimate, is_healthy
from fsw.core.tracking.camera.hypothesis cimport Hypothesis, load_hypothesis, narrow_to, store_hypothesis
from fsw.core.tracking.camera.hypothesis cimport take_point
from fsw.core.tracking.camera.normal_points cimport BEARING, START, Point, Points, pop, push_event
from fsw.core.tracking.camera.posterior cimport MAX_HYPOTHESES, Posterior, chance_beyond, normal_tail
from fsw.core.tracking.camera.posterior cimport quantile, weigh
from fsw.core.tracking.camera.priors cimport add_optional_states, has_forces, log_likeness
from fsw.core.tracking.model cimport Chaser, Model, ReferenceOrbit, set_reference
from fsw.core.tracking.solution cimport INTERVAL_SIGMAS

cdef enum:
    FEWEST_HYPOTHESES = 9
    START_WORK = 5
    MERGE_WORK = 30
    WORK_PER_CYCLE = 46
    TERMS_PER_WORK = 128  # With so many of Kaula's terms, all takes twice as long.

cdef extern from *:
    # With no guess, every factor of the range between these is as likely as any other.
    const double NEAREST_PRIOR_M "30.0"
    const double FARTHEST_PRIOR_M "500e3"
    # MAX_HYPOTHESES over that span are 0.25 apart. A prior that is narrower gets them closer, down to this.
    const double CLOSEST_SPACING "0.125"
    # A prior that is wider than this share of its mean says nothing of how near the target may be. A narrower
    # one is cut off at NEAREST_GUESS of it, below which it has a chance of 1 % at most.
    const double WIDEST_GUESS "0.6"
    const double NEAREST_GUESS "0.05"
    const double HYPOTHESIS_SIGMA "0.6"  # In spacings. The sum of the hypotheses then ripples by 0.2 %.
    const double ALARM_SIGMAS "4.0"
    const double PRIOR_SIGMAS "4.5"  # How far the hypotheses reach into a normal prior.


cdef struct RangeBounds:
    # As shares of the estimated range.
    double low
    double high
    double sigma


cdef struct Bank:
    bint open  # If not, all that follows is idle.
    int cursor  # The next hypothesis to take the first point in the queue.
    bint merge_due
    int components  # The angles that each hypothesis has taken in.
    Chaser chaser  # Where the hypotheses from the cursor on are.
    RangeBounds bounds
    Hypothesis parent  # The wide estimate that the hypotheses start from.
    Hypothesis hypotheses[MAX_HYPOTHESES]
    Points points


cdef inline RangeBounds bounds_of(const Hypothesis* hypotheses, const Posterior* posterior) noexcept nogil:
    """The sigma is the posterior's, or that of the narrowest normal distribution whose tails bound the
    posterior's, at the interval's ends and at ALARM_SIGMAS."""
    cdef double mean = posterior.mean
    cdef double low = quantile(hypotheses, posterior, INTERVAL_SIGMAS, -1)
    cdef double high = quantile(hypotheses, posterior, INTERVAL_SIGMAS, 1)
    cdef double sigma = max(posterior.sigma, max(mean - low, high - mean) / INTERVAL_SIGMAS)
    cdef double alarm
    cdef int side
    for side in range(-1, 2, 2):
        alarm = mean + side * ALARM_SIGMAS * sigma
        if chance_beyond(hypotheses, posterior, alarm, side) > normal_tail(ALARM_SIGMAS):
            sigma = max(sigma, fabs(quantile(hypotheses, posterior, ALARM_SIGMAS,
                                             side) - mean) / ALARM_SIGMAS)
    return RangeBounds(low / mean, high / mean, sigma / mean)


cdef inline double spread_hypotheses(Bank* bank, double guess, double guess_sigma) noexcept nogil:
    """Over a normal prior, or over all ranges if the guess is zero. Returns the prior's mean."""
    cdef double low = NEAREST_PRIOR_M, high = FARTHEST_PRIOR_M
    if guess > 0:
        low = max(guess - PRIOR_SIGMAS * guess_sigma, NEAREST_GUESS * guess)
        if guess_sigma > WIDEST_GUESS * guess:
            low = min(low, NEAREST_PRIOR_M)
        high = guess + PRIOR_SIGMAS * guess_sigma
    cdef int count = <int>clamp(log(high / low) / CLOSEST_SPACING + 2, FEWEST_HYPOTHESES, MAX_HYPOTHESES)
    cdef double spacing = log(high / low) / (count - 1)
    cdef Posterior posterior
    cdef Hypothesis* hypothesis
    cdef double left
    cdef int k
    memset(bank.hypotheses, 0, sizeof(bank.hypotheses))
    for k in range(count):
        hypothesis = &bank.hypotheses[k]
        hypothesis.alive, hypothesis.range = True, low * exp(k * spacing)
        hypothesis.range_variance = square(HYPOTHESIS_SIGMA * spacing * hypothesis.range)
        if guess > 0:  # The hypotheses' own widths make up the rest of the prior's.
            left = max(square(guess_sigma) - square(HYPOTHESIS_SIGMA * spacing * guess),
                       0.25 * square(guess_sigma))
            hypothesis.log_volume = k * spacing - 0.5 * square(hypothesis.range - guess) / left
    weigh(bank.hypotheses, 0, &posterior)
    bank.bounds = bounds_of(bank.hypotheses, &posterior)
    return posterior.mean


cdef inline void open_bank(Bank* bank, const ReferenceOrbit* ref, const Estimate* parent) noexcept nogil:
    """The hypotheses have been laid. Each will start from the parent, given its own range."""
    bank.open, bank.merge_due, bank.cursor, bank.components = True, False, 0, 0
    store_hypothesis(&bank.parent, parent)
    bank.points.count, bank.points.window.weight = 0, 0
    push_event(&bank.points, START, &ref.chaser, Vec(0, 0, 0), 0)


cdef inline int step_hypothesis(Bank* bank, Hypothesis* hypothesis, const Model* model,
                                const ReferenceOrbit* before, const ReferenceOrbit* at) noexcept nogil:
    """Returns the work that it took."""
    cdef const Point* point = &bank.points.queue[0]
    cdef Estimate estimate
    cdef int work = START_WORK
    if point.kind == START:
        load_hypothesis(&bank.parent, &estimate)
        narrow_to(model, at, hypothesis, &estimate)
        add_optional_states(model, at.settings, &estimate.factors)
    else:
        load_hypothesis(hypothesis, &estimate)
        work = take_point(hypothesis, model, before, at, point, &estimate)
    hypothesis.alive = hypothesis.alive and is_healthy(&estimate) and hypothesis.range > 0
    store_hypothesis(hypothesis, &estimate)
    # A parent that had the forces already has used up their prior.
    if bank.parent.size == 6 and has_forces(model, at.settings):
        hypothesis.log_likeness = log_likeness(&estimate, at.settings)
    return work


cdef inline bint has_work(const Bank* bank) noexcept nogil:
    return bank.open and (bank.points.count > 0 or bank.merge_due)


cdef inline bint work_on_bank(Bank* bank, const Model* model, const ReferenceOrbit* present,
                              int share) noexcept nogil:
    """True if the hypotheses have taken in every point, and there is time to merge them."""
    cdef Points* points = &bank.points
    cdef ReferenceOrbit before = present[0], at = present[0]
    cdef int budget = share * TERMS_PER_WORK // (TERMS_PER_WORK + present.theory.series.count)
    cdef int work = 0
    while points.count and work < budget:
        if bank.cursor == MAX_HYPOTHESES:
            bank.components += 2 * (points.queue[0].kind == BEARING)
            bank.chaser, bank.cursor, bank.merge_due = points.queue[0].chaser, 0, True
            pop(points)
            continue
        if bank.hypotheses[bank.cursor].alive:
            set_reference(&before, &bank.chaser)
            set_reference(&at, &points.queue[0].chaser)
            work += step_hypothesis(bank, &bank.hypotheses[bank.cursor], model, &before, &at)
        bank.cursor += 1
    return bank.merge_due and points.count == 0 and (work == 0 or work + MERGE_WORK <= budget)
