# The mode machine, which runs in each major cycle. docs/rendezvous.md has its diagram.

from libc.stdint cimport int64_t

from fsw.core.guidance.approach cimport Schedule, plan_approach
from fsw.core.guidance.glideslope cimport Glideslope, Leg
from fsw.core.guidance.requests cimport Transition, is_guided, same_mode
from fsw.core.math.elementary cimport nanoseconds
from fsw.core.math.vector cimport Vec
from fsw.core.orbit.frames cimport ALONG
from fsw.core.track.solution cimport THRUST_SLACK, LidarStatus, Solution, TrackStatus, is_converged
from fsw.core.track.solution cimport knows_the_drift, range_of
from relnav_codec cimport *

cdef enum:
    HANDOVER_RETRY_S = 300

cdef extern from *:
    const double ARRIVAL_SPEED_MPS "0.05"
    const double GLIDE_RATE "4e-4"  # Speed over distance to go, on the final approach.


cdef struct Firing:
    # An impulsive burn, from its first cycle until the track has been told of it.
    bint active
    int64_t start_ns
    Vec left
    Vec flown


cdef struct Guidance:
    int mode
    int64_t mode_ns
    bint rendezvous  # The mode machine is in charge, rather than an uplinked plan.
    int64_t handover_after_ns
    double delta_v
    Glideslope slope
    Schedule schedule
    Firing firing


cdef inline bint is_coasting(const Guidance* guidance, const TrackStatus* track) noexcept nogil:
    """The solution holds all the thrust so far."""
    return track.up_to_date and not guidance.firing.active


cdef inline Transition judge_handover(const LidarStatus* lidar) noexcept nogil:
    if not lidar.running:
        return Transition(MODE_FAR_RANGE, CAUSE_LIDAR_DISAGREES)
    if lidar.stale:
        return Transition(MODE_FAR_RANGE, CAUSE_LIDAR_LOST)
    if lidar.settled:
        return Transition(MODE_FINAL_APPROACH, CAUSE_LIDAR_AGREES)
    return same_mode()


cdef inline Transition close_in(const Guidance* guidance, const TrackStatus* track, const Settings* settings,
                                double orbit_rate, int64_t now_ns) noexcept nogil:
    """Far range and approach: on the camera filter."""
    if track.lidar.in_view and now_ns >= guidance.handover_after_ns and is_coasting(guidance, track):
        return Transition(MODE_HANDOVER, CAUSE_LIDAR_ACQUIRED)
    if guidance.mode == MODE_APPROACH:
        if not is_converged(track, settings, THRUST_SLACK):
            return Transition(MODE_FAR_RANGE, CAUSE_NOT_CONVERGED)
    elif (is_converged(track, settings, 1) and knows_the_drift(track.solution, settings, orbit_rate, 1)
          and not track.stale):
        return Transition(MODE_APPROACH, CAUSE_CONVERGED)
    return same_mode()


cdef inline Transition request_mode(const Guidance* guidance, const TrackStatus* track,
                                    const Settings* settings, double orbit_rate,
                                    int64_t now_ns) noexcept nogil:
    cdef int mode = guidance.mode
    cdef bint found = track.solution.valid
    if mode == MODE_IDLE or mode == MODE_RETREAT:
        return same_mode()
    if mode == MODE_SEARCH:
        return Transition(MODE_FAR_RANGE, CAUSE_TARGET_FOUND) if found else same_mode()
    if is_guided(mode):
        if guidance.rendezvous and (track.stale or not found):
            return Transition(MODE_RETREAT, CAUSE_LIDAR_LOST)
        return same_mode()
    if not found:
        return Transition(MODE_SEARCH, CAUSE_TARGET_LOST)
    if track.stale and mode != MODE_FAR_RANGE:
        return Transition(MODE_RETREAT, CAUSE_STALE)
    if mode == MODE_HANDOVER:
        return judge_handover(&track.lidar)
    return close_in(guidance, track, settings, orbit_rate, now_ns)


cdef inline void plan_final_approach(Glideslope* slope, const TrackStatus* track,
                                     const Settings* settings) noexcept nogil:
    """One leg, to the hold on the side that the chaser has come from."""
    cdef double hold = settings.hold_range_m
    cdef Vec point = Vec(0, hold if track.solution.state[ALONG] > 0 else -hold, 0)
    cdef double speed = ARRIVAL_SPEED_MPS + GLIDE_RATE * max(track.lidar.range - hold, 0.0)
    slope.count, slope.index, slope.begun = 1, 0, False
    slope.legs[0] = Leg(point, speed, ARRIVAL_SPEED_MPS, 0)


cdef inline void enter(Guidance* guidance, Transition transition, const TrackStatus* track,
                       const Settings* settings, int64_t now_ns) noexcept nogil:
    guidance.mode, guidance.mode_ns = transition.mode, now_ns
    guidance.schedule.count = 0
    if transition.cause == CAUSE_LIDAR_DISAGREES:
        guidance.handover_after_ns = now_ns + nanoseconds(HANDOVER_RETRY_S)
    elif transition.cause == CAUSE_LIDAR_AGREES:
        plan_final_approach(&guidance.slope, track, settings)


cdef inline void plan_burns(Guidance* guidance, const TrackStatus* track, const Settings* settings,
                            int64_t now_ns) noexcept nogil:
    """In an approach, once the last set of burns has been flown."""
    cdef const Solution* solution = track.solution
    if guidance.mode == MODE_APPROACH and guidance.schedule.count == 0 and is_coasting(guidance, track):
        plan_approach(&guidance.schedule, settings, &solution.chaser_mean, solution.elements,
                      solution.range_low / range_of(solution), now_ns)
