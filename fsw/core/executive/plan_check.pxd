# The check of a plan before it is flown. It needs the chaser's orbit and an estimate of the target, and more
# work than a packet may take. What the uplink leaves undone is done in major cycles before the first thrust.

from fsw.core.guidance.glideslope cimport Glideslope, Leg, PlanCheck, survey_line
from fsw.core.guidance.requests cimport WAYPOINTS, Waypoints
from fsw.core.math cimport Axes, Vec, axes_around, basis, load, unit
from fsw.core.safety.abort cimport BURN_EVALUATIONS, CANDIDATES
from fsw.core.safety.clearance cimport MOST_EVALUATIONS, Clearance
from fsw.core.safety.plan cimport try_abort_from, try_leg_and_hold
from fsw.core.safety.state cimport Situation
from relnav_codec cimport POINTING_TARGET


cdef inline Axes axes_in_hold(const Situation* now, Vec point) noexcept nogil:
    """The body's, in RTN, but for a sensor's mount."""
    if <int>now.settings.pointing == POINTING_TARGET:
        return axes_around(unit(point), Vec(point.y + 1e-9, -point.x, 0))
    return Axes(basis(0), basis(1), basis(2))


cdef inline Clearance try_next(const Glideslope* slope, const Situation* now, int index) noexcept nogil:
    """Any safe abort will do, so the strongest are tried first: they pass soonest."""
    cdef const Leg* leg = &slope.legs[index]
    cdef Axes body = axes_in_hold(now, leg.point)
    cdef Waypoints waypoints
    if slope.check.tests_left <= slope.count:
        return try_abort_from(now, leg.point, &body, CANDIDATES - 1 - slope.check.candidate,
                              now.settings.abort_budget_mps)
    survey_line(slope.legs[index - 1].point if index else load(now.track.solution.state), leg.point,
                leg.start_speed, leg.end_speed, &waypoints)
    cdef Clearance clearance = try_leg_and_hold(now, &waypoints, leg.point)
    clearance.evaluations += WAYPOINTS * BURN_EVALUATIONS  # A trajectory costs as much as a burn.
    return clearance


cdef inline int check_plan(Glideslope* slope, const Situation* now) noexcept nogil:
    """Go on with the tests: all legs first, then an abort from each hold. Returns the number of a leg that
    has failed, from 1, or else zero. The plan has passed once no test is left."""
    cdef PlanCheck* check = &slope.check
    cdef int evaluations = 0, index
    cdef Clearance clearance
    while check.tests_left and evaluations < 4 * MOST_EVALUATIONS:
        index = (2 * slope.count - min(check.tests_left, 2 * slope.count)) % max(slope.count, 1)
        clearance = try_next(slope, now, index)
        evaluations += clearance.evaluations
        if clearance.safe:
            check.tests_left, check.candidate = check.tests_left - 1, 0
        elif check.tests_left > slope.count or check.candidate == CANDIDATES - 1:
            return index + 1
        else:
            check.candidate += 1
    return 0
