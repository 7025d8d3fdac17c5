# Short arrays, and the 6 by 6 matrices that map one set of relative coordinates to another.

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from fsw.core.math.elementary cimport is_finite
from fsw.core.math.pair cimport Pair, accumulate_pairs, as_pairs, copy_pairs, pair_of, pair_part, pair_sum
from fsw.core.math.pair cimport scale_pairs


cdef struct Matrix:
    double at[6][6]


cdef inline void copy(const double* source, double* destination, int count) noexcept nogil:
    memcpy(destination, source, count * sizeof(double))


cdef inline void clear(double* values, int count) noexcept nogil:
    memset(values, 0, count * sizeof(double))


cdef inline double inner(const double* a, const double* b, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += a[i] * b[i]
    return total


cdef inline void accumulate(double* total, double factor, const double* values, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        total[i] += factor * values[i]


cdef inline bint is_zero(const double* values, int count) noexcept nogil:
    """True if all values are zero. It ORs their bits and drops the sign, which avoids a branch for each."""
    cdef uint64_t bits = 0, word
    cdef int i
    for i in range(count):
        memcpy(&word, &values[i], 8)
        bits |= word
    return bits << 1 == 0


cdef inline bint all_finite(const double* values, int count) noexcept nogil:
    """A sum is finite only if all its terms are."""
    cdef Pair total = pair_of(values[count - 1] if count & 1 else 0, 0)
    cdef int i
    for i in range(count >> 1):
        total = pair_sum(total, as_pairs(values)[i])
    return is_finite(pair_part(total, 0) + pair_part(total, 1))


cdef inline void set_identity(Matrix* matrix) noexcept nogil:
    cdef int i
    memset(matrix, 0, sizeof(Matrix))
    for i in range(6):
        matrix.at[i][i] = 1


cdef inline void transform(const Matrix* matrix, const double* vector, double* result) noexcept nogil:
    cdef int i
    for i in range(6):
        result[i] = inner(matrix.at[i], vector, 6)


cdef inline Matrix transposed(const Matrix* matrix) noexcept nogil:
    cdef Matrix result
    cdef int i, j
    for i in range(6):
        for j in range(6):
            result.at[i][j] = matrix.at[j][i]
    return result


cdef inline Matrix product(const Matrix* left, const Matrix* right) noexcept nogil:
    cdef Matrix result
    cdef int i, k
    for i in range(6):
        scale_pairs(left.at[i][0], as_pairs(right.at[0]), as_pairs(result.at[i]), 3)
        for k in range(1, 6):
            accumulate_pairs(as_pairs(result.at[i]), left.at[i][k], as_pairs(right.at[k]), 3)
    return result


cdef inline void eliminate(double (*rows)[12], int column) noexcept nogil:
    """Do one column's step of the Gauss-Jordan elimination in `inverted`."""
    cdef Pair pivot[6]
    cdef int best = column, i
    for i in range(column + 1, 6):
        if fabs(rows[i][column]) > fabs(rows[best][column]):
            best = i
    scale_pairs(1 / rows[best][column], as_pairs(rows[best]), pivot, 6)
    copy_pairs(as_pairs(rows[column]), as_pairs(rows[best]), 6)
    for i in range(6):
        if i != column and rows[i][column] != 0:
            accumulate_pairs(as_pairs(rows[i]), -rows[i][column], pivot, 6)
    copy_pairs(pivot, as_pairs(rows[column]), 6)


cdef inline Matrix inverted(const Matrix* matrix) noexcept nogil:
    """Gauss-Jordan elimination with row pivoting. A singular matrix gives values that are not finite."""
    cdef double rows[6][12]
    cdef Matrix result
    cdef int i
    for i in range(6):
        copy(matrix.at[i], rows[i], 6)
        clear(&rows[i][6], 6)
        rows[i][6 + i] = 1
    for i in range(6):
        eliminate(rows, i)
    for i in range(6):
        copy(&rows[i][6], result.at[i], 6)
    return result
