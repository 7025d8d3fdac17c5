# The burn by which guidance makes the range show.
#
# It is across the track, as the target passes through the chaser's plane, and adds to the speed with which it
# does so. All later offsets across the track then grow by one factor and those in the plane stay, so at no
# time and for no range does the target come nearer than it would have.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.guidance.approach cimport Schedule, schedule_burn
from fsw.core.math.vector cimport Vec
from fsw.core.orbit.frames cimport CROSS_RATE
from fsw.core.track.solution cimport Solution, is_crossing_the_plane
from relnav_codec cimport Settings

cdef extern from *:
    const double PROBE_SHARE "0.25"  # Of the safe offset, to which it counts.
    const double LEAST_PROBE_MPS "0.02"
    const double MOST_PROBES "12.0"  # Where the offset is so many already, more will not help.
    const double PROBE_PHASE_RAD "0.1"


cdef inline bint plan_probe(Schedule* schedule, const Solution* solution, const Settings* settings,
                            double rate,
                            int64_t now_ns) noexcept nogil:
    """True if this is the moment."""
    cdef double size = max(PROBE_SHARE * settings.safe_offset_m * rate, LEAST_PROBE_MPS)
    cdef double speed = solution.state[CROSS_RATE]
    cdef bint futile = solution.hypotheses == 1 and fabs(speed) > MOST_PROBES * size
    if futile or not is_crossing_the_plane(solution, rate, PROBE_PHASE_RAD):
        return False
    schedule_burn(schedule, now_ns, Vec(0, 0, -size if speed > 0 else size))
    return True
