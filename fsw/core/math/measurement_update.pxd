# The measurement update of a covariance that is held as U D U' (factors.pxd), with its gate and roll-back.

from libc.math cimport sqrt

from fsw.core.math.factors cimport MAX_PAIRS, MAX_STATES, Factors, Sweep, column_start, copy_factors
from fsw.core.math.factors cimport fold_in, variance_along
from fsw.core.math.matrix cimport accumulate, all_finite, clear
from fsw.core.math.pair cimport as_pairs, inner_by_pairs, pair_of, pair_part, specialised

cdef enum:
    MAX_COMPONENTS = 3

cdef enum Result:
    ACCEPTED, GATED, NOT_FINITE


cdef struct Measurement:
    # Components with independent noise.
    int count
    double residual[MAX_COMPONENTS]
    double variance[MAX_COMPONENTS]
    double partials[MAX_COMPONENTS][MAX_STATES]


cdef struct Innovation:
    Result result
    int count
    double value[MAX_COMPONENTS]
    double variance[MAX_COMPONENTS]
    double chi_square
    double threshold


cdef inline specialised update_columns(Factors* factors, const double* partials, int j,
                                       Sweep* sweep) noexcept nogil:
    """Update columns j and j + 1 of U, whose entries from row j on are not stored as a pair."""
    cdef double* even = &factors.packed[column_start(j)]
    cdef double* odd = &factors.packed[column_start(j + 1)]
    if j >= factors.size:
        return
    cdef double effect = partials[j] + inner_by_pairs(even, partials, j), own = even[j] * effect
    sweep.covariance[j >> 1] = pair_of(own, 0)
    if effect != 0:
        fold_in(sweep, even, &even[j], effect, j >> 1)
    if j + 1 == factors.size:
        return
    effect = partials[j + 1] + inner_by_pairs(odd, partials, j + 1)
    if effect != 0:
        sweep.covariance[j >> 1] = pair_of(own + odd[j + 1] * effect * odd[j], odd[j + 1] * effect)
        odd[j] -= effect * sweep.inverse * own
        fold_in(sweep, odd, &odd[j + 1], effect, j >> 1)


cdef inline double update(Factors* factors, const double* partials, double variance,
                          double* gain) noexcept nogil:
    """Bierman's update with one scalar. Returns the innovation's variance, which divides `gain`."""
    cdef Sweep sweep
    cdef int i
    sweep.variance, sweep.inverse = variance, 1 / variance
    update_columns(factors, partials, 0, &sweep)
    update_columns(factors, partials, 2, &sweep)
    update_columns(factors, partials, 4, &sweep)
    update_columns(factors, partials, 6, &sweep)
    update_columns(factors, partials, 8, &sweep)
    update_columns(factors, partials, 10, &sweep)
    update_columns(factors, partials, 12, &sweep)
    update_columns(factors, partials, 14, &sweep)
    update_columns(factors, partials, 16, &sweep)
    for i in range(MAX_PAIRS):
        if 2 * i + 1 < factors.size:
            as_pairs(gain)[i] = sweep.covariance[i]
        elif 2 * i < factors.size:
            gain[2 * i] = pair_part(sweep.covariance[i], 0)
    return sweep.variance


cdef inline double take_out(Factors* factors, const double* partials, double* regression) noexcept nogil:
    """Condition P on the value of partials' x, and return the variance that this value had. `regression` is
    set to the state's regression on it, so add_variance with the two results would restore P."""
    cdef double variance = variance_along(factors, partials)
    cdef int i
    clear(regression, factors.size)
    if variance > 0:
        update(factors, partials, 1e-14 * variance, regression)
        for i in range(factors.size):
            regression[i] /= variance
    return variance


cdef inline double gate_threshold(double sigmas, int count) noexcept nogil:
    """The chi-square value that is as rare as a normal deviate above `sigmas` (Wilson and Hilferty)."""
    cdef double spread = 2. / (9 * count)
    cdef double root = 1 - spread + sigmas * sqrt(spread)
    return count * root * root * root


cdef inline bint fuse(Factors* factors, const Measurement* measurement, double gate_sigmas,
                      double* correction, Innovation* innovation) noexcept nogil:
    """Update with all components and return True, or with none. A gate of zero lets all through.

    `correction` enters as the estimate less the state that the residuals refer to, which is zero in a
    plain EKF. It leaves as the updated estimate less that state, and means nothing unless fused."""
    cdef Factors before
    cdef double gain[MAX_STATES]
    cdef double value, variance
    cdef int i
    copy_factors(factors, &before)
    innovation.count = measurement.count
    innovation.chi_square = 0
    innovation.threshold = gate_threshold(gate_sigmas, measurement.count)
    for i in range(measurement.count):
        value = measurement.residual[i] - inner_by_pairs(measurement.partials[i], correction, factors.size)
        variance = update(factors, measurement.partials[i], measurement.variance[i], gain)
        accumulate(correction, value / variance, gain, factors.size)
        innovation.value[i] = value
        innovation.variance[i] = variance
        innovation.chi_square += value * (value / variance)
    innovation.result = ACCEPTED
    if not (all_finite(correction, factors.size) and all_finite(innovation.variance, innovation.count)):
        innovation.result = NOT_FINITE
        innovation.count = 0
    elif gate_sigmas > 0 and innovation.chi_square > innovation.threshold:
        innovation.result = GATED
    if innovation.result != ACCEPTED:
        copy_factors(&before, factors)
    return innovation.result == ACCEPTED
