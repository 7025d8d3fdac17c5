# The observability manoeuvre: a known burn that makes the range observable from bearings alone.
#
# It is a cross-track burn, made as the target crosses the chaser's orbit plane, and it adds to the speed of
# that crossing. All later cross-track offsets then grow by one factor, and the motion in the plane is
# unchanged. So whatever the true range, the target never comes nearer than it would have without the burn.

from libc.stdint cimport int64_t

from fsw.core.guidance.requests cimport CROSSING_PHASE_RAD
from fsw.core.guidance.schedule cimport LONGEST_BURN_RAD, Schedule, schedule_burn
from fsw.core.math cimport Vec
from fsw.core.orbit.earth cimport LOW_ORBIT_RATE
from fsw.core.orbit.frames cimport CROSS_RATE
from fsw.core.tracking.solution cimport Solution, is_crossing_the_plane
from relnav_codec cimport Settings

cdef extern from *:
    const double FIRST_SWING_M "60.0"  # What the smallest adds to the motion in low orbit: 2 mrad at 20 km.
    const double OBSERVABILITY_MPS "0.5"  # The largest. GNSS sees a loss of half of it at 9σ.


cdef inline bint plan_observability_burn(Schedule* schedule, const Solution* solution,
                                         const Settings* settings, double rate, int doublings,
                                         int64_t now_ns) noexcept nogil:
    """Schedule the burn and return True, if the target will be crossing the plane at its middle."""
    cdef double size = min(FIRST_SWING_M * LOW_ORBIT_RATE * (1 << doublings), OBSERVABILITY_MPS,
                           LONGEST_BURN_RAD * settings.max_thrust_mps2 / rate)
    if not is_crossing_the_plane(solution, rate, 0.5 * size / settings.max_thrust_mps2, CROSSING_PHASE_RAD):
        return False
    schedule_burn(schedule, now_ns, Vec(0, 0, -size if solution.state[CROSS_RATE] > 0 else size))
    return True
