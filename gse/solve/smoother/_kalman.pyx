"""A linear Kalman filter and Bryson and Frazier's smoother, run on many columns of data at once.

    x[0] = jumps[0]      x[k + 1] = F[k] x[k] + jumps[k + 1] + noise      data[k] = H[k] x[k] + noise

The first state is known exactly, so the covariance holds the process noise alone and stays well
conditioned. Whatever else is unknown gets a column of its own (de Jong's augmented filter).
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

import numpy as np


cdef inline void add_row(double* total, double factor, const double* row, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t j
    if factor != 0:
        for j in range(width):
            total[j] += factor * row[j]


cdef inline void add_product(double* total, const double* square, const double* columns, Py_ssize_t n,
                             Py_ssize_t width, bint transposed) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(n):
            add_row(total + i * width, square[j * n + i] if transposed else square[i * n + j],
                    columns + j * width, width)


cdef inline void combine(double* total, const double* weights, const double* columns, Py_ssize_t n,
                         Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i
    memset(total, 0, width * sizeof(double))
    for i in range(n):
        add_row(total, weights[i], columns + i * width, width)


cdef inline void add_outer(double* total, double factor, const double* left, const double* right,
                           Py_ssize_t n, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        add_row(total + i * width, factor * left[i], right, width)


cdef inline void add_congruent(double* total, const double* square, const double* symmetric, double* work,
                               Py_ssize_t n, bint transposed) noexcept nogil:
    """Add A S Aᵀ, or Aᵀ S A. The result is made exactly symmetric."""
    cdef Py_ssize_t i, j
    memset(work, 0, n * n * sizeof(double))
    add_product(work, square, symmetric, n, n, transposed)
    for i in range(n):
        for j in range(i):
            work[i * n + j], work[j * n + i] = work[j * n + i], work[i * n + j]
    add_product(total, square, work, n, n, transposed)
    for i in range(n):
        for j in range(i):
            total[i * n + j] = total[j * n + i] = 0.5 * (total[i * n + j] + total[j * n + i])


cdef class Kalman:
    """A measurement whose variance is infinite is absent."""

    cdef const double[:, :, ::1] transitions, rows
    cdef double[:, :, ::1] gains
    cdef double[:, ::1] weights  # One over the sigma of each innovation, or zero.
    cdef Py_ssize_t knots, measurements, n
    cdef readonly object predicted_covariances

    def __init__(self, transitions, noises, rows, variances):
        self.knots, self.measurements, self.n = rows.shape
        squares = (self.knots - 1, self.n, self.n)
        if not (transitions.shape == noises.shape == squares and variances.shape == rows.shape[:2]):
            raise ValueError("the arrays do not fit each other")
        self.transitions, self.rows = transitions, rows
        self.gains, self.weights = np.zeros(rows.shape), np.zeros(variances.shape)
        self.predicted_covariances = np.concatenate([np.zeros((1, self.n, self.n)), noises])
        self.find_gains(self.predicted_covariances, variances, np.empty((2, self.n, self.n)))

    cdef void find_gains(self, double[:, :, ::1] predicted, const double[:, ::1] variances,
                         double[:, :, ::1] scratch) noexcept:
        cdef double* covariance = &scratch[0, 0, 0]
        cdef double* work = &scratch[1, 0, 0]
        cdef Py_ssize_t n = self.n, k, m, i
        cdef double variance
        for k in range(self.knots):
            memcpy(covariance, &predicted[k, 0, 0], n * n * sizeof(double))
            for m in range(self.measurements):
                if variances[k, m] == INFINITY:
                    continue
                combine(work, &self.rows[k, m, 0], covariance, n, n)
                variance = variances[k, m]
                for i in range(n):
                    variance += self.rows[k, m, i] * work[i]
                add_row(&self.gains[k, m, 0], 1 / variance, work, n)
                add_outer(covariance, -1, &self.gains[k, m, 0], work, n, n)
                self.weights[k, m] = 1 / sqrt(variance)
            if k + 1 < self.knots:
                add_congruent(&predicted[k + 1, 0, 0], &self.transitions[k, 0, 0], covariance, work, n, False)

    @property
    def log_determinant(self):
        """Of the covariance of all the measurements."""
        weights = np.asarray(self.weights)
        return -2 * float(np.log(weights[weights != 0]).sum())

    def whiten(self, data, jumps):
        """The innovations over their sigmas, and the predicted states."""
        cdef Py_ssize_t n = self.n, width = data.shape[2], k, m, j
        if data.shape != (self.knots, self.measurements, width) or jumps.shape != (self.knots, n, width):
            raise ValueError("the columns do not fit the filter")
        cdef double[:, :, ::1] whitened = np.array(data, order="C"), predicted = np.array(jumps, order="C")
        cdef double[:, ::1] state = np.empty((n, width))
        cdef double[::1] expected = np.empty(width)
        for k in range(self.knots):
            memcpy(&state[0, 0], &predicted[k, 0, 0], n * width * sizeof(double))
            for m in range(self.measurements):
                if self.weights[k, m] != 0:
                    combine(&expected[0], &self.rows[k, m, 0], &state[0, 0], n, width)
                    add_row(&whitened[k, m, 0], -1, &expected[0], width)
                    add_outer(&state[0, 0], 1, &self.gains[k, m, 0], &whitened[k, m, 0], n, width)
                for j in range(width):
                    whitened[k, m, j] *= self.weights[k, m]
            if k + 1 < self.knots:
                add_product(&predicted[k + 1, 0, 0], &self.transitions[k, 0, 0], &state[0, 0], n, width,
                            False)
        return np.asarray(whitened), np.asarray(predicted)

    def adjoints(self, const double[:, :, ::1] whitened):
        """r, such that a smoothed state is the predicted one plus P r."""
        cdef Py_ssize_t n = self.n, width = whitened.shape[2], k, m
        if whitened.shape[0] != self.knots or whitened.shape[1] != self.measurements:
            raise ValueError("the columns do not fit the filter")
        cdef double[:, :, ::1] r = np.zeros((self.knots, n, width))
        cdef double[::1] excess = np.empty(width)
        for k in reversed(range(self.knots)):
            if k + 1 < self.knots:
                add_product(&r[k, 0, 0], &self.transitions[k, 0, 0], &r[k + 1, 0, 0], n, width, True)
            for m in reversed(range(self.measurements)):
                if self.weights[k, m] != 0:
                    combine(&excess[0], &self.gains[k, m, 0], &r[k, 0, 0], n, width)
                    add_row(&excess[0], -self.weights[k, m], &whitened[k, m, 0], width)
                    add_outer(&r[k, 0, 0], -1, &self.rows[k, m, 0], &excess[0], n, width)
        return np.asarray(r)

    def informations(self):
        """N, the covariance of r. A smoothed covariance is P - P N P."""
        cdef Py_ssize_t n = self.n, k, m, i
        cdef double[:, :, ::1] information = np.zeros((self.knots, n, n))
        cdef double[:, ::1] work = np.empty((n, n))
        cdef double* here
        cdef const double* row
        cdef double own
        for k in reversed(range(self.knots)):
            here = &information[k, 0, 0]
            if k + 1 < self.knots:
                add_congruent(here, &self.transitions[k, 0, 0], here + n * n, &work[0, 0], n, True)
            for m in reversed(range(self.measurements)):
                row, own = &self.rows[k, m, 0], self.weights[k, m] * self.weights[k, m]
                combine(&work[0, 0], &self.gains[k, m, 0], here, n, n)
                for i in range(n):
                    own += self.gains[k, m, i] * work[0, i]
                add_outer(here, -1, row, &work[0, 0], n, n)
                add_outer(here, -1, &work[0, 0], row, n, n)
                add_outer(here, own, row, row, n, n)
        return np.asarray(information)
