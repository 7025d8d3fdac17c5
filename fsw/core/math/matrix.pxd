# Short arrays, and the 6 by 6 matrices that map one set of relative coordinates to another.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from fsw.core.math.elementary cimport is_finite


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
    cdef int i
    for i in range(count):
        if values[i] != 0:
            return False
    return True


cdef inline bint all_finite(const double* values, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += values[i]
    return is_finite(total)


cdef inline void set_identity(Matrix* matrix) noexcept nogil:
    cdef int i
    memset(matrix, 0, sizeof(Matrix))
    for i in range(6):
        matrix.at[i][i] = 1


cdef inline void transform(const Matrix* matrix, const double* vector, double* result) noexcept nogil:
    cdef int i
    for i in range(6):
        result[i] = inner(matrix.at[i], vector, 6)


cdef inline Matrix product(const Matrix* left, const Matrix* right) noexcept nogil:
    cdef Matrix result
    cdef int i, k
    memset(&result, 0, sizeof(Matrix))
    for i in range(6):
        for k in range(6):
            accumulate(result.at[i], left.at[i][k], right.at[k], 6)
    return result


cdef inline Matrix inverted(const Matrix* matrix) noexcept nogil:
    """Gauss-Jordan elimination with row pivoting. A singular matrix gives values that are not finite."""
    cdef double rows[6][12]
    cdef double pivot[12]
    cdef Matrix result
    cdef int i, column, best
    set_identity(&result)
    for i in range(6):
        copy(matrix.at[i], rows[i], 6)
        copy(result.at[i], &rows[i][6], 6)
    for column in range(6):
        best = column
        for i in range(column + 1, 6):
            if fabs(rows[i][column]) > fabs(rows[best][column]):
                best = i
        clear(pivot, 12)
        accumulate(pivot, 1 / rows[best][column], rows[best], 12)
        if best != column:
            copy(rows[column], rows[best], 12)
        for i in range(6):
            accumulate(rows[i], -rows[i][column], pivot, 12)
        copy(pivot, rows[column], 12)
    for i in range(6):
        copy(&rows[i][6], result.at[i], 6)
    return result
