# Straight legs whose speed falls in proportion to the distance covered, each ending in a hold, and the
# position loop that flies them (Okasha and Newman, Eq. 52 and 53).

from libc.math cimport fabs, sqrt

from fsw.core.guidance.pointing cimport Roll
from fsw.core.math.elementary cimport PI, Angle, clamp, log, sincos
from fsw.core.math.vector cimport Vec, add, add_scaled, dot, load, norm, scale, subtract
from fsw.core.orbit.relative cimport free_acceleration
from fsw.core.tracking.solution cimport Geometry
from relnav_codec cimport MAX_LEGS, Settings

cdef enum:
    ROLL_S = 600


cdef struct Leg:
    Vec point
    double start_speed
    double end_speed
    double hold_s


cdef struct Glideslope:
    int count
    int index
    Leg legs[MAX_LEGS]
    bint begun  # The present leg has been laid from where the chaser was.
    Vec direction
    double length
    double start_speed
    double gain  # Of speed with the distance left, from when the leg was first laid.
    double left
    double speed


cdef inline void initialise_leg(Glideslope* slope, const double* relative) noexcept nogil:
    cdef Vec line = subtract(slope.legs[slope.index].point, load(relative))
    cdef const Leg* leg = &slope.legs[slope.index]
    slope.length = slope.left = norm(line)
    slope.start_speed = leg.start_speed
    if slope.gain > 0:  # Laid again, it goes on at the speed that it had at this distance.
        slope.start_speed = min(leg.start_speed, leg.end_speed + slope.gain * slope.length)
    elif slope.length > 0:
        slope.gain = (leg.start_speed - leg.end_speed) / slope.length
    slope.direction = scale(1 / slope.length, line) if slope.length > 0 else Vec(0, 0, 0)
    slope.speed = max(dot(load(&relative[3]), slope.direction), 0.0)
    slope.begun = True


cdef inline Vec reference_point(const Glideslope* slope) noexcept nogil:
    return add_scaled(slope.legs[slope.index].point, -slope.left, slope.direction)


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
    """Out and back about the boresight, at the end of a leg that leads outward.

    The LIDAR's misalignment in the orbit plane hides in the disturbances, and leaves a radial error that
    grows with the range. In a roll it circles the line of sight, faster than any disturbance could.
    """
    cdef Vec point = slope.legs[slope.index].point
    cdef double to_go = time_to_cover(slope, slope.left)
    cdef double rate = 2 * PI / ROLL_S, half = 0.5 * settings.calibration_roll_rad
    if not (slope.begun and to_go < ROLL_S < time_to_cover(slope, slope.length)
            and norm(point) > norm(add_scaled(point, -slope.length, slope.direction))):
        return Roll(0, 0, 0)
    cdef Angle phase = sincos(rate * to_go)
    return Roll(half * (1 - phase.cos), -half * rate * phase.sin, half * rate * rate * phase.cos)


cdef inline double advance_reference(Glideslope* slope, const Settings* settings) noexcept nogil:
    """Move the reference on by a cycle, and return its acceleration along the line.

    The impulses at a leg's ends are spread at half of the thrust limit, which leaves half for feedback.
    """
    cdef double dt = settings.minor_period_s, limit = 0.5 * settings.max_thrust_mps2
    cdef double before = slope.speed, wanted = 0
    if slope.left > 0:
        wanted = min(scheduled_speed(slope, slope.left), sqrt(2 * limit * slope.left))
    slope.speed = clamp(wanted, before - limit * dt, before + limit * dt)
    slope.left = max(slope.left - 0.5 * (before + slope.speed) * dt, 0.0)
    return (slope.speed - before) / dt


cdef inline Vec follow_leg(Glideslope* slope, const Settings* settings, const Geometry* now) noexcept nogil:
    """The chaser's thrust in its own turning axes. It moves the relative state the opposite way."""
    cdef double w = settings.position_frequency_radps if slope.left > 0 else settings.hold_frequency_radps
    cdef Vec position = reference_point(slope), velocity = scale(slope.speed, slope.direction)
    cdef Vec feedback = add_scaled(scale(w * w, subtract(position, load(now.relative))),
                                   2 * settings.damping * w, subtract(velocity, load(&now.relative[3])))
    cdef Vec wanted = add(scale(advance_reference(slope, settings), slope.direction), feedback)
    return subtract(free_acceleration(now.chaser, now.frame.rate, position, velocity), wanted)
