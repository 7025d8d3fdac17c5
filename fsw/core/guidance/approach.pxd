# Far-range guidance in relative orbital elements, scaled by the semi-major axis to metres.
#
# It uses e/i-vector separation. With the relative eccentricity and inclination vectors parallel, the radial
# separation is largest where the cross-track one vanishes. The chaser then spirals around the target's track
# and stays clear of it whatever the along-track error, provided that δa, which sets the rate of drift, is
# either smaller than those vectors or much larger.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math cimport PI, Vec, add, add_scaled, atan2, clamp, dot, nanoseconds, no_longer_than, norm
from fsw.core.math cimport scale, seconds, subtract, wrap
from fsw.core.orbit.earth cimport mean_motion
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from relnav_codec cimport Settings

cdef enum:
    MAX_BURNS = 3  # Two in the plane and one across it.

cdef extern from *:
    # The distances, drifts (δa) and tolerances are multiples of the parameter `safe_offset_m`.
    const double PARKING_DISTANCE "4.0"  # Where the drift stops if no LIDAR takes over.
    const double FASTEST_DRIFT "0.5"
    const double DRIFT_TOLERANCE "0.15"
    const double VECTOR_TOLERANCE "0.2"
    # The drift is set to cover what is left in this many orbits, so that it slows towards the end.
    const double HORIZON_ORBITS "1.5"
    # From far away the chaser drifts with a δa of this or more, and would pass safely above or below.
    const double LEAST_FAST_DRIFT "2.0"
    const double FAST_HORIZON_S "21600.0"
    const double FASTEST_DRIFT_MPS "1.5"  # The most Δv for starting and stopping that drift.
    const double LAG_ORBITS "1.0"  # From one plan until the next takes effect.
    # A burn of this much of the orbit has 98 % of an impulse's effect on the e and i vectors. Any more that
    # is needed waits for the next plan.
    const double LONGEST_BURN_RAD "0.7"


cdef struct Burn:
    int64_t time_ns
    Vec delta_v  # In the chaser's RTN axes.


cdef struct Schedule:
    int count
    Burn burns[MAX_BURNS]  # The latest first, so that the next one to fly is at the end.


cdef inline void schedule_burn(Schedule* schedule, int64_t time_ns, Vec delta_v) noexcept nogil:
    cdef int at = schedule.count
    while at > 0 and schedule.burns[at - 1].time_ns < time_ns:
        schedule.burns[at] = schedule.burns[at - 1]
        at -= 1
    schedule.burns[at] = Burn(time_ns, delta_v)
    schedule.count += 1


cdef inline double angle_until(const Elements* chaser, Vec direction) noexcept nogil:
    """The angle that the chaser has to travel to the argument of latitude of this e or i vector."""
    return PI + wrap(atan2(direction.y, direction.x) - chaser.u - PI)


cdef inline void plan_in_plane(Schedule* schedule, const Elements* chaser, int64_t now_ns, double more_a,
                               Vec more_e, double closing, bint either_order) noexcept nogil:
    """Two along-track burns, half an orbit apart, that change δa by `more_a` and the e vector by `more_e`."""
    cdef double n = mean_motion(chaser.a)
    cdef double first = 0.5 * (more_a + norm(more_e)), second = 0.5 * (more_a - norm(more_e))
    cdef double wait = angle_until(chaser, more_e)
    cdef bint second_comes_sooner = wait > PI
    cdef bint second_closes_slower = closing * second < closing * first
    # Where the order matters, the half orbit between the burns is spent closing the more slowly.
    cdef bint swapped = second_comes_sooner if either_order else second_closes_slower
    if swapped:
        first, second = second, first
        wait += -PI if second_comes_sooner else PI
    schedule_burn(schedule, now_ns + nanoseconds(wait / n), Vec(0, -0.5 * n * first, 0))
    schedule_burn(schedule, now_ns + nanoseconds((wait + PI) / n), Vec(0, -0.5 * n * second, 0))


cdef inline void plan_cross_track(Schedule* schedule, const Elements* chaser, int64_t now_ns,
                                  Vec more_i) noexcept nogil:
    cdef double n = mean_motion(chaser.a)
    cdef double wait = angle_until(chaser, more_i), size = -n * norm(more_i)
    if wait > PI:
        wait, size = wait - PI, -size
    schedule_burn(schedule, now_ns + nanoseconds(wait / n), Vec(0, 0, size))


cdef inline void make_finite(Schedule* schedule, double max_thrust) noexcept nogil:
    """Centre each burn on the time of its impulse. Two that would overlap become one."""
    cdef Burn* burns = schedule.burns
    cdef double later, earlier, apart_s
    cdef int i
    for i in range(schedule.count - 2, -1, -1):
        later, earlier = norm(burns[i].delta_v), norm(burns[i + 1].delta_v)
        apart_s = seconds(burns[i].time_ns - burns[i + 1].time_ns)
        if apart_s < 0.5 * (later + earlier) / max_thrust:
            burns[i].time_ns -= nanoseconds(apart_s * earlier / (later + earlier))
            burns[i].delta_v = add(burns[i].delta_v, burns[i + 1].delta_v)
            schedule.count -= 1
            burns[i + 1] = burns[MAX_BURNS - 1]
    for i in range(schedule.count):
        burns[i].time_ns -= nanoseconds(0.5 * norm(burns[i].delta_v) / max_thrust)


cdef inline double closing_offset(const Settings* settings, double n, double separation,
                                  double present_offset) noexcept nogil:
    """The δa to fly, positive if it closes. A δa near the size of the vectors could hit the target."""
    cdef double size = settings.safe_offset_m, slow = FASTEST_DRIFT * size
    cdef double least_fast = LEAST_FAST_DRIFT * size
    cdef double left = separation - PARKING_DISTANCE * size
    cdef double left_then = left - 3 * PI * LAG_ORBITS * max(present_offset - slow, 0.0)
    cdef double offset = left_then / (3 * PI * HORIZON_ORBITS)
    cdef double fast = min(min(offset, left_then / (1.5 * n * FAST_HORIZON_S)), FASTEST_DRIFT_MPS / n)
    # On a high orbit the slow drift would take days, and the fast one passes the LIDAR slowly enough.
    cdef bint no_time_to_creep = 2 * PI / n > FAST_HORIZON_S and left > 3 * PI * slow
    if fast >= least_fast or no_time_to_creep:
        return max(fast, least_fast)
    return clamp(offset, -slow, slow)


cdef inline void plan_approach(Schedule* schedule, const Settings* settings, const Elements* chaser,
                               const double* elements, double near_share, int64_t now_ns) noexcept nogil:
    """Fill an empty schedule with the burns that reach the wanted relative orbit, if any are needed.

    The distance to go is taken at the near end of the range's interval, `near_share` of the estimate."""
    cdef double closing = 1 if elements[DELTA_LAMBDA] > 0 else -1  # The sign of an offset that closes.
    cdef double size = settings.safe_offset_m
    cdef double separation = near_share * fabs(elements[DELTA_LAMBDA])
    cdef double n = mean_motion(chaser.a)
    cdef double offset = closing_offset(settings, n, separation, closing * elements[DELTA_A])
    cdef Vec e = Vec(elements[DELTA_EX], elements[DELTA_EY], 0)
    cdef Vec i = Vec(elements[DELTA_IX], elements[DELTA_IY], 0)
    cdef double sense = -1 if dot(e, i) < 0 else 1  # Antiparallel is as safe.
    cdef Vec line = add_scaled(i, sense, e)
    line = scale(size / norm(line), line) if norm(line) > 0.1 * size else Vec(0, size, 0)
    cdef double more_a = closing * offset - elements[DELTA_A]
    cdef Vec more_e = subtract(scale(sense, line), e), more_i = subtract(line, i)
    cdef bint e_is_near = norm(more_e) < VECTOR_TOLERANCE * size
    cdef double most = LONGEST_BURN_RAD * settings.max_thrust_mps2 / (n * n)  # A burn's Δv over n.
    cdef double in_plane = 0.25 * (fabs(more_a) + norm(more_e)), share = most / max(most, in_plane)
    # No burn's middle may come before its first half has been flown.
    cdef double lead_rad = 0.5 * LONGEST_BURN_RAD * (share * in_plane + min(norm(more_i), most)) / most
    cdef Elements then = chaser[0]
    then.u, now_ns = then.u + lead_rad, now_ns + nanoseconds(lead_rad / n)
    if fabs(more_a) > DRIFT_TOLERANCE * max(size, offset) or not e_is_near:
        plan_in_plane(schedule, &then, now_ns, share * more_a, scale(share, more_e), closing, e_is_near)
    if norm(more_i) > VECTOR_TOLERANCE * size:
        plan_cross_track(schedule, &then, now_ns, no_longer_than(most, more_i))
    make_finite(schedule, settings.max_thrust_mps2)
