# A small linear programme, by the simplex method with upper bounds: minimise c'x, with A x = b and
# 0 <= x <= upper. It starts from a feasible point and stays feasible, so it may be stopped at any pivot.

from libc.math cimport fabs

from fsw.core.math.matrix cimport accumulate

cdef enum:
    ROWS = 6
    MOST_VARIABLES = 24
    MOST_PIVOTS = 48  # Sixteen thrusters need about 15.
    ARTIFICIAL = -1  # In the basis of a row whose right side is zero, until a variable takes its place.

cdef extern from *:
    # The rows are scaled to about one. A smaller pivot would magnify the rounding beyond this size.
    const double LEAST_PIVOT "1e-5"
    const double LEAST_GAIN "1e-7"


cdef struct Programme:
    int count
    double rows[ROWS][MOST_VARIABLES]  # A, in terms of the present basis.
    double costs[MOST_VARIABLES]  # Likewise c.
    double upper[MOST_VARIABLES]
    double values[MOST_VARIABLES]
    int basis[ROWS]


cdef inline void pivot(Programme* lp, int row, int column) noexcept nogil:
    """Make this variable the basic one of that row."""
    cdef double factor = 1 / lp.rows[row][column]
    cdef int i
    for i in range(lp.count):
        lp.rows[row][i] *= factor
    lp.rows[row][column] = 1  # Exactly, so that the rest of its column and its cost become exactly zero.
    for i in range(ROWS):
        if i != row and lp.rows[i][column] != 0:
            accumulate(lp.rows[i], -lp.rows[i][column], lp.rows[row], lp.count)
    accumulate(lp.costs, -lp.costs[column], lp.rows[row], lp.count)
    lp.basis[row] = column


cdef inline int most_promising(const Programme* lp) noexcept nogil:
    """Dantzig's rule: the variable whose move from its bound lowers the cost fastest, or -1 if none does."""
    cdef double best = LEAST_GAIN
    cdef int chosen = -1, j
    for j in range(lp.count):
        if fabs(lp.costs[j]) > best and (lp.values[j] < lp.upper[j] if lp.costs[j] < 0 else lp.values[j] > 0):
            best, chosen = fabs(lp.costs[j]), j
    return chosen


cdef inline void improve(Programme* lp, int column) noexcept nogil:
    """Move that variable until it or a basic one reaches a bound. Of equal limits the largest pivot wins."""
    cdef double sense = 1 if lp.costs[column] < 0 else -1, step = lp.upper[column], steepest = 0, fall, room
    cdef int limiting = -1, basic, i
    for i in range(ROWS):
        basic, fall = lp.basis[i], sense * lp.rows[i][column]
        if fabs(fall) < LEAST_PIVOT:
            continue
        room = 0
        if basic != ARTIFICIAL:
            room = max(lp.values[basic] if fall > 0 else lp.upper[basic] - lp.values[basic], 0.0) / fabs(fall)
        if room < step or room == step and fabs(fall) > steepest:
            step, limiting, steepest = room, i, fabs(fall)
    for i in range(ROWS):
        if lp.basis[i] != ARTIFICIAL:
            lp.values[lp.basis[i]] -= sense * step * lp.rows[i][column]
    lp.values[column] += sense * step
    if limiting < 0:
        return
    basic = lp.basis[limiting]
    if basic != ARTIFICIAL:
        lp.values[basic] = 0 if sense * lp.rows[limiting][column] > 0 else lp.upper[basic]
    pivot(lp, limiting, column)


cdef inline void minimise(Programme* lp) noexcept nogil:
    cdef int column, _
    for _ in range(MOST_PIVOTS):
        column = most_promising(lp)
        if column < 0:
            return
        improve(lp, column)
