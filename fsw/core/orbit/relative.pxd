# Relative motion about a Keplerian orbit of any eccentricity, in the chaser's turning axes. Linearised
# about a circular orbit, these are Hill's equations.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport Matrix, accumulate, copy, set_identity
from fsw.core.math.vector cimport Vec, cross, dot, load, norm, scale, store
from fsw.core.orbit.earth cimport MU, State
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE

cdef enum:
    RELATIVE_STEP_S = 10
    MAX_RELATIVE_STEPS = 60

cdef enum:  # What is integrated: six relative states, the chaser's own radial motion, six tangents of six.
    RADIUS = 6
    CLIMB = 7
    TANGENTS = 8
    INTEGRATED = 44


cdef struct Reference:
    # The chaser's orbit at one instant.
    double radius
    double rate
    double rate_change
    double gradient  # mu / radius³


ctypedef void (*Equations)(const Reference* orbit, const double* state, double* rates,
                           int tangents) noexcept nogil


cdef inline void frame_terms(const Reference* orbit, const double* state, Vec pull,
                             double* rates) noexcept nogil:
    """Coriolis, Euler and centrifugal accelerations, added to the difference in gravity."""
    cdef double w = orbit.rate
    copy(&state[RADIAL_RATE], rates, 3)
    rates[RADIAL_RATE] = (pull.x + 2 * w * state[ALONG_RATE] + orbit.rate_change * state[ALONG]
                          + w * w * state[RADIAL])
    rates[ALONG_RATE] = (pull.y - 2 * w * state[RADIAL_RATE] - orbit.rate_change * state[RADIAL]
                         + w * w * state[ALONG])
    rates[CROSS_RATE] = pull.z


cdef inline void linear_rates(const Reference* orbit, const double* state, double* rates) noexcept nogil:
    """Evaluate the linearised equations of relative motion (Grzymisch et al., Eq. 16)."""
    cdef Vec tide = Vec(2 * state[RADIAL], -state[ALONG], -state[CROSS])
    frame_terms(orbit, state, scale(orbit.gradient, tide), rates)


cdef inline void linear_equations(const Reference* orbit, const double* state, double* rates,
                                  int tangents) noexcept nogil:
    cdef int j
    linear_rates(orbit, state, rates)
    for j in range(tangents):
        linear_rates(orbit, &state[TANGENTS + 6 * j], &rates[TANGENTS + 6 * j])


cdef inline void two_body_equations(const Reference* orbit, const double* state, double* rates,
                                    int tangents) noexcept nogil:
    """Evaluate the nonlinear equations (Lovell and Lee, Eq. 2 to 4), for a chaser's orbit of any shape."""
    cdef Vec target = Vec(orbit.radius + state[RADIAL], state[ALONG], state[CROSS])
    cdef double inverse_square = 1 / dot(target, target)
    cdef double gradient = MU * inverse_square * sqrt(inverse_square)
    cdef Vec pull = scale(-gradient, target), nudge
    cdef double stretch
    cdef int j
    pull.x += orbit.gradient * orbit.radius
    frame_terms(orbit, state, pull, rates)
    for j in range(tangents):
        nudge = load(&state[TANGENTS + 6 * j])
        stretch = 3 * inverse_square * dot(target, nudge)
        pull = Vec(stretch * target.x - nudge.x, stretch * target.y - nudge.y, stretch * target.z - nudge.z)
        frame_terms(orbit, &state[TANGENTS + 6 * j], scale(gradient, pull), &rates[TANGENTS + 6 * j])


cdef inline void all_rates(Equations equations, double momentum, const double* state, double* rates,
                           int tangents) noexcept nogil:
    cdef double inverse = 1 / state[RADIUS]
    cdef double rate = momentum * inverse * inverse
    cdef Reference orbit = Reference(
        state[RADIUS], rate, -2 * rate * state[CLIMB] * inverse, MU * inverse * inverse * inverse)
    equations(&orbit, state, rates, tangents)
    rates[RADIUS] = state[CLIMB]
    rates[CLIMB] = (rate * rate - orbit.gradient) * state[RADIUS]


cdef inline void runge_kutta(Equations equations, double momentum, double dt, double* state,
                             int tangents) noexcept nogil:
    cdef int count = TANGENTS + 6 * tangents
    cdef double start[INTEGRATED]
    cdef double trial[INTEGRATED]
    cdef double rates[INTEGRATED]
    cdef int stage, i
    copy(state, start, count)
    for stage in range(4):
        all_rates(equations, momentum, &trial[0] if stage else &start[0], rates, tangents)
        accumulate(state, dt / 3 if stage == 1 or stage == 2 else dt / 6, rates, count)
        for i in range(count if stage < 3 else 0):
            trial[i] = start[i] + (dt if stage == 2 else dt / 2) * rates[i]


cdef inline void integrate(Equations equations, State chaser, double dt, double* relative,
                           Matrix* transition) noexcept nogil:
    """Advance a relative state and, unless it is NULL, give the Jacobian of the whole interval."""
    cdef int steps = 1 + <int>min(fabs(dt) / (RELATIVE_STEP_S + 1e-6), <double>MAX_RELATIVE_STEPS)
    cdef double momentum = norm(cross(chaser.position, chaser.velocity))
    cdef double state[INTEGRATED]
    cdef int i, j, _
    copy(relative, state, 6)
    state[RADIUS] = norm(chaser.position)
    state[CLIMB] = dot(chaser.position, chaser.velocity) / state[RADIUS]
    if transition != NULL:
        set_identity(transition)
        copy(transition.at[0], &state[TANGENTS], 36)
    for _ in range(steps):
        runge_kutta(equations, momentum, dt / steps, state, 0 if transition == NULL else 6)
    copy(state, relative, 6)
    if transition != NULL:
        for i in range(6):
            for j in range(6):
                transition.at[i][j] = state[TANGENTS + 6 * j + i]


cdef inline Vec free_acceleration(State chaser, double rate, Vec position, Vec velocity) noexcept nogil:
    cdef double radius = norm(chaser.position)
    cdef double rate_change = -2 * rate * dot(chaser.position, chaser.velocity) / square(radius)
    cdef Reference orbit = Reference(radius, rate, rate_change, MU / (radius * radius * radius))
    cdef double state[6]
    cdef double rates[6]
    store(position, state)
    store(velocity, &state[3])
    linear_rates(&orbit, state, rates)
    return load(&rates[3])
