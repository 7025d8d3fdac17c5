# The time update of a covariance that is held as U D U' (factors.pxd), and the step that describes it.

from fsw.core.math.factors cimport MAX_STATES, Factors, Sweep, column_start, diagonal, fold_in
from fsw.core.math.matrix cimport Matrix, clear, is_zero
from fsw.core.math.pair cimport Pair, accumulate_pairs, as_pairs, clear_pairs, copy_pairs, scale_pairs
from fsw.core.math.pair cimport specialised

cdef enum:
    MAX_BLOCKS = 3
    MAX_COLUMNS = 36
    BLOCK = 6  # States come in groups of this many.
    BLOCK_PAIRS = 3

cdef extern from *:
    const double NEGLIGIBLE_VARIANCE "1e-100"  # A correlation that has died away must not become a divisor.


cdef struct Step:
    # One time update, P <- F P F' + noise. The first `size` columns are those of the transition F, so
    # columns[j][i] is the effect of state j on state i. Each further one is the effect of a noise source.
    int size
    int count
    double columns[MAX_COLUMNS][MAX_STATES]
    double weights[MAX_COLUMNS]


cdef inline void begin_step(Step* step, int size) noexcept nogil:
    """Initialise a step to the identity transition, with no noise."""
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
    """Set the transition of the six states from `first` on."""
    cdef int i, j
    for j in range(6):
        for i in range(6):
            step.columns[first + j][first + i] = block.at[i][j]


cdef inline double* add_noise(Step* step, double variance) noexcept nogil:
    """Add a noise source, and return its column of effects on the states, zeroed for the caller to fill."""
    cdef double* column = step.columns[step.count]
    clear_column(column, step.size)
    step.weights[step.count] = variance
    step.count += 1
    return column


cdef inline void multiply_rows(const Factors* factors, Step* step, int size, int top, int first,
                               int end) noexcept nogil:
    """Overwrite F with F U in the block of rows from `top`, where only columns `first` to `end` are nonzero.
    It works from the last column, so that each needs only columns that still hold F."""
    cdef Pair total[BLOCK_PAIRS]
    cdef int j, k
    for k in range(size - 1, first, -1):
        copy_pairs(as_pairs(&step.columns[k][top]), total, BLOCK_PAIRS)
        for j in range(first, min(k, end)):
            accumulate_pairs(total, factors.packed[column_start(k) + j], as_pairs(&step.columns[j][top]),
                             BLOCK_PAIRS)
        copy_pairs(total, as_pairs(&step.columns[k][top]), BLOCK_PAIRS)


cdef inline void multiply_by_factor(const Factors* factors, Step* step, int* leading_zeros) noexcept nogil:
    """Overwrite F with F U. `leading_zeros` counts the zero columns that start each block and all below."""
    cdef int size = factors.size, least = size, block, top, first, end, j
    for j in range(size):
        step.weights[j] = diagonal(factors, j)
    if size == BLOCK:
        multiply_rows(factors, step, BLOCK, 0, 0, BLOCK)
        leading_zeros[0] = 0
        return
    for block in range((size - 1) // BLOCK, -1, -1):
        top, first, end = block * BLOCK, 0, size
        while first < end and is_zero(&step.columns[first][top], BLOCK):
            first += 1
        while first < end and is_zero(&step.columns[end - 1][top], BLOCK):
            end -= 1
        multiply_rows(factors, step, size, top, first, end)
        leading_zeros[block] = least = min(least, first)


cdef inline specialised triangularise_row(Factors* factors, Step* step, int first, int row) noexcept nogil:
    """Compute column `row` of U and its entry of D from the step's columns, using up the state's own column
    if it can. The last pair may include the row's own entry, which is no longer needed by then."""
    if row >= factors.size:
        return
    cdef double* column = &factors.packed[column_start(row)]
    cdef double effect = step.columns[row][row], weighted = step.weights[row] * effect
    cdef int pairs = (row + 1) >> 1, k
    cdef Sweep sweep
    sweep.variance = sweep.inverse = 0
    clear_pairs(sweep.covariance, pairs)
    if weighted * effect > NEGLIGIBLE_VARIANCE:
        sweep.variance, sweep.inverse = weighted * effect, 1 / (weighted * effect)
        scale_pairs(weighted, as_pairs(step.columns[row]), sweep.covariance, pairs)
        step.count -= 1  # The last column takes its place.
        step.weights[row] = step.weights[step.count]
        copy_pairs(as_pairs(step.columns[step.count]), as_pairs(step.columns[row]), (row >> 1) + 1)
    for k in range(first, step.count):
        effect = step.columns[k][row]
        if not step.weights[k] * effect * effect <= NEGLIGIBLE_VARIANCE:
            fold_in(&sweep, step.columns[k], &step.weights[k], effect, pairs)
    scale_pairs(sweep.inverse, sweep.covariance, as_pairs(column), pairs)
    column[row] = sweep.variance


cdef inline specialised triangularise_block(Factors* factors, Step* step, int first, int top) noexcept nogil:
    triangularise_row(factors, step, first, top + 5)
    triangularise_row(factors, step, first, top + 4)
    triangularise_row(factors, step, first, top + 3)
    triangularise_row(factors, step, first, top + 2)
    triangularise_row(factors, step, first, top + 1)
    triangularise_row(factors, step, first, top)


cdef inline void predict(Factors* factors, Step* step) noexcept nogil:
    """The time update, by Gentleman's rotations with no square root. It skips zeros, so structure costs less.

    It uses up the step. The rows are spelt out so that each loop is compiled for its own length."""
    cdef int leading_zeros[MAX_BLOCKS]
    multiply_by_factor(factors, step, leading_zeros)
    if factors.size > 2 * BLOCK:
        triangularise_block(factors, step, leading_zeros[2], 2 * BLOCK)
    if factors.size > BLOCK:
        triangularise_block(factors, step, leading_zeros[1], BLOCK)
    triangularise_block(factors, step, leading_zeros[0], 0)


cdef inline void change_basis(Factors* factors, int first, const Matrix* jacobian) noexcept nogil:
    """Put the six states from `first` on into other coordinates."""
    cdef Step step
    begin_step(&step, factors.size)
    set_block(&step, first, jacobian)
    predict(factors, &step)
