# The Gaussian-sum bank: a range-parameterised set of EKFs (hypotheses), spaced evenly in log range. A single
# EKF converges falsely if the range is poorly known or has several solutions. Each hypothesis covers so short
# a span of ranges that it is nearly linear, and is weighted by the likelihood of the bearings. One step
# applies one queued point (normal_points.pxd) to one hypothesis, so that each cycle's work can be bounded.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math cimport Vec, clamp, exp, log, square
from fsw.core.tracking.camera.estimate cimport Estimate, is_healthy
from fsw.core.tracking.camera.hypothesis cimport Hypothesis, condition_on_range, load_hypothesis
from fsw.core.tracking.camera.hypothesis cimport store_hypothesis, take_point
from fsw.core.tracking.camera.normal_points cimport BEARING, START, Point, Points, pop, push_event
from fsw.core.tracking.camera.posterior cimport MAX_HYPOTHESES, Posterior, normal_tail, quantile
from fsw.core.tracking.camera.posterior cimport tail_probability, weigh
from fsw.core.tracking.camera.priors cimport add_optional_states, has_forces, log_amplitude_factor
from fsw.core.tracking.model cimport Chaser, Model, ReferenceOrbit, set_reference
from fsw.core.tracking.solution cimport INTERVAL_SIGMAS, NEAREST_TARGET_M

cdef enum:
    FEWEST_HYPOTHESES = 9
    NEARER_HYPOTHESES = 14  # So many more would fit between NEAREST_TARGET_M and NEAREST_PRIOR_M.
    START_WORK = 5  # Work is counted in units of about 20,000 instructions.
    MERGE_WORK = 30
    WORK_PER_CYCLE = 46
    TERMS_PER_WORK = 128  # This many of Kaula's periodic terms double the cost of every step.

cdef extern from *:
    # With no guess, the prior is uniform in log range between these limits.
    const double NEAREST_PRIOR_M "30.0"
    const double FARTHEST_PRIOR_M "500e3"
    # MAX_HYPOTHESES over that span are 0.25 apart in log range. A tighter prior is spaced down to this.
    const double CLOSEST_SPACING "0.125"
    # If the prior's sigma exceeds WIDEST_GUESS of its mean, the hypotheses extend down to NEAREST_PRIOR_M.
    # Otherwise they stop at NEAREST_GUESS of the mean, below which the probability is 1 % at most.
    const double WIDEST_GUESS "0.6"
    const double NEAREST_GUESS "0.05"
    const double HYPOTHESIS_SIGMA "0.6"  # In spacings. The sum of the Gaussians then ripples by 0.2 %.
    const double ALARM_SIGMAS "4.0"  # The reported sigma must bound the posterior's tails here too.
    const double WIDEST_HYPOTHESIS "0.5"  # With a larger sigma, as a share of its range, it is not linear.
    const double PRIOR_SIGMAS "4.5"  # The hypotheses cover a normal prior out to this many sigmas.


cdef struct RangeBounds:
    # The ends of the 99.7 % interval of the range, and its sigma, each divided by the estimated range.
    double low
    double high
    double sigma


cdef struct Bank:
    bint open  # The bank is in use. If not, the other members mean nothing.
    int cursor  # This hypothesis is the next to process the first point in the queue.
    bint merge_due  # The hypotheses have processed a point since they were last merged.
    int components  # This counts the scalar angles that each hypothesis has fused.
    Chaser chaser  # The hypotheses from `cursor` on are at the time of this chaser state.
    RangeBounds bounds
    Hypothesis parent  # Each hypothesis starts as this estimate, conditioned on its own range.
    Hypothesis hypotheses[MAX_HYPOTHESES]
    Points points


cdef inline RangeBounds bounds_of(const Hypothesis* hypotheses, const Posterior* posterior) noexcept nogil:
    """Return the range's interval and sigma. The sigma is the posterior's, raised if need be until a normal
    distribution overbounds the posterior's tails at INTERVAL_SIGMAS and at ALARM_SIGMAS. The first
    hypothesis stands for nearer ones of its weight. While they matter, the interval has no lower limit."""
    cdef double mean = posterior.mean
    cdef double low = quantile(hypotheses, posterior, INTERVAL_SIGMAS, -1)
    cdef double high = quantile(hypotheses, posterior, INTERVAL_SIGMAS, 1)
    cdef double sigma = max(posterior.sigma, max(mean - low, high - mean) / INTERVAL_SIGMAS)
    cdef double alarm
    cdef int side
    for side in range(-1, 2, 2):
        alarm = mean + side * ALARM_SIGMAS * sigma
        if tail_probability(hypotheses, posterior, alarm, side) > normal_tail(ALARM_SIGMAS):
            sigma = max(sigma,
                        fabs(quantile(hypotheses, posterior, ALARM_SIGMAS, side) - mean) / ALARM_SIGMAS)
    if NEARER_HYPOTHESES * posterior.weights[0] > normal_tail(INTERVAL_SIGMAS):
        low = min(low, NEAREST_TARGET_M)
    return RangeBounds(low / mean, high / mean, sigma / mean)


cdef inline double spread_hypotheses(Bank* bank, double guess, double guess_sigma) noexcept nogil:
    """Fit the hypotheses to a normal prior in metres (log-uniform if `guess` is 0), and return its mean."""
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
    cdef double variance
    cdef int k
    memset(bank.hypotheses, 0, sizeof(bank.hypotheses))
    for k in range(count):
        hypothesis = &bank.hypotheses[k]
        hypothesis.alive, hypothesis.range = True, low * exp(k * spacing)
        hypothesis.range_variance = square(HYPOTHESIS_SIGMA * spacing * hypothesis.range)
        if guess > 0:  # The hypotheses' own variances supply part of the prior's, and the weights the rest.
            variance = max(square(guess_sigma) - square(HYPOTHESIS_SIGMA * spacing * guess),
                           0.25 * square(guess_sigma))
            hypothesis.log_base_weight = k * spacing - 0.5 * square(hypothesis.range - guess) / variance
    weigh(bank.hypotheses, 0, &posterior)
    bank.bounds = bounds_of(bank.hypotheses, &posterior)
    return posterior.mean


cdef inline void open_bank(Bank* bank, const ReferenceOrbit* ref, const Estimate* parent) noexcept nogil:
    """Call this after spread_hypotheses. It queues the point that initialises each one from `parent`."""
    bank.open, bank.merge_due, bank.cursor, bank.components = True, False, 0, 0
    store_hypothesis(&bank.parent, parent)
    bank.points.count, bank.points.window.weight = 0, 0
    push_event(&bank.points, START, &ref.chaser, Vec(0, 0, 0), 0)


cdef inline int step_hypothesis(Bank* bank, Hypothesis* hypothesis, const Model* model,
                                const ReferenceOrbit* before, const ReferenceOrbit* at) noexcept nogil:
    """Apply the first queued point to one hypothesis, and return the units of work spent."""
    cdef const Point* point = &bank.points.queue[0]
    cdef Estimate estimate
    cdef int work = START_WORK
    if point.kind == START:
        load_hypothesis(&bank.parent, &estimate)
        condition_on_range(model, at, hypothesis, &estimate)
        add_optional_states(model, at, &estimate)
    else:
        load_hypothesis(hypothesis, &estimate)
        work = take_point(hypothesis, model, before, at, point, &estimate)
    hypothesis.alive = hypothesis.alive and is_healthy(&estimate) and hypothesis.range > 0
    store_hypothesis(hypothesis, &estimate)
    # The common-amplitude prior (priors.pxd) must count once, so not if the parent had force states already.
    if bank.parent.size == 6 and has_forces(model, at.settings):
        hypothesis.log_amplitude_factor = log_amplitude_factor(&estimate, at.settings)
    return work


cdef inline bint has_diffused(const Bank* bank) noexcept nogil:
    """True if no hypothesis covers a short span of ranges any more."""
    cdef const Hypothesis* each
    cdef int k
    for k in range(MAX_HYPOTHESES):
        each = &bank.hypotheses[k]
        if each.alive and each.range_variance < square(WIDEST_HYPOTHESIS * each.range):
            return False
    return True


cdef inline bint has_work(const Bank* bank) noexcept nogil:
    return bank.open and (bank.points.count > 0 or bank.merge_due)


cdef inline bint work_on_bank(Bank* bank, const Model* model, const ReferenceOrbit* present,
                              int share) noexcept nogil:
    """Spend up to `share` units of work. Return True if the queue is empty and a merge is due and fits."""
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
