# The Δv ledger: the one account of all that has changed the chaser's velocity. Only this file writes it.
#
# Thrust that the core commands goes into running totals. A reader keeps a copy of a total, its mark, and the
# difference from that is the thrust since. Impulses go into a ring of entries, and a reader keeps the count
# of those that it has read. The filters and the safety monitor keep no other account.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math cimport Vec, add, add_scaled, nanoseconds, norm, scale, seconds, square, subtract
from fsw.core.orbit.earth cimport State
from relnav_codec cimport EARLIER_CYCLES, LEDGER_ENTRIES, THRUST_CYCLES

cdef enum EntryKind:
    FLOWN  # A burn of the core, or a part of a long one, has ended. The totals have had its thrust already.
    REPORTED  # A burn that the core did not command, and that no filter has seen.
    SHORTFALL  # GNSS has shown an error of thrust, which a running LIDAR has seen too.
    UNCERTAIN  # Thrust of unknown size may have been lost, or given without a record. It is only a variance.
    ACCUMULATED  # No entry in the ring: the thrust since a mark, as one impulse.

cdef enum:
    THRUST_MEMORY_S = 300  # By then a LIDAR has seen what any burn did.
    # A long burn is recorded as one impulse for each part this long. That is right to (n t)² / 24, or 5e-4 in
    # low orbit, and leaves a Gaussian-sum bank the time to take in each.
    BURN_PART_S = 100


cdef struct LedgerEntry:
    int64_t time_ns
    Vec delta_v  # In the chaser's RTN axes.
    double variance  # Of each axis.
    int kind


cdef struct Total:
    Vec delta_v  # In the chaser's RTN axes.
    Vec inertial
    double spent  # The sum of the magnitudes.
    double aged  # The sum of each magnitude times its age at `time_ns`, which gives their mean time.
    int64_t time_ns


cdef struct ThrustCycle:
    int64_t start_ns
    int64_t end_ns
    Vec thrust_inertial


cdef struct Ledger:
    Total commanded  # Its time is the end of the last thrust.
    Total feedback  # The part of that which was not in any burn.
    bint burning
    Total before_burn  # The mark at which the burn in progress began, or its last part was recorded.
    double burn_recorded  # The size of its parts so far.
    double recent  # See `recent_thrust`.
    int64_t recent_ns  # The start of the last cycle with thrust.
    unsigned int cycle_count
    ThrustCycle cycles[THRUST_CYCLES]  # The last few, since the samples may run behind the clock.
    ThrustCycle earlier[EARLIER_CYCLES]  # Those before them, for samples that come late.
    unsigned int count
    LedgerEntry entries[LEDGER_ENTRIES]


cdef inline Total mark_of(const Total* total, int64_t now_ns) noexcept nogil:
    cdef Total mark = total[0]
    mark.time_ns = max(now_ns, total.time_ns)
    mark.aged += total.spent * seconds(mark.time_ns - total.time_ns)
    return mark


cdef inline LedgerEntry thrust_since(const Total* total, const Total* mark) noexcept nogil:
    """As one impulse at the mean time of the thrust, where it moves the chaser as far as the thrust has."""
    cdef Total then = mark_of(mark, total.time_ns)
    cdef double spent = total.spent - mark.spent
    cdef double age_s = (total.aged - then.aged) / spent if spent > 0 else 0
    return LedgerEntry(max(then.time_ns - nanoseconds(max(age_s, 0.0)), mark.time_ns),
                       subtract(total.delta_v, mark.delta_v), 0, ACCUMULATED)


cdef inline unsigned int first_unread(const Ledger* ledger, unsigned int read) noexcept nogil:
    """The next entry for a reader that has read so many. One that lags too far loses the oldest."""
    return ledger.count - min(ledger.count - read, <unsigned int>LEDGER_ENTRIES)


cdef inline const LedgerEntry* entry_at(const Ledger* ledger, unsigned int number) noexcept nogil:
    return &ledger.entries[number % LEDGER_ENTRIES]


cdef inline Vec mean_thrust(const Ledger* ledger, int64_t start_ns, int64_t end_ns) noexcept nogil:
    """The mean acceleration over a recent interval, in inertial axes."""
    cdef Vec total = Vec(0, 0, 0)
    cdef const ThrustCycle* cycle
    cdef int64_t overlap
    cdef int i
    for i in range(THRUST_CYCLES):
        cycle = &ledger.cycles[i]
        overlap = min(end_ns, cycle.end_ns) - max(start_ns, cycle.start_ns)
        if overlap > 0:
            total = add_scaled(total, <double>overlap / (end_ns - start_ns), cycle.thrust_inertial)
    return total


cdef inline State thrust_between(const Ledger* ledger, int64_t start_ns, int64_t end_ns) noexcept nogil:
    """The thrust of a recent interval, as the change of the chaser's inertial state at its start that would
    have the same effect by its end."""
    cdef State change = State(Vec(0, 0, 0), Vec(0, 0, 0))
    cdef const ThrustCycle* cycle
    cdef double first_s, last_s
    cdef int i
    for i in range(THRUST_CYCLES + EARLIER_CYCLES if ledger.commanded.time_ns > start_ns < end_ns else 0):
        cycle = &ledger.cycles[i] if i < THRUST_CYCLES else &ledger.earlier[i - THRUST_CYCLES]
        first_s = max(seconds(cycle.start_ns - start_ns), 0.0)
        last_s = seconds(min(end_ns, cycle.end_ns) - start_ns)
        if last_s > first_s:
            change.velocity = add_scaled(change.velocity, last_s - first_s, cycle.thrust_inertial)
            change.position = add_scaled(change.position, 0.5 * (square(first_s) - square(last_s)),
                                         cycle.thrust_inertial)
    return change


cdef inline double recent_thrust(const Ledger* ledger, int64_t now_ns) noexcept nogil:
    """The Δv spent lately, which fades over THRUST_MEMORY_S."""
    return ledger.recent / (1 + max(seconds(now_ns - ledger.recent_ns), 0.0) / THRUST_MEMORY_S)


cdef inline void add_thrust(Total* total, int64_t start_ns, double dt, Vec delta_v,
                            Vec inertial) noexcept nogil:
    total[0] = mark_of(total, start_ns + nanoseconds(dt))
    total.delta_v, total.inertial = add(total.delta_v, delta_v), add(total.inertial, inertial)
    total.spent += norm(delta_v)
    total.aged += norm(delta_v) * (seconds(total.time_ns - start_ns) - 0.5 * dt)


cdef inline void record_thrust(Ledger* ledger, int64_t start_ns, double dt, Vec thrust_rtn,
                               Vec thrust_inertial) noexcept nogil:
    """Record the acceleration that was commanded for `dt`, in one cycle."""
    cdef Vec delta_v = scale(dt, thrust_rtn), inertial = scale(dt, thrust_inertial)
    ledger.earlier[ledger.cycle_count % EARLIER_CYCLES] = ledger.cycles[ledger.cycle_count % THRUST_CYCLES]
    ledger.cycles[ledger.cycle_count % THRUST_CYCLES] = ThrustCycle(start_ns, start_ns + nanoseconds(dt),
                                                                    thrust_inertial)
    ledger.cycle_count += 1
    ledger.recent, ledger.recent_ns = recent_thrust(ledger, start_ns) + norm(delta_v), start_ns
    add_thrust(&ledger.commanded, start_ns, dt, delta_v, inertial)
    if not ledger.burning:
        add_thrust(&ledger.feedback, start_ns, dt, delta_v, inertial)


cdef inline void record_impulse(Ledger* ledger, LedgerEntry entry) noexcept nogil:
    if entry.variance > 0 or entry.kind != UNCERTAIN:
        ledger.entries[ledger.count % LEDGER_ENTRIES] = entry
        ledger.count += 1


cdef inline void open_burn(Ledger* ledger, int64_t now_ns) noexcept nogil:
    ledger.burning, ledger.before_burn = True, mark_of(&ledger.commanded, now_ns)
    ledger.burn_recorded = 0


cdef inline void drop_empty_burn(Ledger* ledger) noexcept nogil:
    """A burn that has had no thrust leaves no entry."""
    ledger.burning &= ledger.burn_recorded > 0 or ledger.commanded.spent > ledger.before_burn.spent


cdef inline LedgerEntry unrecorded_burn(const Ledger* ledger, double scale_error) noexcept nogil:
    """A thruster errs the same way throughout, so a later part adds more than its own share of variance."""
    cdef LedgerEntry part = thrust_since(&ledger.commanded, &ledger.before_burn)
    cdef double size = norm(part.delta_v)
    part.kind, part.variance = FLOWN, square(scale_error) * size * (size + 2 * ledger.burn_recorded)
    return part


cdef inline void record_burn(Ledger* ledger, double scale_error) noexcept nogil:
    cdef LedgerEntry part = unrecorded_burn(ledger, scale_error)
    if norm(part.delta_v) > 0 or ledger.burn_recorded == 0:
        record_impulse(ledger, part)
    ledger.before_burn, ledger.burn_recorded = ledger.commanded, ledger.burn_recorded + norm(part.delta_v)


cdef inline void split_long_burn(Ledger* ledger, int64_t now_ns, double scale_error) noexcept nogil:
    if ledger.burning and seconds(now_ns - ledger.before_burn.time_ns) >= BURN_PART_S:
        record_burn(ledger, scale_error)
        ledger.before_burn = mark_of(&ledger.commanded, now_ns)


cdef inline double close_burn(Ledger* ledger, double scale_error) noexcept nogil:
    """Record the rest of the burn, and return the size of all of it."""
    record_burn(ledger, scale_error)
    ledger.burning = False
    return ledger.burn_recorded


cdef inline void record_uncertainty(Ledger* ledger, int64_t time_ns, double most_mps) noexcept nogil:
    """The Δv may be wrong by up to so much, which is taken for 3σ."""
    record_impulse(ledger, LedgerEntry(time_ns, Vec(0, 0, 0), square(most_mps / 3), UNCERTAIN))


cdef inline void record_lost_link(Ledger* ledger, int64_t now_ns, int64_t period_ns) noexcept nogil:
    """Silent sensors may mean a dead link, so the last cycles' thrust may not have arrived."""
    cdef int64_t span_ns = THRUST_CYCLES * period_ns
    record_uncertainty(ledger, now_ns, seconds(span_ns) * norm(mean_thrust(ledger, now_ns - span_ns, now_ns)))


cdef inline void reopen_ledger(Ledger* ledger, int64_t now_ns, double spent) noexcept nogil:
    """Forget all but the Δv that has been spent."""
    memset(ledger, 0, sizeof(Ledger))
    ledger.commanded.spent, ledger.commanded.time_ns = spent, now_ns


cdef inline void record_feedback(Ledger* ledger, int64_t time_ns, Vec delta_v) noexcept nogil:
    """After `reopen_ledger`: earlier feedback that the camera filters are still to read."""
    add_thrust(&ledger.feedback, time_ns, 0, delta_v, Vec(0, 0, 0))
