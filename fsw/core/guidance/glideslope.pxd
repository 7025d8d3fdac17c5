# The reference trajectory of a glideslope: straight legs on which the speed falls in proportion to the
# distance covered, each ending in a hold. Points are the target relative to the chaser, in RTN axes.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.guidance.pointing cimport Roll
from fsw.core.guidance.requests cimport WAYPOINTS, ReferenceState, Waypoints
from fsw.core.guidance.spiral cimport Spiral, spiral_point, spiral_reference
from fsw.core.math cimport PI, Angle, Vec, add_scaled, clamp, dot, load, log, nearest_share, norm, scale
from fsw.core.math cimport seconds, sincos, square, subtract
from fsw.core.orbit.earth cimport State
from relnav_codec cimport MAX_LEGS, PlanPacket, Settings

cdef enum:
    LONGEST_LAG_S = 10  # Of the reference, through cycles that were missed.
    ROLL_S = 600  # The duration of the calibration roll.

cdef extern from *:
    const double CORIOLIS_SHARE "0.4"  # Of the thrust limit. It bounds the speed.
    const double SPIRAL_DEADBAND "0.005"  # A spiral's deadband grows by this share of the distance left.
    const double LEAST_SWEEP_RAD "0.2"


cdef struct Leg:
    Vec point
    double start_speed
    double end_speed
    double hold_s


cdef struct PlanCheck:
    # How far the test of a plan has come. No leg begins until it has ended.
    int tests_left  # Each leg has two: an outage, and an abort from its hold.
    int candidate  # The next abort to try.


cdef struct Glideslope:
    PlanCheck check
    int count
    int index  # Of the present leg, which all the members after `legs` describe.
    Leg legs[MAX_LEGS]
    bint begun  # The leg has been initialised from where the chaser was.
    Vec direction
    double length
    double start_speed
    double gain  # Speed per metre to go, as it was when the leg was first initialised.
    double left  # The distance from the reference to the end.
    double speed
    int64_t advanced_ns  # When the reference was last moved on.
    Spiral spiral  # In a rendezvous it may take the straight leg's place.


cdef inline void initialise_leg(Glideslope* slope, const double* relative) noexcept nogil:
    cdef Vec line = subtract(slope.legs[slope.index].point, load(relative))
    cdef const Leg* leg = &slope.legs[slope.index]
    slope.length = slope.left = norm(line)
    slope.start_speed = leg.start_speed
    if slope.gain > 0:  # An interrupted leg resumes at the speed that it would have at this distance.
        slope.start_speed = min(leg.start_speed, leg.end_speed + slope.gain * slope.length)
    elif slope.length > 0:
        slope.gain = (leg.start_speed - leg.end_speed) / slope.length
    slope.direction = scale(1 / slope.length, line) if slope.length > 0 else Vec(0, 0, 0)
    slope.speed = max(dot(load(&relative[3]), slope.direction), 0.0)
    slope.begun, slope.spiral.duration_s = True, 0


cdef inline bint is_spiral(const Glideslope* slope) noexcept nogil:
    return slope.spiral.duration_s > 0


cdef inline void survey_line(Vec start, Vec end, double start_speed, double end_speed,
                             Waypoints* waypoints) noexcept nogil:
    """They crowd towards the end, where the leg is slowest. The last is the point nearest to the target."""
    cdef Vec line = subtract(end, start), direction = scale(1 / (norm(line) + 1e-9), line)
    cdef double nearest = nearest_share(end, start), left
    cdef int i
    for i in range(WAYPOINTS):
        left = square(<double>i / (WAYPOINTS - 2)) if i < WAYPOINTS - 1 else nearest
        waypoints.at[i] = State(add_scaled(end, -left, line),
                                scale(end_speed + left * (start_speed - end_speed), direction))


cdef inline bint is_current(const Glideslope* slope, const Settings* settings, int64_t now_ns) noexcept nogil:
    """False if the leg is new, or if the chaser has drifted while the reference stood still."""
    return slope.begun and seconds(now_ns - slope.advanced_ns) <= settings.minor_period_s + LONGEST_LAG_S


cdef inline Vec reference_point(const Glideslope* slope) noexcept nogil:
    if is_spiral(slope):
        return spiral_point(&slope.spiral, slope.spiral.elapsed_s)
    return add_scaled(slope.legs[slope.index].point, -slope.left, slope.direction)


cdef inline bint sweeps_across_track(const Glideslope* slope) noexcept nogil:
    """True if the leg turns the line of sight well towards the orbit's plane, or away from it."""
    cdef Vec end = slope.legs[slope.index].point, start = add_scaled(end, -slope.length, slope.direction)
    return square(start.z / norm(start) - end.z / norm(end)) > square(LEAST_SWEEP_RAD)


cdef inline double scheduled_speed(const Glideslope* slope, double left) noexcept nogil:
    cdef const Leg* leg = &slope.legs[slope.index]
    return leg.end_speed + (slope.start_speed - leg.end_speed) * left / slope.length


cdef inline double time_to_cover(const Glideslope* slope, double left) noexcept nogil:
    """How long the last `left` metres of the leg take."""
    if not left > 0:
        return 0
    cdef double end = slope.legs[slope.index].end_speed, now = scheduled_speed(slope, left)
    return left / end if fabs(now - end) < 1e-6 * end else left * log(now / end) / (now - end)


cdef inline Roll calibration_roll(const Glideslope* slope, const Settings* settings) noexcept nogil:
    """A roll about the boresight and back, at the end of a leg that leads away from the target.

    A misalignment of the LIDAR in the orbit plane cannot be told from disturbing forces, and leaves a radial
    error that grows with the range. In a roll it circles the line of sight, which no force could imitate."""
    cdef Vec point = slope.legs[slope.index].point
    cdef double to_go = time_to_cover(slope, slope.left)
    cdef double rate = 2 * PI / ROLL_S, half = 0.5 * settings.calibration_roll_rad
    if not (slope.begun and to_go < ROLL_S < time_to_cover(slope, slope.length)
            and norm(point) > norm(add_scaled(point, -slope.length, slope.direction))):
        return Roll(0, 0, 0)
    cdef Angle phase = sincos(rate * to_go)
    return Roll(half * (1 - phase.cos), -half * rate * phase.sin, half * rate * rate * phase.cos)


cdef inline double advance_reference(Glideslope* slope, const Settings* settings, double orbit_rate,
                                     bint waits) noexcept nogil:
    """Move the reference on by a cycle, and return its acceleration along the line.

    The impulses at a leg's ends are spread at half of the thrust limit, which leaves half for feedback."""
    cdef double dt = settings.minor_period_s, limit = 0.5 * settings.max_thrust_mps2
    cdef double before = slope.speed, wanted = 0
    if slope.left > 0 and not waits:
        wanted = min(scheduled_speed(slope, slope.left), sqrt(2 * limit * slope.left),
                     CORIOLIS_SHARE * settings.max_thrust_mps2 / (2 * orbit_rate))
    slope.speed = clamp(wanted, before - limit * dt, before + limit * dt)
    slope.left = max(slope.left - 0.5 * (before + slope.speed) * dt, 0.0)
    return (slope.speed - before) / dt


cdef inline ReferenceState next_on_spiral(Glideslope* slope, const Settings* settings,
                                          int64_t now_ns) noexcept nogil:
    cdef Spiral* spiral = &slope.spiral
    if spiral.elapsed_s > 0:  # The oscillation keeps its phase through cycles that were missed.
        spiral.elapsed_s += max(seconds(now_ns - slope.advanced_ns) - settings.minor_period_s, 0.0)
    cdef ReferenceState reference = spiral_reference(spiral, spiral.elapsed_s)
    spiral.elapsed_s += settings.minor_period_s
    slope.left = norm(subtract(slope.legs[slope.index].point, reference.position))
    if settings.hold_deadband_m > 0:
        reference.deadband_m = settings.hold_deadband_m + SPIRAL_DEADBAND * slope.left
    if reference.holding:
        slope.left = slope.speed = spiral.duration_s = 0
    return reference


cdef inline ReferenceState next_reference(Glideslope* slope, const Settings* settings, double orbit_rate,
                                          int64_t now_ns, bint waits) noexcept nogil:
    """A straight leg stands still while it `waits`. A spiral cannot."""
    cdef bint holding = not slope.left > 0
    cdef ReferenceState reference
    if is_spiral(slope):
        reference = next_on_spiral(slope, settings, now_ns)
    else:
        reference = ReferenceState(reference_point(slope), scale(slope.speed, slope.direction), Vec(0, 0, 0),
                                   holding, holding * settings.hold_deadband_m)
        reference.acceleration = scale(advance_reference(slope, settings, orbit_rate, waits), slope.direction)
    slope.advanced_ns = now_ns
    return reference


cdef inline int read_plan(const PlanPacket* plan, const Settings* settings, Glideslope* slope) noexcept nogil:
    """Returns the number of the first leg that is out of range, counted from 1, or 0 if there is none."""
    cdef Leg* leg
    cdef int i
    memset(slope, 0, sizeof(Glideslope))
    slope.count, slope.check.tests_left = plan.count, 2 * plan.count
    for i in range(plan.count):
        leg = &slope.legs[i]
        leg[0] = Leg(load(&plan.points_m[3 * i]), plan.start_speeds_mps[i], plan.end_speeds_mps[i],
                     plan.holds_s[i])
        if not (settings.keep_out_m < norm(leg.point) <= 1e4 and 1e-3 <= leg.start_speed <= 10
                and 1e-3 <= leg.end_speed <= 10 and 0 <= leg.hold_s <= 1e6):
            return i + 1
    return 0
