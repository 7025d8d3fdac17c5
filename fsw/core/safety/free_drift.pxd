# A free-drift trajectory: a target's relative motion if neither spacecraft thrusts, with its covariance.
#
# It is initialised from a navigation solution, and after that only the chaser's own Δv changes it. It takes
# in no measurement, so a sensor that fails later cannot corrupt it. The motion is linear about a Keplerian
# ellipse (orbit/eccentric.pxd), in curvilinear coordinates, and is held as six constants of integration.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport Matrix, Vec, clear, copy, dot, inverted, load, norm, seconds, square, transform
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.eccentric cimport Kepler, kepler_of, state_matrix
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, RADIAL, RADIAL_RATE
from fsw.core.tracking.solution cimport add_spread, transform_covariance
from relnav_codec cimport Settings

cdef extern from *:
    # Errors of position that the filters' covariances leave out. A sensor can be off by milliradians without
    # failing its gate, out to the LIDAR's reach. J2 bends the trajectory by a small share of the range.
    const double UNNOTICED_RAD "2e-3"
    const double UNNOTICED_REACH_M "2000.0"
    const double OBLATENESS_SHARE "5e-4"


cdef struct FreeDrift:
    bint known
    int64_t epoch_ns
    Kepler orbit
    double constants[6]
    double covariance[21]  # Of the constants: the lower triangle, row by row.
    double drag_sigma  # In m/s², of a constant along-track acceleration from the epoch on.
    double noise  # White acceleration, in m/s^1.5.


cdef inline void add_effect(FreeDrift* drift, const Matrix* to_constants, int component,
                            double variance) noexcept nogil:
    """Add an independent error in one component of the relative state to the covariance."""
    cdef double effect[6]
    cdef int i
    for i in range(6):
        effect[i] = to_constants.at[i][component]
    add_spread(drift.covariance, variance, effect)


cdef inline Matrix constants_matrix(const FreeDrift* drift, int64_t time_ns) noexcept nogil:
    """The matrix from the relative state at this time to the constants."""
    cdef Matrix m = state_matrix(&drift.orbit, seconds(time_ns - drift.epoch_ns))
    return inverted(&m)


cdef inline void initialise_drift(FreeDrift* drift, int64_t time_ns, State chaser, const double* relative,
                                  const double* covariance) noexcept nogil:
    """The covariance may be NULL, for a state that is exact."""
    cdef double radius = norm(chaser.position), distance = norm(load(relative))
    cdef double curved[6]
    cdef int axis
    drift.known, drift.epoch_ns, drift.orbit = True, time_ns, kepler_of(chaser)
    cdef Matrix to_constants = constants_matrix(drift, time_ns)
    copy(relative, curved, 6)
    curved[RADIAL] += 0.5 * square(relative[ALONG]) / radius
    curved[RADIAL_RATE] += relative[ALONG] * relative[ALONG_RATE] / radius
    transform(&to_constants, curved, drift.constants)
    clear(drift.covariance, 21)
    if covariance != NULL:
        transform_covariance(&to_constants, covariance, drift.covariance)
    cdef double unmodelled = UNNOTICED_RAD * min(distance, UNNOTICED_REACH_M) + OBLATENESS_SHARE * distance
    for axis in range(3):
        add_effect(drift, &to_constants, axis, square(unmodelled))


cdef inline void add_burn(FreeDrift* drift, int64_t time_ns, Vec delta_v, double variance) noexcept nogil:
    """Apply an impulse of the chaser, in RTN axes, whose error has this variance on each axis."""
    cdef Matrix to_constants = constants_matrix(drift, time_ns)
    cdef int i
    for i in range(6):
        drift.constants[i] -= dot(load(&to_constants.at[i][RADIAL_RATE]), delta_v)
    for i in range(RADIAL_RATE, 6):
        add_effect(drift, &to_constants, i, variance)


cdef inline double execution_sigma(const Settings* settings, double delta_v) noexcept nogil:
    return delta_v * sqrt(square(settings.thrust_scale_error) + square(settings.thrust_pointing_error_rad))


cdef inline void drift_state(const FreeDrift* drift, int64_t time_ns, double* relative) noexcept nogil:
    cdef Matrix m = state_matrix(&drift.orbit, seconds(time_ns - drift.epoch_ns))
    transform(&m, drift.constants, relative)
