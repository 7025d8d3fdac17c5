# What a stage has to tell the ground: its events, and what became of each sample. The executive reads the
# entries in order and makes packets of them.

from libc.stdint cimport int64_t

from fsw.core.math.ud cimport ACCEPTED, GATED, Innovation
from relnav_codec cimport OUTCOME_FAILED, OUTCOME_FUSED, OUTCOME_GATED

cdef enum:
    JOURNAL_ENTRIES = 8  # The executive empties it after each sample, which makes six at most.
    NO_EVENT = -1


cdef struct Entry:
    int event  # Or NO_EVENT, for a sample.
    double value
    int sensor
    int outcome
    int64_t time_ns
    Innovation innovation


cdef struct Journal:
    int count
    Entry entries[JOURNAL_ENTRIES]


cdef inline Entry* next_entry(Journal* journal) noexcept nogil:
    journal.count = min(journal.count + 1, <int>JOURNAL_ENTRIES)
    return &journal.entries[journal.count - 1]


cdef inline void note_event(Journal* journal, int event, double value) noexcept nogil:
    cdef Entry* entry = next_entry(journal)
    entry.event, entry.value = event, value


cdef inline Entry* note_sample(Journal* journal, int sensor, int64_t time_ns, int outcome) noexcept nogil:
    """A sample that was settled without a test against a filter."""
    cdef Entry* entry = next_entry(journal)
    entry.event, entry.sensor, entry.outcome, entry.time_ns = NO_EVENT, sensor, outcome, time_ns
    entry.innovation.count = 0
    return entry


cdef inline void note_test(Journal* journal, int sensor, int64_t time_ns,
                           const Innovation* innovation) noexcept nogil:
    cdef int outcome = (OUTCOME_FUSED if innovation.result == ACCEPTED else
                        OUTCOME_GATED if innovation.result == GATED else OUTCOME_FAILED)
    note_sample(journal, sensor, time_ns, outcome).innovation = innovation[0]
