# The decision to retreat. It depends only on the mode and on what the safety monitor has found, and it
# changes nothing. docs/rendezvous.md explains each cause.

from libc.string cimport memset

from fsw.core.guidance.requests cimport SAME_MODE, Transition
from relnav_codec cimport *


cdef struct ModeRules:
    bint leaves_on_failure  # A failed sensor or thruster is a cause.
    bint needs_location  # A threat is a cause only if it is known in which direction the target lies.
    bint needs_abort  # It is a cause if no abort candidate is safe, or if the LIDAR's range is biased.
    bint needs_lidar  # In a rendezvous, the loss of the LIDAR is a cause.
    bint needs_recent  # A stale solution is a cause.
    bint needs_thrust  # The mode gives way to `free-drift` while thrust cannot be given.


cdef struct Findings:
    int failure  # The cause that a failed sensor or thruster would give, or CAUSE_NONE.
    bint target_closing  # The chosen target has manoeuvred towards the chaser.
    bint range_biased
    bint threatened  # A free-drift trajectory enters the keep-out sphere within its horizon.
    bint threat_located
    bint no_safe_abort
    bint unsafe_thrust  # The leg or the feedback that guidance asks for would not be passively safe.
    bint lidar_lost
    bint stale
    bint may_abort_again  # The pause after the last abort burn is over.


cdef struct Decision:
    Transition transition  # The mode to go to, and why.
    bint aborts_again  # The mode is `retreat` already, and another abort burn is needed.


cdef inline ModeRules rules_for(int mode) noexcept nogil:
    #                    failure location abort  lidar  recent thrust
    if mode == MODE_SEARCH or mode == MODE_FAR_RANGE:
        return ModeRules(False, True, False, False, False, False)
    if mode == MODE_APPROACH:
        return ModeRules(True, False, False, False, True, True)
    if mode == MODE_HANDOVER:
        return ModeRules(True, False, False, False, True, False)
    if mode == MODE_FINAL_APPROACH or mode == MODE_HOLD:
        return ModeRules(True, False, True, True, False, True)
    if mode == MODE_FREE_DRIFT or mode == MODE_RETREAT:
        return ModeRules(True, False, False, False, False, False)
    return ModeRules(False, False, False, False, False, False)  # Idle.


cdef inline Findings no_findings() noexcept nogil:
    cdef Findings found
    memset(&found, 0, sizeof(Findings))
    return found


cdef inline int danger_in(const Findings* found, const ModeRules* rules) noexcept nogil:
    """The most urgent cause, or CAUSE_NONE."""
    if found.unsafe_thrust or found.threatened and (found.threat_located or not rules.needs_location):
        return CAUSE_KEEP_OUT
    if rules.needs_abort and found.no_safe_abort:
        return CAUSE_NO_WAY_OUT
    if rules.needs_abort and found.range_biased:
        return CAUSE_DISPUTED
    if found.target_closing:
        return CAUSE_KEEP_OUT
    return found.failure if rules.leaves_on_failure else CAUSE_NONE


cdef inline Decision decide(const Findings* found, int mode, Transition request,
                            bint thrust_enabled) noexcept nogil:
    """`request` is the change of mode that guidance asks for, which stands unless there is a cause to
    retreat.

    A danger overrules it, provided that the chaser can thrust. A loss of navigation ends the mode in any
    case, but only if guidance has no other mode to fall back on."""
    cdef ModeRules rules = rules_for(mode)
    cdef int cause = danger_in(found, &rules) if thrust_enabled else CAUSE_NONE
    if mode == MODE_RETREAT:
        return Decision(request, found.threatened and found.threat_located and found.may_abort_again)
    if cause == CAUSE_NONE and request.mode == SAME_MODE:
        if rules.needs_lidar and found.lidar_lost:
            cause = CAUSE_LIDAR_LOST
        elif rules.needs_recent and found.stale:
            cause = CAUSE_STALE
    return Decision(request if cause == CAUSE_NONE else Transition(MODE_RETREAT, cause), False)
