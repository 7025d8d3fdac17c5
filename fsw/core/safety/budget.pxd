# The Δv budgets, which bound what any fault can make the core spend: one for each mode of a rendezvous, one
# for aborts, and one for the whole flight, of which enough for an abort is kept in reserve.

from libc.stdint cimport int64_t

from fsw.core.guidance.requests cimport is_guided
from fsw.core.math cimport seconds
from relnav_codec cimport *

cdef enum:
    DAY_S = 86400


cdef struct Budgets:
    double spent[MODE_COUNT]  # Since the last command. The hold's is paid off at its daily rate.
    double counted  # The ledger's total that those include.
    int64_t time_ns
    double refused  # The size of a burn that did not fit.


cdef struct Allowance:
    double spent
    double limit


cdef inline bint keeps_place(int mode) noexcept nogil:
    return mode in (MODE_HOLD, MODE_WAIT_FOR_GO, MODE_INSPECT)


cdef inline double budget_of(const Settings* settings, int mode, bint rendezvous) noexcept nogil:
    """A plan's legs are the ground's own, so only the flight's budget bounds them."""
    if mode == MODE_RETREAT:
        return settings.abort_budget_mps
    if is_guided(mode) and not rendezvous:
        return settings.delta_v_budget_mps
    if mode == MODE_FINAL_APPROACH:
        return settings.final_approach_budget_mps
    if keeps_place(mode):
        return settings.hold_budget_mps
    return settings.far_range_budget_mps if mode == MODE_FAR_RANGE else settings.approach_budget_mps


cdef inline void count_spending(Budgets* budgets, const Settings* settings, int mode, double total,
                                double steady_mps2, int64_t aborted_ns, int64_t now_ns) noexcept nogil:
    """`total` is the ledger's. The steady thrust that a place needs is paid off twice over, for its noise."""
    cdef double days = seconds(now_ns - budgets.time_ns) / DAY_S
    budgets.spent[mode] += max(total - budgets.counted, 0.0) if budgets.time_ns else 0
    budgets.counted, budgets.time_ns = total, now_ns
    if keeps_place(mode):
        budgets.spent[mode] = max(
            budgets.spent[mode] - days * (settings.hold_budget_mps + 2 * DAY_S * steady_mps2), 0.0)
    if seconds(now_ns - aborted_ns) > DAY_S:  # The aborts' budget is whole again a day after the last.
        budgets.spent[MODE_RETREAT] = 0


cdef inline void renew_budgets(Budgets* budgets) noexcept nogil:
    cdef int mode
    budgets.refused = 0
    for mode in range(MODE_COUNT):
        budgets.spent[mode] = 0


cdef inline double left_of(Allowance allowance) noexcept nogil:
    return allowance.limit - allowance.spent
