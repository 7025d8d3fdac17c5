# The thrust that the core has commanded lately, since the samples may run a cycle or two behind it, and how
# much of a burn the GNSS fixes have seen.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport nanoseconds, seconds
from fsw.core.math.vector cimport Vec, add, add_scaled, dot, norm, scale

cdef enum:
    THRUST_CYCLES = 4
    THRUST_MEMORY_S = 300  # By then a LIDAR has seen what any burn did.
    LONGEST_AUDIT_GAP_S = 90  # Between fixes. The field beyond J2 then adds less than their noise.
    AUDIT_MEMORY = 64  # In fixes.
    FEWEST_AUDIT_FIXES = 16
    AUDIT_SIGMAS = 5

cdef extern from *:
    const double FAILED_SHARE "0.25"  # A burn that is short by less is not a fault.


cdef struct ThrustCycle:
    int64_t start_ns
    int64_t end_ns
    Vec thrust_inertial


cdef struct BurnCheck:
    bint open
    bint failed  # Until the ground commands another approach.
    int64_t start_ns
    int64_t end_ns
    Vec commanded  # Inertial, as is the next.
    Vec surplus
    int fixes
    double variance  # Of the difference of two fixes' velocities, on each axis.


cdef struct ThrustHistory:
    double recent
    int64_t recent_ns
    BurnCheck check
    unsigned int count
    ThrustCycle cycles[THRUST_CYCLES]


cdef inline void record_thrust(ThrustHistory* history, int64_t start_ns, double dt,
                               Vec thrust_inertial) noexcept nogil:
    history.cycles[history.count % THRUST_CYCLES] = ThrustCycle(
        start_ns, start_ns + nanoseconds(dt), thrust_inertial)
    history.count += 1
    history.recent = recent_thrust(history, start_ns) + dt * norm(thrust_inertial)
    history.recent_ns = start_ns
    if history.check.open:
        history.check.commanded = add_scaled(history.check.commanded, dt, thrust_inertial)
        history.check.end_ns = start_ns + nanoseconds(dt)


cdef inline Vec mean_thrust(const ThrustHistory* history, int64_t start_ns, int64_t end_ns) noexcept nogil:
    cdef Vec total = Vec(0, 0, 0)
    cdef const ThrustCycle* cycle
    cdef int64_t overlap
    cdef int i
    for i in range(THRUST_CYCLES):
        cycle = &history.cycles[i]
        overlap = min(end_ns, cycle.end_ns) - max(start_ns, cycle.start_ns)
        if overlap > 0:
            total = add_scaled(total, <double>overlap / (end_ns - start_ns), cycle.thrust_inertial)
    return total


cdef inline double recent_thrust(const ThrustHistory* history, int64_t now_ns) noexcept nogil:
    """The velocity spent lately, which fades over THRUST_MEMORY_S."""
    return history.recent / (1 + max(seconds(now_ns - history.recent_ns), 0.0) / THRUST_MEMORY_S)


cdef inline void open_burn_check(BurnCheck* check, int64_t now_ns, int64_t fix_ns) noexcept nogil:
    """At the start of a burn. One that follows hard on another is audited with it."""
    if not check.open:
        check.open = seconds(now_ns - fix_ns) <= LONGEST_AUDIT_GAP_S
        check.start_ns, check.commanded, check.surplus = now_ns, Vec(0, 0, 0), Vec(0, 0, 0)


cdef inline Vec shortfall_of(BurnCheck* check) noexcept nogil:
    """A burn that GNSS cannot tell from none is taken for none."""
    cdef double size = norm(check.commanded), noise = sqrt(check.variance)
    cdef double missing = -dot(check.surplus, check.commanded) / (size + 1e-9)
    if check.fixes < FEWEST_AUDIT_FIXES or missing < max(AUDIT_SIGMAS * noise, FAILED_SHARE * size):
        return Vec(0, 0, 0)
    check.failed = True
    return check.commanded if size - missing < 2 * noise else scale(-1, check.surplus)


cdef inline Vec check_burn(BurnCheck* check, int64_t time_ns, double gap_s, Vec surprise,
                           bint burning) noexcept nogil:
    """Take a fix's velocity less the predicted one. Returns what a burn has not delivered, once that is sure.

    The noise of all fixes but the first and the last cancels in the sum.
    """
    if gap_s > LONGEST_AUDIT_GAP_S:
        check.open = False
    elif not check.open:
        check.fixes = min(check.fixes + 1, <int>AUDIT_MEMORY)
        check.variance += (dot(surprise, surprise) / 3 - check.variance) / check.fixes
    else:
        check.surplus = add(check.surplus, surprise)
        if not burning and time_ns >= check.end_ns:
            check.open = False
            return shortfall_of(check)
    return Vec(0, 0, 0)
