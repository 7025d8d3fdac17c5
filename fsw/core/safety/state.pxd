# The safety monitor's state, and all that it is told of the rest of the core.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.guidance.requests cimport Firing, Transition
from fsw.core.health.journal cimport Journal
from fsw.core.math cimport norm
from fsw.core.orbit.earth cimport State
from fsw.core.own.ledger cimport FLOWN, Ledger, LedgerEntry, entry_at, first_unread
from fsw.core.own.status cimport OwnStatus
from fsw.core.safety.abort cimport Abort
from fsw.core.safety.hazard cimport Hazard, apply_entry, apply_pending_thrust
from fsw.core.safety.range_check cimport RangeCheck, allow_for_entry
from fsw.core.tracking.solution cimport TrackStatus
from relnav_codec cimport *


cdef struct Safety:
    bint armed  # Thrust has been enabled at some time, so hazards are monitored even in `idle`.
    bint thrust_enabled
    bint abort_ordered  # The order has been given, and its burn has not begun.
    bint ignores_camera  # The camera has jumped, so its solutions no longer replace any trajectory.
    int inhibited_by  # The cause for which thrust was last refused, or CAUSE_NONE.
    int monitored  # The rank (see `chosen_first`), less one, of the other target that was checked last.
    int64_t reviewed_ns  # When the abort candidates were last reviewed.
    int64_t searching_ns  # Since when an abort that is due has waited for a safe candidate, or zero.
    int64_t aborted_ns  # When the last abort burn began.
    int64_t alarmed_ns
    unsigned int entries_read  # Of the ledger.
    Hazard hazards[MAX_TRACKS]  # By the indices of the tracks.
    Abort abort
    RangeCheck range_check


cdef struct Situation:
    const Settings* settings
    int64_t now_ns
    int mode
    bint rendezvous
    const Firing* firing
    const Ledger* ledger
    State chaser
    OwnStatus own
    int hardware  # Why the vehicle cannot thrust at all, or CAUSE_NONE.
    int chosen
    TrackStatus track  # The chosen one.
    Journal* journal


cdef inline bint is_abort_due(const Safety* safety, int mode, const Firing* firing) noexcept nogil:
    """True if an abort burn was ordered and has not begun, or was cut short."""
    return mode == MODE_RETREAT and (
        safety.abort_ordered or firing.is_abort and not firing.active and norm(firing.left) > 0)


cdef inline void order_abort(Safety* safety) noexcept nogil:
    safety.abort_ordered = True


cdef inline void note_mode(Safety* safety, Transition transition) noexcept nogil:
    safety.abort.failures = safety.searching_ns = 0
    if transition.mode == MODE_RETREAT:
        order_abort(safety)
    elif transition.cause == CAUSE_COMMANDED:
        safety.ignores_camera = False
    if transition.mode == MODE_RETREAT or transition.mode == MODE_IDLE:
        memset(&safety.range_check, 0, sizeof(RangeCheck))


cdef inline void note_new_target(Safety* safety, int chosen) noexcept nogil:
    safety.abort.threat, safety.abort.clearance.safe, safety.abort.failures = chosen, False, 0
    memset(&safety.range_check, 0, sizeof(RangeCheck))


cdef inline void enable_thrust(Safety* safety, bint enabled) noexcept nogil:
    safety.thrust_enabled, safety.armed = enabled, safety.armed or enabled


cdef inline void forget_hazards(Safety* safety) noexcept nogil:
    cdef bint armed = safety.armed, thrust_enabled = safety.thrust_enabled
    memset(safety, 0, sizeof(Safety))
    safety.armed, safety.thrust_enabled = armed, thrust_enabled


cdef inline int failure_of(const Situation* now) noexcept nogil:
    """The failure that makes any thrust but an abort unwise, or CAUSE_NONE."""
    if now.own.thrust_failed or now.track.off_course:
        return CAUSE_OFF_COURSE
    if now.own.failing:
        return CAUSE_OWN_STATE_FAILING
    return CAUSE_DISPUTED if now.track.disputed else CAUSE_NONE


cdef inline void read_ledger(Safety* safety, const Ledger* ledger) noexcept nogil:
    """Take in the new entries, but for the core's own burns, which count as commanded thrust."""
    cdef const LedgerEntry* entry
    cdef unsigned int number
    cdef int i
    if safety.entries_read == ledger.count:
        return
    for number in range(first_unread(ledger, safety.entries_read), ledger.count):
        entry = entry_at(ledger, number)
        if entry.kind != FLOWN:
            allow_for_entry(&safety.range_check, entry)
            for i in range(MAX_TRACKS):
                apply_entry(&safety.hazards[i], entry)
    safety.entries_read = ledger.count


cdef inline void update_hazards(Safety* safety, const Situation* now) noexcept nogil:
    cdef int i
    for i in range(MAX_TRACKS):
        apply_pending_thrust(&safety.hazards[i], now.ledger, now.settings)
