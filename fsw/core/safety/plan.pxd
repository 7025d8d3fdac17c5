# The monitor's tests, applied to a plan before it is flown: an outage on each leg and in its hold, and an
# abort from that hold. They take the nominal trajectory, so they refuse only what the flight would abort.

from libc.string cimport memset

from fsw.core.guidance.requests cimport Waypoints
from fsw.core.math cimport Axes, Vec
from fsw.core.orbit.earth cimport State
from fsw.core.safety.abort cimport BURN_EVALUATIONS, burn_of, radius_for, try_abort
from fsw.core.safety.clearance cimport Clearance, predict_clearance
from fsw.core.safety.free_drift cimport FreeDrift, initialise_drift
from fsw.core.safety.hazard cimport HAZARDS, MONITOR_SIGMAS, Hazard, outage_of, set_disturbances
from fsw.core.safety.state cimport Situation
from fsw.core.safety.thrust cimport clearance_of_leg


cdef inline void hazard_at_rest(const Situation* now, Vec point, Hazard* hazard) noexcept nogil:
    """The chosen target at this point, with the disturbances that its own hazard has. The estimate of drag is
    left out: that of a young filter is noise, and would refuse by chance a plan that can be flown."""
    cdef State rest = State(point, Vec(0, 0, 0))
    initialise_drift(&hazard.drift, now.now_ns, now.chaser, <const double*>&rest, NULL)
    set_disturbances(&hazard.drift, now.settings, now.chaser, 0, now.track.on_lidar)


cdef inline Clearance try_leg_and_hold(const Situation* now, const Waypoints* waypoints,
                                       Vec point) noexcept nogil:
    cdef Hazard hazard
    hazard_at_rest(now, point, &hazard)
    cdef Clearance hold = predict_clearance(&hazard.drift, now.now_ns, outage_of(now.settings),
                                            now.settings.keep_out_m, MONITOR_SIGMAS)
    if not hold.safe:
        return hold
    cdef Clearance leg = clearance_of_leg(&hazard.drift, now, waypoints)
    leg.evaluations += hold.evaluations
    return leg


cdef inline Clearance try_abort_from(const Situation* now, Vec point, const Axes* body, int candidate,
                                     double most_mps) noexcept nogil:
    """`body` has the body's axes in that hold, in RTN."""
    cdef Hazard hazards[HAZARDS]
    cdef double radii[HAZARDS]
    cdef const FreeDrift* drift = &hazards[0].drift
    memset(hazards, 0, sizeof(hazards))
    hazard_at_rest(now, point, &hazards[0])
    radii[0] = radius_for(drift, now.settings.keep_out_m, now.now_ns)
    cdef Clearance clearance = try_abort(hazards, 0, radii, body, now.settings, now.now_ns,
                                         burn_of(candidate, drift, now.now_ns, now.settings, most_mps))
    clearance.evaluations += 3 * BURN_EVALUATIONS  # For the hazard and the candidate.
    return clearance
