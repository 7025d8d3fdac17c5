# The check of a burn against GNSS: whether the thrusters delivered the Δv that the ledger says was commanded.
#
# Each fix's velocity is compared with the one predicted from the fix before, which includes the commanded
# thrust. The sum of these residuals over a burn is its error, and the noise of all but two fixes cancels in
# it. Between burns the residuals measure the receiver's noise.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport Vec, add, dot, norm, scale, seconds, square, subtract
from fsw.core.own.ledger cimport Ledger, Total, mark_of

cdef enum:
    LONGEST_FIX_GAP_S = 90  # Over this, gravity beyond J2 adds less to a residual than the noise does.
    NOISE_MEMORY = 64  # In fixes.
    FEWEST_FIXES = 16  # No burn is judged until so many have measured the noise.
    SHORTFALL_SIGMAS = 5

cdef extern from *:
    const double FAILED_SHARE "0.25"  # A burn that is short by less is not a fault.
    const double UNMODELLED_MPS2 "5e-5"  # Gravity beyond J2 on each axis, which adds up over a long burn.


cdef struct BurnCheck:
    bint open
    bint failed  # It stays set until the ground commands another approach.
    Total opened  # The ledger's mark at the start of the burn.
    Vec residuals  # Their sum since then, in inertial axes.
    int fixes
    double variance  # Of a residual, on each axis.


cdef inline void open_burn_check(BurnCheck* check, const Ledger* ledger, int64_t now_ns,
                                 int64_t fix_ns) noexcept nogil:
    """At the start of a burn. One that begins before the last has been judged is checked together with it."""
    if not check.open:
        check.open = seconds(now_ns - fix_ns) <= LONGEST_FIX_GAP_S
        check.opened, check.residuals = mark_of(&ledger.commanded, now_ns), Vec(0, 0, 0)


cdef inline Vec commanded_in(const BurnCheck* check, const Ledger* ledger) noexcept nogil:
    return subtract(ledger.commanded.inertial, check.opened.inertial)


cdef inline Vec shortfall_of(const BurnCheck* check, Vec commanded, double span_s) noexcept nogil:
    """The Δv that was not delivered, or zero. A burn that cannot be told from none counts as none."""
    cdef double size = norm(commanded), noise = sqrt(check.variance + square(UNMODELLED_MPS2 * span_s))
    cdef double missing = -dot(check.residuals, commanded) / (size + 1e-9)
    if check.fixes < FEWEST_FIXES or missing < max(SHORTFALL_SIGMAS * noise, FAILED_SHARE * size):
        return Vec(0, 0, 0)
    return commanded if size - missing < 2 * noise else scale(-1, check.residuals)


cdef inline Vec check_burn(BurnCheck* check, const Ledger* ledger, int64_t time_ns, double gap_s,
                           Vec residual) noexcept nogil:
    """Take in a fix's residual. Returns the shortfall at the first fix after a burn, and else zero."""
    if gap_s > LONGEST_FIX_GAP_S:
        check.open = False
    elif not check.open:
        check.fixes = min(check.fixes + 1, <int>NOISE_MEMORY)
        check.variance += (dot(residual, residual) / 3 - check.variance) / check.fixes
    else:
        check.residuals = add(check.residuals, residual)
        if not ledger.burning and time_ns >= ledger.commanded.time_ns:
            check.open = False
            return shortfall_of(check, commanded_in(check, ledger), seconds(time_ns - check.opened.time_ns))
    return Vec(0, 0, 0)
