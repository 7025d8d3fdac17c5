# The planner's model: mean relative orbital elements under J2 and differential drag, and their errors.
# The elements are the target's less the chaser's, times the semi-major axis.

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math cimport PI, Matrix, Vec, clear, inner, load, scale, seconds, square, store, unit
from fsw.core.orbit.earth cimport J2, State, period_ratio
from fsw.core.orbit.elements cimport DELTA_A, DELTA_LAMBDA, Elements, tilt_from_equator
from fsw.core.orbit.equinoctial cimport elements_between, sense_of
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE, Frame, displaced
from fsw.core.orbit.frames cimport frame_of, from_frame
from fsw.core.orbit.gauss cimport Station, add_impulse_effect, station_at
from fsw.core.orbit.mean cimport Theory, state_to_mean
from fsw.core.orbit.secular cimport Rates, drift_relative, secular_rates
from fsw.core.tracking.solution cimport Solution, range_of, range_sigma, relative_variance, times_covariance
from relnav_codec cimport GRAVITY_J2, MAX_TRACKS, Settings

cdef extern from *:
    const double EQUATORIAL_RAD "0.1"  # Below this tilt the elements count from a fixed axis.
    const double DRAG_CHANGE "0.3"  # The sigma of the drag over the next day, as a share of its estimate.
    const double DRAG_ORBITS "2.0"  # The memory of its mean.


cdef struct Motion:
    # The chaser's mean orbit, about which the relative motion is linear.
    int64_t epoch_ns
    Elements chaser
    double j2
    int sense
    double rate  # Of the argument of latitude.


cdef struct RelativeOrbit:
    double elements[6]
    double drag_mps2
    double scale_sigma  # Of the range, as a share. It is common to all the elements.
    double offset_sigma_m  # Of δa, given the range.
    double vector_sigma_m  # Of the e and i vectors, likewise.
    double drag_sigma_mps2


cdef struct Scene:
    # All that a plan rests on.
    const Settings* settings
    Motion motion
    int count
    RelativeOrbit orbits[MAX_TRACKS]  # The chosen target's first.
    double turn_s  # What the vehicle needs to turn for a burn.


cdef struct MeanDrag:
    int64_t time_ns
    bint on_lidar
    double offset_m  # δa at that time.
    double mps2


cdef inline Theory theory_of(const Motion* motion) noexcept nogil:
    cdef Theory theory
    memset(&theory, 0, sizeof(Theory))
    theory.j2, theory.sense = motion.j2, motion.sense
    theory.second_order, theory.higher_rates = True, motion.j2 != 0
    return theory


cdef inline Motion motion_of(State chaser, const Settings* settings, int64_t now_ns) noexcept nogil:
    cdef Motion motion
    motion.epoch_ns, motion.j2 = now_ns, J2 if <int>settings.gravity == GRAVITY_J2 else 0
    motion.sense = sense_of(chaser) if tilt_from_equator(chaser) < EQUATORIAL_RAD else 0
    cdef Theory theory = theory_of(&motion)
    motion.chaser = state_to_mean(&theory, chaser)
    cdef Rates rates = secular_rates(&theory, &motion.chaser)
    motion.rate = rates.anomaly + rates.perigee
    return motion


cdef inline double period_of(const Motion* motion) noexcept nogil:
    return 2 * PI / motion.rate


cdef inline double variance_given_range(const Solution* solution, int first, double first_factor, int second,
                                        double second_factor) noexcept nogil:
    """Of the sum of two components of the state, each times its factor."""
    cdef double partials[6]
    cdef double sight[6]
    cdef double with_range[6]
    clear(partials, 6)
    clear(sight, 6)
    partials[first], partials[second] = first_factor, second_factor
    store(unit(load(solution.state)), sight)
    times_covariance(solution.covariance, sight, with_range)
    cdef double explained = square(inner(partials, with_range, 6)) / (inner(sight, with_range, 6) + 1e-30)
    return max(relative_variance(solution.covariance, partials) - explained, 0.0)


cdef inline void set_drag(RelativeOrbit* orbit, double drag_mps2, const Motion* motion,
                          const Settings* settings) noexcept nogil:
    """On a high orbit `drag_sigma_mps2` stands for sunlight, which hardly changes δa over a whole orbit."""
    cdef double unknown = settings.drag_sigma_mps2 / period_ratio(motion.rate)
    orbit.drag_mps2 = drag_mps2
    orbit.drag_sigma_mps2 = sqrt(square(unknown) + square(DRAG_CHANGE * drag_mps2))


cdef inline RelativeOrbit relative_orbit_of(const Solution* solution, State chaser, const Motion* motion,
                                            const Settings* settings) noexcept nogil:
    """The errors come from Hill's constants, which are near enough to the elements for that."""
    cdef Theory theory = theory_of(motion)
    cdef Frame frame = frame_of(chaser)
    cdef Elements target = state_to_mean(&theory, displaced(chaser, from_frame(&frame, solution.state)))
    cdef double over_n = 1 / motion.rate
    cdef RelativeOrbit orbit
    elements_between(&motion.chaser, &target, motion.sense, orbit.elements)
    orbit.scale_sigma = range_sigma(solution) / range_of(solution)
    orbit.offset_sigma_m = sqrt(variance_given_range(solution, RADIAL, 4, ALONG_RATE, 2 * over_n))
    orbit.vector_sigma_m = sqrt(max(
        variance_given_range(solution, RADIAL, 3, ALONG_RATE, 2 * over_n),
        variance_given_range(solution, ALONG, 0, RADIAL_RATE, over_n),
        variance_given_range(solution, CROSS, 1, CROSS_RATE, over_n)))
    set_drag(&orbit, solution.drag_mps2, motion, settings)
    return orbit


cdef inline void follow_drag(MeanDrag* drag, const RelativeOrbit* orbit, const Motion* motion, bint on_lidar,
                             int64_t burnt_ns) noexcept nogil:
    """The LIDAR filter's own drag follows the last quarter of an hour, and is too noisy to extrapolate over
    a day. So there the drag is taken from the rate of δa between the burns."""
    cdef double span_s = seconds(motion.epoch_ns - drag.time_ns), memory_s = DRAG_ORBITS * period_of(motion)
    cdef double change_mps = 0.5 * motion.rate * (orbit.elements[DELTA_A] - drag.offset_m)
    if span_s > memory_s:
        drag.mps2 = 0 if on_lidar else orbit.drag_mps2
    elif not on_lidar:
        drag.mps2 += (orbit.drag_mps2 - drag.mps2) * min(4 * span_s / memory_s, 1.0)
    elif drag.on_lidar and burnt_ns < drag.time_ns:
        drag.mps2 += (change_mps - drag.mps2 * span_s) / memory_s
    drag.time_ns, drag.offset_m, drag.on_lidar = motion.epoch_ns, orbit.elements[DELTA_A], on_lidar


cdef inline Matrix transition_over(const Motion* motion, double span_s) noexcept nogil:
    cdef Theory theory = theory_of(motion)
    cdef double origin[6]
    cdef Matrix transition
    clear(origin, 6)
    drift_relative(&theory, &motion.chaser, span_s, origin, &transition)
    return transition


cdef inline void add_drag(const Motion* motion, double drag_mps2, double span_s,
                          double* elements) noexcept nogil:
    elements[DELTA_A] += 2 * drag_mps2 * span_s / motion.rate
    elements[DELTA_LAMBDA] -= 1.5 * drag_mps2 * square(span_s)


cdef inline void coast_orbit(const Motion* motion, double span_s, RelativeOrbit* orbit) noexcept nogil:
    cdef Theory theory = theory_of(motion)
    drift_relative(&theory, &motion.chaser, span_s, orbit.elements, NULL)
    add_drag(motion, orbit.drag_mps2, span_s, orbit.elements)


cdef inline Station station_of(const Motion* motion, int64_t time_ns) noexcept nogil:
    return station_at(&motion.chaser, motion.sense, motion.rate * seconds(time_ns - motion.epoch_ns))


cdef inline void add_chaser_impulse(const Station* station, Vec delta_v, double* elements) noexcept nogil:
    add_impulse_effect(station, scale(-1, delta_v), 0, elements)
