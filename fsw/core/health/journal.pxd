# What a stage has to tell the ground: its events, the outcome of each sample, and its answer to a request.
# The stages write entries in the journal, and telemetry turns them into packets in the same order.

from libc.stdint cimport int64_t

from fsw.core.math cimport ACCEPTED, GATED, Innovation
from relnav_codec cimport OUTCOME_FAILED, OUTCOME_FUSED, OUTCOME_GATED

cdef enum:
    JOURNAL_ENTRIES = 96  # It is emptied after each step, of which the update of one track writes the most.
    NO_EVENT = -1


cdef struct Entry:
    int event  # NO_EVENT if the entry is about a sample.
    double value
    int sensor
    int outcome
    int64_t time_ns
    Innovation innovation


cdef struct Journal:
    unsigned int count
    Entry entries[JOURNAL_ENTRIES]


cdef struct Answer:
    int verdict
    int detail  # The number of the parameter, leg or term that was refused, or zero.


cdef inline Answer answer(int verdict) noexcept nogil:
    return Answer(verdict, 0)


cdef inline Entry* next_entry(Journal* journal) noexcept nogil:
    journal.count = min(journal.count, <unsigned int>JOURNAL_ENTRIES - 1) + 1
    return &journal.entries[journal.count - 1]


cdef inline void note_event(Journal* journal, int event, double value) noexcept nogil:
    cdef Entry* entry = next_entry(journal)
    entry.event, entry.value = event, value


cdef inline Entry* note_sample(Journal* journal, int sensor, int64_t time_ns, int outcome) noexcept nogil:
    """Record the outcome of a sample that was not tested against a filter."""
    cdef Entry* entry = next_entry(journal)
    entry.event, entry.sensor, entry.outcome, entry.time_ns = NO_EVENT, sensor, outcome, time_ns
    entry.innovation.count = 0
    return entry


cdef inline void note_test(Journal* journal, int sensor, int64_t time_ns,
                           const Innovation* innovation) noexcept nogil:
    cdef int outcome = (OUTCOME_FUSED if innovation.result == ACCEPTED else
                        OUTCOME_GATED if innovation.result == GATED else OUTCOME_FAILED)
    note_sample(journal, sensor, time_ns, outcome).innovation = innovation[0]
