# The safety monitor's state, and all that it is told of the rest of the core.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.guidance.requests cimport Firing, Progress, Transition
from fsw.core.health.journal cimport Journal
from fsw.core.math cimport Axes, norm, scale
from fsw.core.orbit.earth cimport LOW_ORBIT_RATE, State
from fsw.core.own.ledger cimport FLOWN, Ledger, LedgerEntry, entry_at, first_unread
from fsw.core.own.status cimport OwnStatus
from fsw.core.safety.abort cimport Abort, AbortLimits
from fsw.core.safety.budget cimport Allowance, Budgets, budget_of, left_of, renew_budgets
from fsw.core.safety.hazard cimport BY_BEARINGS, HAZARDS, Hazard, apply_entry, apply_pending_thrust
from fsw.core.safety.verification cimport Verification, note_lack
from fsw.core.tracking.solution cimport RangeStatus, TrackStatus, range_of
from relnav_codec cimport *


cdef struct Safety:
    bint armed  # Thrust has been enabled at some time, so hazards are monitored even in `idle`.
    bint thrust_enabled
    bint abort_ordered  # The order has been given, and its burn has not begun.
    bint ignores_camera  # The camera has jumped, so its solutions no longer replace any trajectory.
    bint ignores_range  # The LIDAR's range is biased, so the chosen target's comes from its bearings.
    bint disturbed  # Since the last abort began, the ledger has had another Δv than was asked for.
    int inhibited_by  # The cause for which thrust was last refused, or CAUSE_NONE.
    int monitored  # The rank (see `chosen_first`), less one, of the other hazard that was checked last.
    unsigned int alarmed  # A bit for each rule that has raised an alarm lately.
    int64_t reviewed_ns  # When the abort candidates were last reviewed.
    int64_t searching_ns  # Since when an abort that is due has waited for a safe candidate, or zero.
    int64_t aborted_ns  # When the last abort burn began.
    int64_t alarmed_ns
    double clear_s  # Of the last leg or thrust that was tested.
    unsigned int entries_read  # Of the ledger.
    Hazard hazards[HAZARDS]  # By the indices of the tracks.
    Abort abort
    Verification verification
    Budgets budgets


cdef struct Situation:
    const Settings* settings
    int64_t now_ns
    int mode
    bint rendezvous
    const Firing* firing
    Progress progress
    const Ledger* ledger
    State chaser
    Axes body  # In RTN.
    OwnStatus own
    int hardware  # Why the vehicle cannot thrust at all, or CAUSE_NONE.
    double tank_mps
    bint aligned  # Thrusters that work point along the abort.
    double turn_s  # The longest turn before a burn. It is zero unless the vehicle turns for each.
    int chosen
    TrackStatus track  # The chosen one.
    RangeStatus range_check
    Journal* journal


cdef inline Allowance mode_allowance(const Safety* safety, const Situation* now, int mode) noexcept nogil:
    return Allowance(safety.budgets.spent[mode], budget_of(now.settings, mode, now.rendezvous))


cdef inline Allowance flight_allowance(const Safety* safety, const Situation* now,
                                       bint with_reserve) noexcept nogil:
    """The reserve is for the abort that is ready, and for one more in case that fails."""
    cdef double abort_mps = max(norm(safety.abort.delta_v), LOW_ORBIT_RATE * now.settings.abort_offset_m)
    cdef double spent = now.ledger.commanded.spent
    return Allowance(spent + with_reserve * 2 * abort_mps,
                     min(now.settings.delta_v_budget_mps, spent + now.tank_mps))


cdef inline double excess_at(const Situation* now, double gain) noexcept nogil:
    return range_of(now.track.solution) * (1 - 1 / gain)


cdef inline double range_excess(const Situation* now) noexcept nogil:
    """The LIDAR's range less that of its bearings, up to a keep-out radius. A drift can cause an abort under
    another rule before it is proved, so an abort that is flown allows for what the check has seen so far."""
    if now.mode != MODE_RETREAT or now.range_check.solution == NULL or not now.range_check.gain > 1:
        return 0
    return min(excess_at(now, now.range_check.gain), now.settings.keep_out_m)


cdef inline AbortLimits abort_limits(const Safety* safety, const Situation* now) noexcept nogil:
    cdef double left = min(left_of(mode_allowance(safety, now, MODE_RETREAT)),
                           left_of(flight_allowance(safety, now, False)))
    return AbortLimits(now.body, max(left, 0.0), now.turn_s > 0, range_excess(now))


cdef inline bint is_abort_due(const Safety* safety, int mode, const Firing* firing) noexcept nogil:
    """True if an abort burn was ordered and has not begun, or was cut short."""
    return mode == MODE_RETREAT and (
        safety.abort_ordered or firing.is_abort and not firing.active and norm(firing.left) > 0)


cdef inline void order_abort(Safety* safety) noexcept nogil:
    safety.abort_ordered, safety.abort.failures, safety.searching_ns = True, 0, 0


cdef inline void note_mode(Safety* safety, Transition transition) noexcept nogil:
    """A command for a new approach clears what the last one has latched and spent. Each step of a mission
    has the modes' budgets afresh."""
    safety.abort.failures = safety.searching_ns = 0
    if transition.mode == MODE_RETREAT:
        safety.alarmed &= ~(<unsigned int>1 << RULE_MODE_BUDGET)
        order_abort(safety)
    elif transition.cause == CAUSE_COMMANDED and transition.mode != MODE_IDLE:
        safety.ignores_camera = safety.ignores_range = safety.alarmed = 0
        memset(&safety.verification, 0, sizeof(Verification))
        renew_budgets(&safety.budgets)
    elif transition.cause in (CAUSE_NEXT_STEP, CAUSE_NO_GO, CAUSE_TIMED_OUT):
        renew_budgets(&safety.budgets)


cdef inline void note_new_target(Safety* safety, int chosen) noexcept nogil:
    safety.abort.threat, safety.abort.clearance.safe, safety.abort.failures = chosen, False, 0
    safety.hazards[BY_BEARINGS].drift.known = False


cdef inline void forget_range_check(Safety* safety) noexcept nogil:
    safety.ignores_range = safety.hazards[BY_BEARINGS].drift.known = False


cdef inline void enable_thrust(Safety* safety, bint enabled) noexcept nogil:
    safety.thrust_enabled, safety.armed = enabled, safety.armed or enabled


cdef inline void forget_hazards(Safety* safety) noexcept nogil:
    cdef bint armed = safety.armed, thrust_enabled = safety.thrust_enabled
    memset(safety, 0, sizeof(Safety))
    safety.armed, safety.thrust_enabled = armed, thrust_enabled


cdef inline void read_ledger(Safety* safety, const Ledger* ledger, int chosen) noexcept nogil:
    """Take in the new entries, but for the core's own burns, which count as commanded thrust."""
    cdef const LedgerEntry* entry
    cdef unsigned int number
    cdef int i
    for number in range(first_unread(ledger, safety.entries_read), ledger.count):
        entry = entry_at(ledger, number)
        for i in range(HAZARDS if entry.kind != FLOWN else 0):
            if apply_entry(&safety.hazards[i], entry) and i == chosen:
                safety.disturbed |= norm(entry.delta_v) > 0
                note_lack(&safety.verification, scale(-1, entry.delta_v))
    safety.entries_read = ledger.count


cdef inline void update_hazards(Safety* safety, const Situation* now) noexcept nogil:
    cdef int i
    for i in range(HAZARDS):
        apply_pending_thrust(&safety.hazards[i], now.ledger, now.settings)
