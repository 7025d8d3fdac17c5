"""The motion of a spacecraft about a moving origin, under J2 and tables of all the smaller forces."""

from libc.math cimport floor, sqrt
from libc.string cimport memset

import numpy as np

from gse.astro.field import MU as _MU

cdef double MU = _MU

cdef enum:
    MOST_COLUMNS = 16


cdef struct Stage:  # What acts at one instant.
    double acceleration[3]
    double gradient[3][3]
    double shapes[MOST_COLUMNS][3]


cdef void add_gravity(const double* place, double j2_area, double sign, double* total) noexcept nogil:
    cdef double inverse = 1 / (place[0] * place[0] + place[1] * place[1] + place[2] * place[2])
    cdef double central = -sign * MU * inverse * sqrt(inverse), oblate = 1.5 * j2_area * inverse
    cdef double common = central * (1 + oblate * (1 - 5 * place[2] * place[2] * inverse))
    total[0] += common * place[0]
    total[1] += common * place[1]
    total[2] += (common + 2 * central * oblate) * place[2]


cdef void find_gradient(const double* place, double j2_area, double[3][3] gradient) noexcept nogil:
    cdef double inverse = 1 / (place[0] * place[0] + place[1] * place[1] + place[2] * place[2])
    cdef double central = -MU * inverse * sqrt(inverse), oblate = 1.5 * j2_area * inverse
    cdef double polar = place[2] * place[2] * inverse
    cdef double outer = central * inverse * (oblate * (35 * polar - 5) - 3)
    cdef double mixed = -10 * central * oblate * inverse * place[2]
    cdef int i, j
    for i in range(3):
        for j in range(3):
            gradient[i][j] = outer * place[i] * place[j]
        gradient[i][i] += central * (1 + oblate * (1 - 5 * polar))
    for i in range(3):
        gradient[i][2] += mixed * place[i]
        gradient[2][i] += mixed * place[i]
    gradient[2][2] += 2 * central * oblate


cdef class Motion:
    """A state is the offset from the origin, its rate, and one steady amplitude for each shape of force.

    The tables have a row for each multiple of `step_s`. With no `origins`, the origin is the Earth's centre.
    """

    cdef const double[:, ::1] origins, pushes
    cdef const double[:, :, ::1] shapes
    cdef double step_s, j2_area
    cdef int size
    cdef bint relative

    def __init__(self, double step_s, double j2_area, origins, pushes, shapes):
        self.step_s, self.j2_area, self.relative = step_s, j2_area, origins is not None
        self.pushes, self.shapes = np.ascontiguousarray(pushes), np.ascontiguousarray(shapes)
        self.origins = np.ascontiguousarray(origins) if self.relative else np.zeros((len(pushes), 6))
        self.size = 6 + shapes.shape[1]
        if not (len(shapes) == len(self.origins) == len(pushes) > 1 and self.size <= MOST_COLUMNS):
            raise ValueError("the tables do not fit each other")

    def propagate(self, states, starts_s, ends_s):
        """Each state at its own end, and the derivative of that by the state at its start."""
        moved, transitions = np.array(states, order="C"), np.zeros((len(states), self.size, self.size))
        if moved.shape[1] != self.size or not len(moved) == len(starts_s) == len(ends_s):
            raise ValueError("the states do not fit the times or the tables")
        cdef double[:, ::1] state = moved
        cdef double[:, :, ::1] transition = transitions
        cdef const double[:] start = starts_s, end = ends_s
        cdef Py_ssize_t row
        for row in range(state.shape[0]):
            self.coast(&state[row, 0], &transition[row, 0, 0], start[row], end[row])
        return moved, transitions

    cdef void coast(self, double* state, double* transition, double time_s, double end_s) noexcept nogil:
        """Steps end on the tables' rows, between which the forces are straight lines."""
        cdef Py_ssize_t last = self.pushes.shape[0] - 2, i
        cdef Py_ssize_t row = <Py_ssize_t>min(max(floor(time_s / self.step_s), 0), last)
        cdef double until_s
        for i in range(self.size):
            transition[i * self.size + i] = 1
        while time_s < end_s:
            until_s = end_s if row == last else min((row + 1) * self.step_s, end_s)
            self.step(state, transition, row, time_s / self.step_s - row, until_s - time_s)
            time_s, row = until_s, row + 1

    cdef void evaluate(self, Py_ssize_t row, double x, const double* offset, const double* state,
                       Stage* stage) noexcept nogil:
        """At the share `x` of the way to the next row. The origin follows Hermite's cubic."""
        cdef const double* before = &self.origins[row, 0]
        cdef const double* after = &self.origins[row + 1, 0]
        cdef double place[3]
        cdef double y = 1 - x
        cdef int i, j
        for i in range(3):
            place[i] = before[i] + x * x * (3 - 2 * x) * (after[i] - before[i])
            place[i] += self.step_s * x * y * (y * before[3 + i] - x * after[3 + i])
            stage.acceleration[i] = y * self.pushes[row, i] + x * self.pushes[row + 1, i]
            for j in range(6, self.size):
                stage.shapes[j][i] = y * self.shapes[row, j - 6, i] + x * self.shapes[row + 1, j - 6, i]
                stage.acceleration[i] += state[j] * stage.shapes[j][i]
        memset(stage.shapes, 0, 6 * sizeof(stage.shapes[0]))
        if self.relative:
            add_gravity(place, self.j2_area, -1, stage.acceleration)
        for i in range(3):
            place[i] += offset[i]
        add_gravity(place, self.j2_area, 1, stage.acceleration)
        find_gradient(place, self.j2_area, stage.gradient)

    cdef void step(self, double* state, double* transition, Py_ssize_t row, double x,
                   double h) noexcept nogil:
        """Nyström's rule of the fourth order, on the state and then on each column of its derivative."""
        cdef Stage first, middle, last
        cdef double place[3]
        cdef double column[6]
        cdef int i, j
        self.evaluate(row, x, state, state, &first)
        halfway(state, first.acceleration, h, place)
        self.evaluate(row, x + 0.5 * h / self.step_s, place, state, &middle)
        whole_way(state, middle.acceleration, h, place)
        self.evaluate(row, x + h / self.step_s, place, state, &last)
        advance(state, first.acceleration, middle.acceleration, last.acceleration, h)
        for j in range(self.size):
            for i in range(6):
                column[i] = transition[i * self.size + j]
            respond(&first, j, column)
            halfway(column, first.acceleration, h, place)
            respond(&middle, j, place)
            whole_way(column, middle.acceleration, h, place)
            respond(&last, j, place)
            advance(column, first.acceleration, middle.acceleration, last.acceleration, h)
            for i in range(6):
                transition[i * self.size + j] = column[i]


cdef inline void respond(Stage* stage, int column, const double* offset) noexcept nogil:
    """Replace the stage's acceleration by that of a column of the derivative."""
    cdef int i
    for i in range(3):
        stage.acceleration[i] = stage.shapes[column][i] + (
            stage.gradient[i][0] * offset[0] + stage.gradient[i][1] * offset[1]
            + stage.gradient[i][2] * offset[2])


cdef inline void halfway(const double* state, const double* first, double h, double* place) noexcept nogil:
    cdef int i
    for i in range(3):
        place[i] = state[i] + h * (0.5 * state[3 + i] + 0.125 * h * first[i])


cdef inline void whole_way(const double* state, const double* middle, double h, double* place) noexcept nogil:
    cdef int i
    for i in range(3):
        place[i] = state[i] + h * (state[3 + i] + 0.5 * h * middle[i])


cdef inline void advance(double* state, const double* first, const double* middle, const double* last,
                         double h) noexcept nogil:
    cdef int i
    for i in range(3):
        state[i] += h * (state[3 + i] + h / 6 * (first[i] + 2 * middle[i]))
        state[3 + i] += h / 6 * (first[i] + 4 * middle[i] + last[i])
