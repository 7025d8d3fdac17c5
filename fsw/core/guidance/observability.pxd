# The burn by which guidance makes the range show.
#
# It is across the track, as the target passes through the chaser's plane, and adds to the speed with which it
# does so. All later offsets across the track then grow by one factor and those in the plane stay, so at no
# time and for no range does the target come nearer than it would have.

from libc.stdint cimport int64_t

from fsw.core.guidance.approach cimport Schedule, schedule_burn
from fsw.core.math.vector cimport Vec
from fsw.core.orbit.frames cimport CROSS_RATE
from fsw.core.tracking.solution cimport Solution, is_crossing_the_plane

cdef extern from *:
    const double OBSERVABILITY_MPS "0.5"  # If half of it is missing, GNSS with 2 cm/s shows that at nine sigmas.
    const double CROSSING_PHASE_RAD "0.1"


cdef inline bint plan_observability_burn(Schedule* schedule, const Solution* solution, double rate,
                                         int64_t now_ns) noexcept nogil:
    """True if this is the moment."""
    if not is_crossing_the_plane(solution, rate, CROSSING_PHASE_RAD):
        return False
    schedule_burn(schedule, now_ns,
                  Vec(0, 0, -OBSERVABILITY_MPS if solution.state[CROSS_RATE] > 0 else OBSERVABILITY_MPS))
    return True
