# Camera models in linearised relative orbit elements: the constants of the Clohessy-Wiltshire solution at the
# filter's epoch, in plain, nondimensional and curvilinear form. Equation numbers are Bennett and Schaub's.
#
# A1 and A2 are the cosine and sine amplitudes of the oscillation in the plane. The other four are the radial
# and along-track offsets, and the two cross-track amplitudes. The caller adds the process noise.

from libc.math cimport sqrt
from libc.string cimport memset

from fsw.core.math cimport Angle, Matrix, Step, atan2, copy, inverted, norm, product, set_identity, sincos
from fsw.core.math cimport transform
from fsw.core.orbit.elements cimport state_eccentricity
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, RADIAL, RADIAL_RATE
from fsw.core.orbit.hill cimport A1, A2, solution_matrix
from fsw.core.tracking.model cimport NO_OBJECTION, Model, ReferenceOrbit, age_of
from relnav_codec cimport EVENT_ORBIT_NOT_CIRCULAR


cdef inline void stay(const ReferenceOrbit* ref, double dt, double* state, Step* step) noexcept nogil:
    """The elements are constant between manoeuvres."""


cdef inline int objection(const ReferenceOrbit* ref, double* value) noexcept nogil:
    value[0] = state_eccentricity(ref.chaser.state)
    return NO_OBJECTION if value[0] < 0.01 else <int>EVENT_ORBIT_NOT_CIRCULAR


cdef inline void to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                             Matrix* jacobian) noexcept nogil:
    cdef Matrix solution = solution_matrix(ref.epoch_rate, age_of(ref))
    transform(&solution, state, relative)
    if jacobian != NULL:
        jacobian[0] = solution


cdef inline void from_relative(const ReferenceOrbit* ref, const double* relative,
                               double* state) noexcept nogil:
    cdef Matrix solution = solution_matrix(ref.epoch_rate, age_of(ref))
    solution = inverted(&solution)
    transform(&solution, relative, state)


cdef inline void ratios_to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                                    Matrix* jacobian) noexcept nogil:
    """Evaluate Eq. 5 times A1. Bearings cannot observe A1, which is a state only to carry its sigma."""
    cdef double elements[6]
    cdef int i, j
    elements[A1] = state[A1]
    for j in range(A2, 6):
        elements[j] = state[A1] * state[j]
    to_relative(ref, elements, relative, jacobian)
    if jacobian == NULL:
        return
    for i in range(6):
        jacobian.at[i][A1] = relative[i] / state[A1]
        for j in range(A2, 6):
            jacobian.at[i][j] *= state[A1]


cdef inline void ratios_from_relative(const ReferenceOrbit* ref, const double* relative,
                                      double* state) noexcept nogil:
    cdef int j
    from_relative(ref, relative, state)
    for j in range(A2, 6):
        state[j] /= state[A1]


cdef inline Matrix straighten(double radius, const double* curved, double* relative) noexcept nogil:
    """Convert a curvilinear state to a rectilinear one (Eq. 18 and its rate), and return the Jacobian."""
    cdef Angle theta = sincos(curved[ALONG] / radius)
    cdef double stretch = 1 + curved[RADIAL] / radius
    cdef double turning = curved[ALONG_RATE] / radius
    cdef double speed = stretch * curved[ALONG_RATE]
    cdef Matrix m
    copy(curved, relative, 6)
    relative[RADIAL] = (radius + curved[RADIAL]) * theta.cos - radius
    relative[ALONG] = (radius + curved[RADIAL]) * theta.sin
    relative[RADIAL_RATE] = curved[RADIAL_RATE] * theta.cos - speed * theta.sin
    relative[ALONG_RATE] = curved[RADIAL_RATE] * theta.sin + speed * theta.cos
    set_identity(&m)
    m.at[RADIAL][RADIAL] = m.at[RADIAL_RATE][RADIAL_RATE] = theta.cos
    m.at[RADIAL][ALONG] = m.at[RADIAL_RATE][ALONG_RATE] = -stretch * theta.sin
    m.at[ALONG][RADIAL] = m.at[ALONG_RATE][RADIAL_RATE] = theta.sin
    m.at[ALONG][ALONG] = m.at[ALONG_RATE][ALONG_RATE] = stretch * theta.cos
    m.at[RADIAL_RATE][RADIAL], m.at[RADIAL_RATE][ALONG] = -turning * theta.sin, -relative[ALONG_RATE] / radius
    m.at[ALONG_RATE][RADIAL], m.at[ALONG_RATE][ALONG] = turning * theta.cos, relative[RADIAL_RATE] / radius
    return m


cdef inline void curved_to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                                    Matrix* jacobian) noexcept nogil:
    """Evaluate the curvilinear state (Eq. 8), and convert it to a rectilinear one (Eq. 18)."""
    cdef double curved[6]
    cdef Matrix solution
    to_relative(ref, state, curved, &solution)
    cdef Matrix straightening = straighten(norm(ref.chaser.state.position), curved, relative)
    if jacobian != NULL:
        jacobian[0] = product(&straightening, &solution)


cdef inline void curved_from_relative(const ReferenceOrbit* ref, const double* relative,
                                      double* state) noexcept nogil:
    cdef double radius = norm(ref.chaser.state.position)
    cdef double x = radius + relative[RADIAL], y = relative[ALONG]
    cdef double distance = sqrt(x * x + y * y)
    cdef double curved[6]
    copy(relative, curved, 6)
    curved[RADIAL] = distance - radius
    curved[ALONG] = radius * atan2(y, x)
    curved[RADIAL_RATE] = (x * relative[RADIAL_RATE] + y * relative[ALONG_RATE]) / distance
    curved[ALONG_RATE] = radius * (x * relative[ALONG_RATE] - y * relative[RADIAL_RATE]) / (x * x + y * y)
    from_relative(ref, curved, state)


cdef inline Model lroe_model() noexcept nogil:
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.advance = stay
    model.to_relative = to_relative
    model.from_relative = from_relative
    model.objection = objection
    # The states grow with the range, and a LIDAR's range is fused.
    model.proportional = model.takes_range = True
    return model


cdef inline Model nondimensional_model() noexcept nogil:
    """Its ratios do not grow with the range, and it is undefined where A1 is zero. It fuses angles only."""
    cdef Model model = lroe_model()
    model.to_relative = ratios_to_relative
    model.from_relative = ratios_from_relative
    model.proportional = model.takes_range = False
    return model


cdef inline Model curvilinear_model() noexcept nogil:
    """Its states are lengths, as in the plain form, but it fuses angles only."""
    cdef Model model = lroe_model()
    model.to_relative = curved_to_relative
    model.from_relative = curved_from_relative
    model.takes_range = False
    return model
