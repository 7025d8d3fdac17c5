# The Earth's gravity and atmosphere, and the propagation of an orbit. Constants are EGM2008's.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport exp
from fsw.core.math.vector cimport Axes, Vec, add, add_scaled, basis, dot, load, norm, scale, store

cdef extern from *:
    const double MU "3.986004415e14"
    const double EARTH_RADIUS "6378136.3"
    const double EARTH_RATE "7.292115146706979e-5"
    const double J2 "1.08262617e-3"
    const double J4 "(-1.6198976e-6)"
    const double J6 "5.4066658e-7"
    const double LOW_ORBIT_RATE "8.2e-4"  # This is the mean motion at a height of 2,000 km, in rad/s.
    const double DENSITY_HEIGHT_M "350e3"

cdef enum:
    COAST_STEP_S = 30
    MAX_COAST_S = 3600


cdef struct State:
    Vec position
    Vec velocity


cdef struct Atmosphere:
    double density_kgpm3  # At DENSITY_HEIGHT_M.
    double scale_height_m


cdef inline State load_state(const double* values) noexcept nogil:
    return State(load(values), load(&values[3]))


cdef inline void store_state(State state, double* values) noexcept nogil:
    store(state.position, values)
    store(state.velocity, &values[3])


cdef inline double mean_motion(double semi_major_axis) noexcept nogil:
    return sqrt(MU / semi_major_axis) / semi_major_axis


cdef inline double period_ratio(double rate) noexcept nogil:
    """Return the orbit's period over that at 2,000 km, but at least 1, and 1 if `rate` is unknown (zero)."""
    return max(LOW_ORBIT_RATE / rate, 1.0) if rate > 0 else 1


cdef inline Vec gravity(Vec position, double j2) noexcept nogil:
    cdef double inverse_square = 1 / dot(position, position)
    cdef double central = MU * norm(position) * (inverse_square * inverse_square)  # Sqrt overlaps division.
    cdef double bulge = 1.5 * j2 * EARTH_RADIUS * EARTH_RADIUS * inverse_square
    cdef double radial = -central * (1 + bulge * (1 - 5 * position.z * position.z * inverse_square))
    return add(scale(radial, position), Vec(0, 0, -2 * central * bulge * position.z))


cdef inline Axes gravity_gradient(Vec position, double j2) noexcept nogil:
    """The rows of the symmetric matrix d gravity / d position (Okasha and Newman, Table 3)."""
    cdef double inverse_radius = 1 / norm(position)
    cdef Vec up = scale(inverse_radius, position)
    cdef double central = MU * inverse_radius * inverse_radius * inverse_radius
    cdef double bulge = 1.5 * j2 * central * EARTH_RADIUS * EARTH_RADIUS * inverse_radius * inverse_radius
    cdef double isotropic = -central - bulge * (1 - 5 * up.z * up.z)
    cdef double mixed = 10 * bulge * up.z
    cdef Vec along_up = add(scale(3 * central - bulge * (35 * up.z * up.z - 5), up), Vec(0, 0, mixed))
    return Axes(add_scaled(scale(isotropic, basis(0)), up.x, along_up),
                add_scaled(scale(isotropic, basis(1)), up.y, along_up),
                add_scaled(add_scaled(Vec(0, 0, isotropic - 2 * bulge), up.z, along_up), mixed, up))


cdef inline Vec drag(State state, double ballistic_m2pkg, Atmosphere atmosphere) noexcept nogil:
    """Return the drag of an exponential atmosphere that does not rotate (Okasha and Newman, Table 1)."""
    cdef double height = norm(state.position) - EARTH_RADIUS
    cdef double density = atmosphere.density_kgpm3 * exp(
        (DENSITY_HEIGHT_M - height) / atmosphere.scale_height_m)
    return scale(-0.5 * density * ballistic_m2pkg * norm(state.velocity), state.velocity)


cdef inline State coast_step(State start, double dt, double j2) noexcept nogil:
    """Nystrom's fourth-order step, which needs three evaluations where Runge-Kutta needs four."""
    cdef Vec first = gravity(start.position, j2)
    cdef Vec halfway = add_scaled(add_scaled(start.position, 0.5 * dt, start.velocity), dt * dt / 8, first)
    cdef Vec second = gravity(halfway, j2)
    cdef Vec straight = add_scaled(start.position, dt, start.velocity)
    cdef Vec third = gravity(add_scaled(straight, 0.5 * dt * dt, second), j2)
    return State(add_scaled(straight, dt * dt / 6, add_scaled(first, 2, second)),
                 add_scaled(start.velocity, dt / 6, add_scaled(add(first, third), 4, second)))


cdef inline State coast(State state, double dt, double j2) noexcept nogil:
    """Propagate forwards or backwards. Beyond MAX_COAST_S the steps lengthen, to keep the work bounded."""
    if dt == 0:
        return state
    cdef int steps = 1 + <int>(min(fabs(dt), <double>MAX_COAST_S) / COAST_STEP_S)
    cdef int _
    for _ in range(steps):
        state = coast_step(state, dt / steps, j2)
    return state
