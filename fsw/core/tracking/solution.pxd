# The navigation solution: all that guidance, the safety monitor and the ground may know of a track, whichever
# filter gave it. Relative states are the target's less the chaser's, in the chaser's RTN axes.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport PI, Angle, Matrix, accumulate, all_finite, clear, column_start, copy, inner, load
from fsw.core.math cimport norm
from fsw.core.math cimport seconds, sincos, store, unit
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE, Frame
from relnav_codec cimport Settings

cdef enum:
    NO_TRACK = -1  # In the place of an index.

cdef extern from *:
    const double NEAREST_TARGET_M "1.0"
    const double FARTHEST_TARGET_M "1e8"
    const double INTERVAL_SIGMAS "3.0"  # The interval holds the range with a probability of 99.7 %.
    # The most for a LIDAR's velocity sigma: a glideslope's last speed.
    const double CONVERGED_SPEED_MPS "0.05"
    const double FLAT_ORBIT_SHARE "0.01"  # See `is_crossing_the_plane`.
    const double THRUST_SLACK "1.5"  # Hysteresis: thrust goes on up to this many times `converged_sigma`.


cdef struct Solution:
    bint valid
    bint disputed  # The gate has rejected the camera for half of `divergence_s`.
    bint manoeuvring  # The target has manoeuvred, and the camera filter has not settled since.
    bint on_probation  # The camera filter has diverged repeatedly, and too lately to be trusted.
    int filter
    int64_t time_ns
    double state[6]
    double covariance[21]  # The lower triangle, row by row.
    double range_low  # The ends of the range's interval.
    double range_high
    int hypotheses  # How many hypotheses of a Gaussian-sum bank it rests on, or one.
    float age_s  # Since the last measurement that was fused.
    double camera_bias_rad[2]
    double drag_mps2
    double clock_offset_s


cdef struct LidarStatus:
    bint running
    bint settled  # It has fused enough samples to be trusted.
    bint refused  # Its last trial failed the gate.


cdef struct RangeStatus:
    # The check of the LIDAR's range against its bearings.
    const Solution* solution  # From the bearings alone. It is NULL while the check is not running.
    double age_s
    double gain  # The LIDAR's range over that from the bearings.
    double sigma  # Of the gain, without the thrust's error of scale.


cdef struct TrackStatus:
    const Solution* solution
    int number
    bint chosen
    bint on_lidar  # The solution is the LIDAR filter's.
    bint stale
    bint disputed  # Its sensor has jumped, and keeps failing the gate.
    bint off_course  # The LIDAR has shown motion that was not predicted.
    LidarStatus lidar


cdef struct Geometry:
    # The chaser and the chosen target at the time of this cycle.
    int64_t time_ns
    State chaser
    Frame frame
    double relative[6]
    double drag_mps2  # The target's along-track acceleration less the chaser's.


cdef inline int chosen_first(int chosen, int rank) noexcept nogil:
    """The index at this rank, in an order that starts with the chosen track. It is its own inverse."""
    return chosen if rank == 0 else 0 if rank == chosen else rank


cdef inline double relative_variance(const double* covariance, const double* partials) noexcept nogil:
    """partials' P partials, for a lower triangle of six rows."""
    cdef double total = 0
    cdef int i, j
    for i in range(6):
        for j in range(i + 1):
            total += (1 if i == j else 2) * partials[i] * partials[j] * covariance[column_start(i) + j]
    return total


cdef inline void add_spread(double* covariance, double variance, const double* direction) noexcept nogil:
    """Add a variance along one direction of the state."""
    cdef int i
    for i in range(6):
        accumulate(&covariance[column_start(i)], variance * direction[i], direction, i + 1)


cdef inline void times_covariance(const double* covariance, const double* vector,
                                  double* result) noexcept nogil:
    cdef int i
    for i in range(6):
        result[i] = inner(&covariance[column_start(i)], vector, i + 1)
        accumulate(result, vector[i], &covariance[column_start(i)], i)


cdef inline void transform_covariance(const Matrix* jacobian, const double* covariance,
                                      double* result) noexcept nogil:
    cdef double row[6]
    cdef int i, j
    for i in range(6):
        times_covariance(covariance, jacobian.at[i], row)
        for j in range(i + 1):
            result[column_start(i) + j] = inner(row, jacobian.at[j], 6)


cdef inline double range_of(const Solution* solution) noexcept nogil:
    return norm(load(solution.state))


cdef inline void extrapolate(const Solution* solution, int64_t time_ns, double* relative) noexcept nogil:
    """At constant velocity, which is good enough over part of a major cycle."""
    copy(solution.state, relative, 6)
    accumulate(relative, seconds(time_ns - solution.time_ns), &solution.state[RADIAL_RATE], 3)


cdef inline double variance_in(const Solution* solution, int component) noexcept nogil:
    return solution.covariance[column_start(component) + component]


cdef inline double position_sigma(const Solution* solution) noexcept nogil:
    return sqrt(variance_in(solution, RADIAL) + variance_in(solution, ALONG) + variance_in(solution, CROSS))


cdef inline double velocity_sigma(const Solution* solution) noexcept nogil:
    return sqrt(variance_in(solution, RADIAL_RATE) + variance_in(solution, ALONG_RATE)
                + variance_in(solution, CROSS_RATE))


cdef inline double range_sigma(const Solution* solution) noexcept nogil:
    cdef double sight[6]
    clear(sight, 6)
    store(unit(load(solution.state)), sight)
    return sqrt(relative_variance(solution.covariance, sight))


cdef inline void set_normal_interval(Solution* solution) noexcept nogil:
    cdef double reach = INTERVAL_SIGMAS * range_sigma(solution)
    solution.range_low, solution.range_high = max(range_of(solution) - reach, 0.0), range_of(solution) + reach
    solution.hypotheses = 1


cdef inline void validate(Solution* solution) noexcept nogil:
    solution.valid = (all_finite(solution.state, 6) and all_finite(solution.covariance, 21)
                      and 0 < range_of(solution) < FARTHEST_TARGET_M)


cdef inline bint has_small_covariance(const TrackStatus* track, const Settings* settings,
                                      double slack) noexcept nogil:
    cdef const Solution* solution = track.solution
    if not solution.valid:
        return False
    if track.on_lidar and not (
            track.lidar.running and track.lidar.settled
            and velocity_sigma(solution) < slack * CONVERGED_SPEED_MPS):
        return False
    return position_sigma(solution) < slack * settings.converged_sigma * range_of(solution)


cdef inline bint is_converged(const TrackStatus* track, const Settings* settings,
                              double slack) noexcept nogil:
    """True if it is good enough to steer by."""
    return has_small_covariance(track, settings, slack) and (
        track.on_lidar or not (track.solution.manoeuvring or track.solution.on_probation))


cdef inline bint is_crossing_the_plane(const Solution* solution, double rate, double ahead_s,
                                       double phase_rad) noexcept nogil:
    """True if the cross-track oscillation will be within this phase of zero, or is too small a share of the
    range to protect the chaser. Both are ratios, which bearings give without the range."""
    cdef Angle turn = sincos(rate * ahead_s)
    cdef double now = solution.state[CROSS], swing = solution.state[CROSS_RATE] / rate
    cdef double offset = fabs(now * turn.cos + swing * turn.sin)
    cdef double amplitude = fabs(swing * turn.cos - now * turn.sin)
    return (offset < phase_rad * amplitude
            or offset + amplitude < phase_rad * FLAT_ORBIT_SHARE * range_of(solution))


cdef inline bint is_drift_known(const Solution* solution, const Settings* settings, double orbit_rate,
                                double slack) noexcept nogil:
    """True if the along-track drift over the next orbit is known as well as the position must be."""
    cdef double partials[6]
    clear(partials, 6)
    partials[RADIAL], partials[ALONG_RATE] = 12 * PI, 6 * PI / orbit_rate  # Clohessy-Wiltshire's drift.
    cdef double sigma = sqrt(relative_variance(solution.covariance, partials))
    return sigma < slack * settings.converged_sigma * range_of(solution)
