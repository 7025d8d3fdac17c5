# The chaser's impulses that the camera filters take from the Δv ledger in one major cycle.
#
# Feedback thrusts in every cycle, and each impulse costs a Gaussian-sum bank dearly. So the tracks that are
# not chosen get feedback in batches, each as one impulse. A bearing shows thrust that its filter has not had
# yet, and that lag would be mistaken for range. So a batch is as short as the banks allow, and the later
# bearings of a long one are not used.

from libc.stdint cimport int64_t

from fsw.core.math cimport norm, seconds, square
from fsw.core.own.ledger cimport ACCUMULATED, Ledger, LedgerEntry, Total, entry_at, first_unread, mark_of
from fsw.core.own.ledger cimport thrust_since
from fsw.core.tracking.context cimport Context
from relnav_codec cimport LEDGER_ENTRIES

cdef enum:
    USUAL_BATCH_S = 60
    BUSY_FACTOR = 10  # While a bank has work to do, a batch may be so many times as long and as large.

cdef extern from *:
    const double USUAL_BATCH_MPS "0.02"


cdef struct Impulses:
    int count
    LedgerEntry entries[LEDGER_ENTRIES + 1]  # In the order of their times.


cdef inline void insert_impulse(Impulses* impulses, LedgerEntry entry) noexcept nogil:
    cdef int at = impulses.count
    while at > 0 and impulses.entries[at - 1].time_ns > entry.time_ns:
        impulses.entries[at] = impulses.entries[at - 1]
        at -= 1
    impulses.entries[at] = entry
    impulses.count += 1


cdef inline void read_impulses(Impulses* impulses, const Ledger* ledger, unsigned int read) noexcept nogil:
    cdef unsigned int number
    impulses.count = 0
    for number in range(first_unread(ledger, read), ledger.count):
        insert_impulse(impulses, entry_at(ledger, number)[0])


cdef inline bint is_news(const LedgerEntry* entry, bint chosen) noexcept nogil:
    """False for feedback and the chosen track, whose LIDAR filter has had that thrust cycle by cycle."""
    return not (chosen and entry.kind == ACCUMULATED)


cdef inline bint has_news(const Impulses* impulses, bint chosen) noexcept nogil:
    return impulses.count > 1 or impulses.count == 1 and is_news(&impulses.entries[0], chosen)


cdef inline bint is_lagging(const Total* mark, const Ledger* ledger, int64_t time_ns) noexcept nogil:
    return ledger.feedback.spent > mark.spent and seconds(time_ns - mark.time_ns) > USUAL_BATCH_S


cdef inline void add_feedback_if_due(Impulses* impulses, Total* mark, const Context* context,
                                     bint still_thrusting, bint banks_busy) noexcept nogil:
    """`mark` says how much of the ledger's feedback the filters have had."""
    cdef const Total* feedback = &context.ledger.feedback
    cdef LedgerEntry batch = thrust_since(feedback, mark)
    cdef int factor = BUSY_FACTOR if banks_busy else 1
    if feedback.spent > mark.spent:
        if (still_thrusting and norm(batch.delta_v) <= factor * USUAL_BATCH_MPS
                and seconds(context.now_ns - mark.time_ns) <= factor * USUAL_BATCH_S):
            return
        batch.variance = square(context.settings.thrust_scale_error * norm(batch.delta_v))
        insert_impulse(impulses, batch)
    mark[0] = mark_of(feedback, context.now_ns)
