# The filter algebra that every filter shares: a covariance held as P = U D U', with U unit upper
# triangular and D diagonal. D cannot turn negative, so no variance is ever clipped.

from libc.math cimport sqrt

from fsw.core.math.matrix cimport Matrix, accumulate, all_finite, clear, copy, inner, is_zero

cdef enum:
    MAX_STATES = 18
    MAX_FACTORS = 171
    MAX_COLUMNS = 36
    MAX_COMPONENTS = 3
    BLOCK = 6  # Columns are worked on in runs of this many, which the compiler turns into vector code.

cdef enum Result:
    ACCEPTED, GATED, NOT_FINITE


cdef struct Factors:
    int size
    double packed[MAX_FACTORS]  # Column after column of U, each ending with its entry of D.


cdef struct Step:
    # One time update, P <- F P F' + noise. The first `size` columns are those of the transition F, so
    # columns[j][i] is the effect of state j on state i. Each further one is the effect of a noise source.
    int size
    int count
    double columns[MAX_COLUMNS][MAX_STATES]
    double weights[MAX_COLUMNS]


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


cdef inline int column_start(int column) noexcept nogil:
    return column * (column + 1) >> 1


cdef inline double diagonal(const Factors* factors, int column) noexcept nogil:
    return factors.packed[column_start(column) + column]


cdef inline void append_state(Factors* factors, double variance) noexcept nogil:
    """Add a state that is independent of the others."""
    cdef double* column = &factors.packed[column_start(factors.size)]
    clear(column, factors.size)
    column[factors.size] = variance
    factors.size += 1


cdef inline void rescale(Factors* factors, const double* scales) noexcept nogil:
    """Multiply each state by its own factor."""
    cdef double* column
    cdef double inverse
    cdef int i, j
    for j in range(factors.size):
        column, inverse = &factors.packed[column_start(j)], 1 / scales[j]
        column[j] *= scales[j] * scales[j]
        for i in range(j):
            column[i] *= scales[i] * inverse


cdef inline void inflate(Factors* factors, double factor) noexcept nogil:
    """P times a factor."""
    cdef int j
    for j in range(factors.size):
        factors.packed[column_start(j) + j] *= factor


cdef inline void copy_factors(const Factors* source, Factors* destination) noexcept nogil:
    destination.size = source.size
    copy(source.packed, destination.packed, column_start(source.size))


cdef inline bint is_sound(const Factors* factors) noexcept nogil:
    cdef int j
    for j in range(factors.size):
        if diagonal(factors, j) < 0:
            return False
    return all_finite(factors.packed, column_start(factors.size))


cdef inline bint factorise(const double* covariance, int size, Factors* factors) noexcept nogil:
    """From a lower triangle by rows. False unless it is positive definite."""
    cdef double* column
    cdef double pivot
    cdef int i, j
    factors.size = size
    copy(covariance, factors.packed, column_start(size))
    for j in range(size - 1, -1, -1):
        column = &factors.packed[column_start(j)]
        pivot = column[j]
        if not pivot > 0:
            return False
        for i in range(j - 1, -1, -1):
            accumulate(&factors.packed[column_start(i)], -column[i] / pivot, column, i + 1)
            column[i] /= pivot
    return is_sound(factors)


cdef inline void pull_back(const Factors* factors, const double* partials, double* result) noexcept nogil:
    """U' partials."""
    cdef int j
    for j in range(factors.size):
        result[j] = partials[j] + inner(&factors.packed[column_start(j)], partials, j)


cdef inline double variance_along(const Factors* factors, const double* partials) noexcept nogil:
    """partials' P partials."""
    cdef double pulled[MAX_STATES]
    cdef double total = 0
    cdef int j
    pull_back(factors, partials, pulled)
    for j in range(factors.size):
        total += diagonal(factors, j) * pulled[j] * pulled[j]
    return total


cdef inline double variance_of(const Factors* factors, int state) noexcept nogil:
    cdef double total = diagonal(factors, state)
    cdef double entry
    cdef int j
    for j in range(state + 1, factors.size):
        entry = factors.packed[column_start(j) + state]
        total += diagonal(factors, j) * entry * entry
    return total


cdef inline void covariance_with(const Factors* factors, const double* partials,
                                 double* result) noexcept nogil:
    """P partials."""
    cdef double pulled[MAX_STATES]
    cdef int j
    pull_back(factors, partials, pulled)
    for j in range(factors.size):
        result[j] = diagonal(factors, j) * pulled[j]
        accumulate(result, result[j], &factors.packed[column_start(j)], j)


cdef inline void map_covariance(const Factors* factors, int first, const Matrix* jacobian,
                                double* covariance) noexcept nogil:
    """The lower triangle of J P J', for a function of the six states from `first` on."""
    cdef double mapped[6]
    cdef const double* column
    cdef int i, j, above
    clear(covariance, 21)
    for j in range(first, factors.size):
        column = &factors.packed[column_start(j)]
        above = min(j - first, 6)
        for i in range(6):
            mapped[i] = inner(jacobian.at[i], &column[first], above)
            if above < 6:
                mapped[i] += jacobian.at[i][above]
        for i in range(6):
            accumulate(&covariance[column_start(i)], column[j] * mapped[i], mapped, i + 1)


cdef inline void begin_step(Step* step, int size) noexcept nogil:
    """A step that changes nothing yet."""
    cdef int j
    step.size = step.count = size
    for j in range(size):
        clear_column(step.columns[j], size)
        step.columns[j][j] = 1


cdef inline void clear_column(double* column, int size) noexcept nogil:
    clear(column, BLOCK)
    if size > BLOCK:
        clear(&column[BLOCK], BLOCK)
    if size > 2 * BLOCK:
        clear(&column[2 * BLOCK], BLOCK)


cdef inline void set_block(Step* step, int first, const Matrix* block) noexcept nogil:
    """The transition of the six states from `first` on."""
    cdef int i, j
    for j in range(6):
        for i in range(6):
            step.columns[first + j][first + i] = block.at[i][j]


cdef inline double* add_noise(Step* step, double variance) noexcept nogil:
    """A new noise source. Returns its effect on each state, as zeros for the caller to fill."""
    cdef double* column = step.columns[step.count]
    clear_column(column, step.size)
    step.weights[step.count] = variance
    step.count += 1
    return column


cdef inline void multiply_by_factor(const Factors* factors, Step* step, int size) noexcept nogil:
    """F U in the place of F. Going from the last column, each needs only those that are still F's."""
    cdef double source[BLOCK]
    cdef int block, first, j, k
    for j in range(size - 1, -1, -1):
        step.weights[j] = diagonal(factors, j)
        for block in range((size + BLOCK - 1) // BLOCK):
            first = block * BLOCK
            copy(&step.columns[j][first], source, BLOCK)
            if size == BLOCK or not is_zero(source, BLOCK):
                for k in range(j + 1, size):
                    accumulate(&step.columns[k][first], factors.packed[column_start(k) + j], source, BLOCK)


cdef inline void orthogonalise(Step* step, int row, int length, double* column) noexcept nogil:
    """Take one row out of those above it, and give its column of U with its entry of D.

    `length` is row + 1, rounded up to whole blocks. What lies below the row is spent, and does no harm.
    """
    cdef double total[MAX_STATES]
    cdef double* active[MAX_COLUMNS]
    cdef int count = 0, i, k
    clear(total, length)
    for k in range(step.count):
        if step.columns[k][row] != 0:
            accumulate(total, step.weights[k] * step.columns[k][row], step.columns[k], length)
            active[count] = step.columns[k]
            count += 1
    cdef double pivot = total[row]
    cdef double inverse = 1 / pivot if pivot > 0 else 0
    for i in range(length):
        total[i] *= inverse
    for k in range(count if row else 0):
        accumulate(active[k], -active[k][row], total, length)
    for i in range(row):
        column[i] = total[i]
    column[row] = pivot


cdef inline void predict(Factors* factors, Step* step) noexcept nogil:
    """Thornton's time update, by weighted Gram-Schmidt. It skips zeros, so structure costs less.

    It uses up the step. The lengths are spelt out so that each loop is compiled for its own.
    """
    cdef int row, size = factors.size
    if size == BLOCK:
        multiply_by_factor(factors, step, BLOCK)
    else:
        multiply_by_factor(factors, step, size)
    for row in range(size - 1, 2 * BLOCK - 1, -1):
        orthogonalise(step, row, 3 * BLOCK, &factors.packed[column_start(row)])
    for row in range(min(size, 2 * BLOCK) - 1, BLOCK - 1, -1):
        orthogonalise(step, row, 2 * BLOCK, &factors.packed[column_start(row)])
    for row in range(BLOCK - 1, -1, -1):
        orthogonalise(step, row, BLOCK, &factors.packed[column_start(row)])


cdef inline void change_basis(Factors* factors, int first, const Matrix* jacobian) noexcept nogil:
    """Put the six states from `first` on into other coordinates."""
    cdef Step step
    begin_step(&step, factors.size)
    set_block(&step, first, jacobian)
    predict(factors, &step)


cdef inline double update(Factors* factors, const double* partials, double variance,
                          double* gain) noexcept nogil:
    """Bierman's update with one scalar. Returns the innovation's variance, which divides `gain`."""
    cdef double pulled[MAX_STATES]
    cdef double* column
    cdef double weighted, factor, entry, before
    cdef int i, j
    pull_back(factors, partials, pulled)
    for j in range(factors.size):
        column = &factors.packed[column_start(j)]
        weighted = gain[j] = column[j] * pulled[j]
        if pulled[j] == 0:
            continue
        before = variance
        variance += weighted * pulled[j]
        column[j] *= before / variance
        factor = pulled[j] / before
        for i in range(j):
            entry = column[i]
            column[i] = entry - factor * gain[i]
            gain[i] += weighted * entry
    return variance


cdef inline void add_variance(Factors* factors, double variance, const double* direction) noexcept nogil:
    """P plus variance times direction direction' (Agee and Turner)."""
    cdef double left[MAX_STATES]
    cdef double* column
    cdef double total, share
    cdef int i, j
    copy(direction, left, factors.size)
    for j in range(factors.size - 1, -1, -1):
        column = &factors.packed[column_start(j)]
        total = column[j] + variance * left[j] * left[j]
        if not total > 0:
            continue
        share = variance * left[j] / total
        variance *= column[j] / total
        column[j] = total
        for i in range(j):
            left[i] -= left[j] * column[i]
            column[i] += share * left[i]


cdef inline double take_out(Factors* factors, const double* partials, double* slide) noexcept nogil:
    """Leave P as it is given the value of partials' x, and return that value's variance.

    `slide` is the regression of the state on it, so add_variance would put it back.
    """
    cdef double variance = variance_along(factors, partials)
    cdef int i
    clear(slide, factors.size)
    if variance > 0:
        update(factors, partials, 1e-14 * variance, slide)
        for i in range(factors.size):
            slide[i] /= variance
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
    plain EKF. It leaves as the updated estimate less that state, and means nothing unless fused.
    """
    cdef Factors before
    cdef double gain[MAX_STATES]
    cdef double value, variance
    cdef int i
    copy_factors(factors, &before)
    innovation.count = measurement.count
    innovation.chi_square = 0
    innovation.threshold = gate_threshold(gate_sigmas, measurement.count)
    for i in range(measurement.count):
        value = measurement.residual[i] - inner(measurement.partials[i], correction, factors.size)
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
