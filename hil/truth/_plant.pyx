"""Two spacecraft and the chaser's rotation, integrated by Runge-Kutta."""

from libc.math cimport sqrt

cdef enum:  # The state.
    CHASER = 0
    TARGET = 6
    ATTITUDE = 12
    RATE = 16
    STATES = 19

cdef enum:  # The forcing, which is held over a step.
    CHASER_PUSH = 0  # Inertial accelerations.
    TARGET_PUSH = 3
    THRUST = 6  # In body axes.
    TORQUE = 9


cdef void turn(const double* q, double sense, const double* vector, double* result) noexcept nogil:
    """From body to inertial axes for sense 1, and back for -1."""
    cdef double along = q[0] * vector[0] + q[1] * vector[1] + q[2] * vector[2]
    cdef int i, j, k
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        result[i] = ((2 * q[3] * q[3] - 1) * vector[i] + 2 * along * q[i]
                     + 2 * sense * q[3] * (q[j] * vector[k] - q[k] * vector[j]))


cdef class Plant:
    """Works in place on the caller's arrays of 19 states and 12 forcing terms."""

    cdef double[::1] state, forcing
    cdef double mu, j2_area
    cdef double inertia[3]
    cdef bint rotating

    def __init__(self, double[::1] state, double[::1] forcing, double mu, double j2_area, inertia):
        """`j2_area` is J2 times the Earth's radius squared. With no inertia the attitude is left out."""
        if len(state) != STATES or len(forcing) != TORQUE + 3:
            raise ValueError("a plant has 19 states and 12 forcing terms")
        self.state, self.forcing, self.mu, self.j2_area = state, forcing, mu, j2_area
        self.rotating = inertia is not None
        if self.rotating:
            self.inertia = inertia

    cdef void orbit_rates(self, const double* craft, const double* push, double* rates) noexcept nogil:
        cdef double r2 = craft[0] * craft[0] + craft[1] * craft[1] + craft[2] * craft[2]
        cdef double pull = -self.mu / (r2 * sqrt(r2))
        cdef double sine2 = craft[2] * craft[2] / r2
        cdef int i
        for i in range(3):
            rates[i] = craft[3 + i]
            rates[3 + i] = push[i] + pull * craft[i] * (
                1 + self.j2_area / r2 * ((4.5 if i == 2 else 1.5) - 7.5 * sine2))

    cdef void body_rates(self, const double* state, double* rates) noexcept nogil:
        """Euler's equations with the gravity-gradient torque, and the thrust."""
        cdef const double* q = &state[ATTITUDE]
        cdef const double* w = &state[RATE]
        cdef double thrust[3]
        cdef double up[3]
        cdef int i, j, k
        turn(q, 1, &self.forcing[THRUST], thrust)
        turn(q, -1, &state[CHASER], up)
        cdef double r2 = up[0] * up[0] + up[1] * up[1] + up[2] * up[2]
        cdef double gradient = 3 * self.mu / (r2 * r2 * sqrt(r2))
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            rates[CHASER + 3 + i] += thrust[i]
            rates[ATTITUDE + i] = 0.5 * (q[3] * w[i] + q[j] * w[k] - q[k] * w[j])
            rates[RATE + i] = (self.forcing[TORQUE + i] + (self.inertia[k] - self.inertia[j]) * (
                gradient * up[j] * up[k] - w[j] * w[k])) / self.inertia[i]
        rates[ATTITUDE + 3] = -0.5 * (q[0] * w[0] + q[1] * w[1] + q[2] * w[2])

    cdef void rates_at(self, const double* state, double* rates) noexcept nogil:
        self.orbit_rates(&state[CHASER], &self.forcing[CHASER_PUSH], &rates[CHASER])
        self.orbit_rates(&state[TARGET], &self.forcing[TARGET_PUSH], &rates[TARGET])
        if self.rotating:
            self.body_rates(state, rates)

    def advance(self, double duration, int steps):
        cdef double* state = &self.state[0]
        cdef double slopes[4][STATES]
        cdef double trial[STATES]
        cdef double h = duration / steps, size
        cdef int count = STATES if self.rotating else ATTITUDE
        cdef int _, stage, i
        for _ in range(steps):
            self.rates_at(state, slopes[0])
            for stage in range(1, 4):
                for i in range(count):
                    trial[i] = state[i] + (h if stage == 3 else h / 2) * slopes[stage - 1][i]
                self.rates_at(trial, slopes[stage])
            for i in range(count):
                state[i] += h / 6 * (slopes[0][i] + 2 * (slopes[1][i] + slopes[2][i]) + slopes[3][i])
        if self.rotating:
            size = sqrt(state[12] * state[12] + state[13] * state[13] + state[14] * state[14]
                        + state[15] * state[15])
            for i in range(ATTITUDE, RATE):
                state[i] /= size
