# Linear relative motion about a Kepler orbit of any eccentricity, in closed form (Yamanaka and Ankersen).

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from fsw.core.math.elementary cimport PI, Angle, angle_sum, atan2, sincos, square, wrap
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport dot, norm
from fsw.core.orbit.earth cimport MU, State, mean_motion
from fsw.core.orbit.elements cimport KEPLER_ITERATIONS, semi_major_axis
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE

cdef enum:  # In metres: the oscillation in the plane, half of δa, the along-track offset, the one across.
    SINE, COSINE, DRIFT, LEAD, CROSS_SINE, CROSS_COSINE


cdef struct Kepler:
    double rate  # The mean motion.
    double eccentricity
    double anomaly  # The mean one, at time zero.


cdef struct Phase:
    Angle anomaly  # The true one.
    double rho  # 1 + e cos(anomaly)
    double over_rho
    double secular  # n t / (1 - e²)^1.5, the integral of the true anomaly's rate over rho².
    double secular_rate


cdef inline Kepler kepler_of(State state) noexcept nogil:
    cdef double a = semi_major_axis(state)
    cdef double e_cos = 1 - norm(state.position) / a
    cdef double e_sin = dot(state.position, state.velocity) / sqrt(MU * a)
    return Kepler(mean_motion(a), sqrt(square(e_cos) + square(e_sin)), atan2(e_sin, e_cos) - e_sin)


cdef inline Phase phase_at(const Kepler* orbit, double time) noexcept nogil:
    cdef double e = orbit.eccentricity, mean = wrap(orbit.anomaly + orbit.rate * time), step
    cdef double eccentric = mean if e < 0.5 else PI if mean > 0 else -PI
    cdef Angle angle = sincos(eccentric)
    cdef int _
    for _ in range(KEPLER_ITERATIONS):
        step = (mean - eccentric + e * angle.sin) / (1 - e * angle.cos)
        if fabs(step) < 1e-5:
            break
        eccentric, angle = eccentric + step, angle_sum(angle, sincos(step))
    cdef double eta = sqrt(1 - e * e), radius = 1 - e * angle.cos
    cdef double secular_rate = orbit.rate / (eta * eta * eta)
    return Phase(Angle(eta * angle.sin / radius, (angle.cos - e) / radius), eta * eta / radius,
                 radius * (1 / (eta * eta)), secular_rate * time, secular_rate)


cdef inline void fill_position_rows(const Kepler* orbit, const Phase* phase, Matrix* m) noexcept nogil:
    cdef double sin = phase.anomaly.sin, cos = phase.anomaly.cos, over = phase.over_rho
    memset(m, 0, sizeof(Matrix))
    m.at[RADIAL][SINE], m.at[RADIAL][COSINE] = sin, cos
    m.at[RADIAL][DRIFT] = 2 * over - 3 * orbit.eccentricity * sin * phase.secular
    m.at[ALONG][SINE], m.at[ALONG][COSINE] = cos * (1 + over), -sin * (1 + over)
    m.at[ALONG][DRIFT], m.at[ALONG][LEAD] = -3 * phase.rho * phase.secular, over
    m.at[CROSS][CROSS_SINE], m.at[CROSS][CROSS_COSINE] = sin * over, cos * over


cdef inline Matrix state_matrix(const Kepler* orbit, double time) noexcept nogil:
    """From the constants to relative position and velocity."""
    cdef Phase phase = phase_at(orbit, time)
    cdef double e = orbit.eccentricity, sin = phase.anomaly.sin, cos = phase.anomaly.cos, rho = phase.rho
    cdef double k = phase.secular_rate, turning = k * rho * rho
    cdef Matrix m
    fill_position_rows(orbit, &phase, &m)
    m.at[RADIAL_RATE][SINE], m.at[RADIAL_RATE][COSINE] = turning * cos, -turning * sin
    m.at[RADIAL_RATE][DRIFT] = -e * (k * sin + 3 * turning * cos * phase.secular)
    m.at[ALONG_RATE][SINE] = -sin * (turning + k)
    m.at[ALONG_RATE][COSINE] = -cos * (turning + k) - k * e
    m.at[ALONG_RATE][DRIFT] = 3 * (turning * e * sin * phase.secular - k * rho)
    m.at[ALONG_RATE][LEAD] = k * e * sin
    m.at[CROSS_RATE][CROSS_SINE], m.at[CROSS_RATE][CROSS_COSINE] = k * (cos + e), -k * sin
    return m
