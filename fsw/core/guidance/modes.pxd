# The modes of guidance, and the changes between them that the navigation causes. Guidance never asks for a
# retreat: that is the safety monitor's decision. docs/rendezvous.md has the table of transitions.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.guidance.excursion cimport Excursion
from fsw.core.guidance.glideslope cimport CORIOLIS_SHARE, Glideslope, Leg, is_spiral
from fsw.core.guidance.mission cimport Mission, abandon, mode_of_step, present_step
from fsw.core.guidance.observability cimport plan_observability_burn
from fsw.core.guidance.relative_orbit cimport MeanDrag
from fsw.core.guidance.requests cimport Firing, Transition, Waypoints, is_guided, is_planned, same_mode
from fsw.core.guidance.schedule cimport Schedule
from fsw.core.guidance.sequencer cimport PARKING_DISTANCE, can_begin_leg
from fsw.core.guidance.spiral cimport Spiral, plan_spiral, survey_spiral
from fsw.core.math cimport Vec, dot, load, norm, seconds, subtract
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.elements cimport state_eccentricity
from fsw.core.orbit.frames cimport ALONG, CROSS, RADIAL, RADIAL_RATE
from fsw.core.tracking.solution cimport THRUST_SLACK, Solution, TrackStatus, has_small_covariance
from fsw.core.tracking.solution cimport is_converged, is_drift_known, range_of
from relnav_codec cimport *

cdef enum:
    MOST_OBSERVABILITY_BURNS = 5

cdef extern from *:
    const double ARRIVAL_SPEED_MPS "0.05"
    const double ARRIVAL_TIME_S "1000.0"  # At the arrival speed, the sphere must be at least this far off.
    const double GLIDE_RATE "4e-4"  # Speed over distance to go, on the final approach.
    const double OVERSHOOT "0.25"  # The share of the range in which half of the thrust must stop the chaser.
    # Times as angles of the orbit. By the first, the bearings have shown the phase of the cross-track motion.
    const double FIRST_OBSERVABILITY_RAD "3.0"
    const double NEXT_OBSERVABILITY_RAD "9.0"
    const double MOST_ECCENTRICITY "0.2"  # Beyond it, burns that assume a round orbit do not converge.
    const double FRESH_RAD "0.3"  # The greatest age of the last bearing at an observability manoeuvre.


cdef struct Guidance:
    int mode
    int64_t mode_ns  # When the mode began.
    int64_t observability_ns  # When the last observability manoeuvre was planned.
    int observability_burns  # How many were planned since the last command or approach.
    bint rendezvous  # The ground has commanded a rendezvous or a mission, rather than a plan of legs.
    Glideslope slope
    Schedule schedule
    Firing firing
    Excursion excursion
    Mission mission
    MeanDrag drag
    int64_t review_ns  # When the place and the next burn are next reviewed,
    int64_t replan_ns  # and from when a review may begin a new plan.
    float planned_mps
    bint plan_is_safe  # The schedule was passively safe when it was planned, and is dropped if that changes.


cdef inline Leg leg_to(Vec point, const double* relative, const Settings* settings) noexcept nogil:
    cdef double arrival = min(ARRIVAL_SPEED_MPS, (norm(point) - settings.keep_out_m) / ARRIVAL_TIME_S)
    return Leg(point, arrival + GLIDE_RATE * fabs(norm(load(relative)) - norm(point)), arrival, 0)


cdef inline Leg final_leg(const double* relative, const Settings* settings) noexcept nogil:
    """To the hold point of a rendezvous: on the V-bar, on the side that the chaser has come from."""
    cdef double hold = settings.hold_range_m
    return leg_to(Vec(0, hold if relative[ALONG] > 0 else -hold, 0), relative, settings)


cdef inline bint needs_spiral(const double* relative, const Settings* settings, double n) noexcept nogil:
    """True if the vehicle is too weak to turn on to the straight leg, or to stay on it."""
    cdef Vec velocity = load(&relative[RADIAL_RATE])
    cdef double steady = n * (n * (3 * fabs(relative[RADIAL]) + fabs(relative[CROSS]))
                              + 2 * final_leg(relative, settings).start_speed)
    return settings.max_thrust_mps2 < max(steady / CORIOLIS_SHARE,
                                          dot(velocity, velocity) / (OVERSHOOT * norm(load(relative))))


cdef inline bint is_leg_affordable(const double* relative, const Settings* settings, double n) noexcept nogil:
    """A straight leg must stop the chaser and resist the gravity gradient, which costs little near the V-bar.
    That may take half of the budget, or as much as the Coriolis force takes on any leg."""
    cdef double gradient = n * n * (3 * fabs(relative[RADIAL]) + fabs(relative[CROSS]))
    return norm(load(&relative[RADIAL_RATE])) + gradient / GLIDE_RATE < max(
        0.5 * settings.final_approach_budget_mps, 2 * n * norm(load(relative)))


cdef inline bint can_fly_final_leg(const double* relative, const Settings* settings, double n) noexcept nogil:
    """A spiral must not lead farther out than the LIDAR is known to reach."""
    cdef Waypoints waypoints
    if not needs_spiral(relative, settings, n):
        return is_leg_affordable(relative, settings, n)
    cdef Spiral spiral = plan_spiral(relative, n, settings.hold_range_m, settings.max_thrust_mps2)
    return survey_spiral(&spiral, &waypoints) < max(norm(load(relative)) + 1,
                                                    PARKING_DISTANCE * settings.safe_offset_m)


cdef inline Transition judge_handover(const TrackStatus* track, const Settings* settings,
                                      double orbit_rate) noexcept nogil:
    if not track.lidar.running:
        return Transition(MODE_FAR_RANGE, CAUSE_LIDAR_DISAGREES if track.lidar.refused else CAUSE_LIDAR_LOST)
    if track.on_lidar and is_converged(track, settings, 1) and can_fly_final_leg(
            track.solution.state, settings, orbit_rate):
        return Transition(MODE_FINAL_APPROACH, CAUSE_LIDAR_AGREES)
    return same_mode()


cdef inline Transition close_in(const Guidance* guidance, const TrackStatus* track, const Settings* settings,
                                double orbit_rate) noexcept nogil:
    """The transitions out of `far-range` and the planned modes. A mission flies those on either filter."""
    cdef const Mission* mission = &guidance.mission
    cdef bint converged = is_converged(track, settings, 1) and not track.stale
    if track.lidar.running and not (guidance.firing.active or mission.flown):
        return Transition(MODE_HANDOVER, CAUSE_LIDAR_ACQUIRED)
    if guidance.mode == MODE_FAR_RANGE:
        if converged and (track.on_lidar or is_drift_known(track.solution, settings, orbit_rate, 1)):
            return Transition(mode_of_step(mission) if mission.flown else MODE_APPROACH, CAUSE_CONVERGED)
    elif not is_converged(track, settings, THRUST_SLACK):
        return Transition(MODE_FAR_RANGE, CAUSE_NOT_CONVERGED)
    elif converged and track.on_lidar and not guidance.firing.active and can_begin_leg(
            mission, track.solution.state, settings, orbit_rate):
        return Transition(MODE_FINAL_APPROACH, CAUSE_LIDAR_AGREES)
    return same_mode()


cdef inline bint is_out_of_reach(const Glideslope* slope, const Solution* solution,
                                 const Settings* settings) noexcept nogil:
    """True if the target has moved beyond the start of the leg, far enough off to explain a lost LIDAR."""
    return (range_of(solution) > settings.safe_offset_m
            and norm(subtract(load(solution.state), slope.legs[0].point)) > slope.length
            or is_spiral(slope) and range_of(solution) > PARKING_DISTANCE * settings.safe_offset_m)


cdef inline bint suits_rendezvous(State chaser) noexcept nogil:
    return state_eccentricity(chaser) <= MOST_ECCENTRICITY


cdef inline Transition request_mode(const Guidance* guidance, const TrackStatus* track,
                                    const Settings* settings, double orbit_rate) noexcept nogil:
    cdef int mode = guidance.mode
    cdef bint found = track.solution.valid
    if mode in (MODE_IDLE, MODE_RETREAT, MODE_FREE_DRIFT, MODE_DEPART):
        return same_mode()
    if mode == MODE_SEARCH:
        return Transition(MODE_FAR_RANGE, CAUSE_TARGET_FOUND) if found else same_mode()
    if is_guided(mode):
        if guidance.rendezvous and found and not track.on_lidar and is_out_of_reach(
                &guidance.slope, track.solution, settings):
            return Transition(MODE_FAR_RANGE, CAUSE_LIDAR_LOST)
        return same_mode()
    if not found or track.stale and not is_converged(track, settings, THRUST_SLACK):
        return Transition(MODE_SEARCH, CAUSE_TARGET_LOST)
    if track.stale and mode != MODE_FAR_RANGE:
        return same_mode()
    if mode == MODE_HANDOVER:
        return judge_handover(track, settings, orbit_rate)
    return close_in(guidance, track, settings, orbit_rate)


cdef inline void plan_final_approach(Guidance* guidance, const Solution* solution,
                                     const Settings* settings) noexcept nogil:
    cdef Glideslope* slope = &guidance.slope
    slope.count, slope.index, slope.begun, slope.gain = 1, 0, False, 0
    slope.legs[0], slope.check.tests_left = final_leg(solution.state, settings), 0
    if guidance.mission.flown:
        slope.legs[0] = leg_to(present_step(&guidance.mission).point, solution.state, settings)


cdef inline void enter(Guidance* guidance, Transition transition, const Solution* solution,
                       const Settings* settings, int64_t now_ns) noexcept nogil:
    guidance.mode, guidance.mode_ns = transition.mode, now_ns
    guidance.schedule.count = guidance.review_ns = guidance.replan_ns = guidance.plan_is_safe = 0
    if transition.mode == MODE_RETREAT or transition.mode == MODE_IDLE:
        abandon(&guidance.mission)
    guidance.mission.place.chosen &= guidance.mission.flown
    if not (transition.mode == MODE_HOLD and guidance.excursion.swing_m > 0):  # A swing goes on in the hold.
        guidance.excursion.end_ns, guidance.excursion.swing_m = min(guidance.excursion.end_ns, now_ns), 0
    if transition.cause == CAUSE_COMMANDED or is_planned(transition.mode):
        guidance.observability_burns = 0
    if not is_guided(transition.mode):
        guidance.slope.begun = False
    if guidance.rendezvous and transition.mode == MODE_FINAL_APPROACH:
        plan_final_approach(guidance, solution, settings)


cdef inline bint needs_observability_burn(const Guidance* guidance, const TrackStatus* track,
                                          const Settings* settings, double rate,
                                          int64_t now_ns) noexcept nogil:
    cdef const Solution* solution = track.solution
    cdef bint is_due = seconds(now_ns - guidance.mode_ns) * rate > FIRST_OBSERVABILITY_RAD and (
        seconds(now_ns - guidance.observability_ns) * rate > NEXT_OBSERVABILITY_RAD)
    cdef bint in_sight = solution.valid and solution.age_s * rate < FRESH_RAD and not solution.manoeuvring
    return (is_due and in_sight and guidance.observability_burns < MOST_OBSERVABILITY_BURNS
            and not has_small_covariance(track, settings, 1))


cdef inline void plan_observability(Guidance* guidance, const TrackStatus* track, const Settings* settings,
                                    double rate, int64_t now_ns) noexcept nogil:
    """A mission saves fuel with a small one. A rendezvous begins with the largest, which GNSS can check."""
    cdef int doublings = guidance.observability_burns if guidance.mission.flown else MOST_OBSERVABILITY_BURNS
    if (not (guidance.schedule.count or guidance.firing.active or track.on_lidar)
            and needs_observability_burn(guidance, track, settings, rate, now_ns)
            and plan_observability_burn(&guidance.schedule, track.solution, settings, rate, doublings,
                                        now_ns)):
        guidance.observability_ns, guidance.observability_burns = now_ns, guidance.observability_burns + 1


cdef inline Transition resume(const Guidance* guidance) noexcept nogil:
    """The mode after a free drift. A rendezvous starts from the search, and soon catches up."""
    return Transition(MODE_SEARCH if guidance.rendezvous else MODE_FINAL_APPROACH, CAUSE_RESUMED)


cdef inline bint may_change_target(const Guidance* guidance) noexcept nogil:
    return guidance.mode in (MODE_IDLE, MODE_SEARCH, MODE_FAR_RANGE, MODE_RETREAT)
