# The arrival of a sensor packet: it is screened, and queued for the cycle that its time tag belongs to.

from libc.stdint cimport int64_t, uint8_t

from fsw.core.health.journal cimport Journal, note_sample
from fsw.core.link.uplink cimport Arrival
from fsw.core.math cimport nanoseconds
from fsw.core.samples.fast_gyro cimport absorb_earlier
from fsw.core.samples.images cimport Images, keep_image
from fsw.core.samples.inbox cimport Inbox, Sample, count_due, insert, is_full, make_room
from fsw.core.samples.screening cimport PASSED, Source, previous_tag, screen
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport *

cdef enum:
    MAX_EARLY_S = 30  # How far beyond the next tick a sample may be tagged, as it is after a stalled cycle.


cdef struct Samples:
    Source sources[SENSOR_APIDS]
    Inbox inbox
    Images images


cdef inline bint admit_sample(Samples* samples, const uint8_t* packet, const Arrival* arrival, int sensor,
                              const Settings* settings, const Vehicle* vehicle, int64_t next_ns,
                              int64_t latest_ns, Journal* journal) noexcept nogil:
    """Returns True if the time tag is from a working sensor, so that the clock may be steered by it."""
    cdef const Sample* evicted
    cdef Sample sample
    sample.identification, sample.sensor, sample.time_ns = arrival.identification, sensor, arrival.time_ns
    cdef Source* source = &samples.sources[sample.identification % SENSOR_APIDS]
    cdef int outcome = screen(source, packet, settings, vehicle, latest_ns, &sample, journal)
    cdef bint tells_time = outcome in (PASSED, OUTCOME_EARLY) and sample.identification != MANOEUVRE_ID
    if outcome == PASSED and sample.identification == SPOTS_ID and not keep_image(
            &samples.images, packet, sample.time_ns):
        outcome = OUTCOME_OVERFLOW
    if outcome == PASSED and sensor == SENSOR_GYRO and absorb_earlier(&samples.inbox, &sample,
                                                                      previous_tag(source), next_ns):
        note_sample(journal, sensor, previous_tag(source), OUTCOME_FUSED)
    if outcome == PASSED and is_full(&samples.inbox):
        evicted = make_room(&samples.inbox, sample.time_ns)
        if evicted == NULL:
            outcome = OUTCOME_OVERFLOW
        else:
            note_sample(journal, evicted.sensor, evicted.time_ns, OUTCOME_OVERFLOW)
    if outcome == PASSED:
        insert(&samples.inbox, &sample)
    else:
        note_sample(journal, sample.sensor, sample.time_ns, outcome)
    return tells_time


cdef inline void drop_early_samples(Inbox* inbox, int64_t now_ns, Journal* journal) noexcept nogil:
    """Samples with any tag are admitted while the time is unknown. Call this once it is known."""
    cdef unsigned int kept = count_due(inbox, now_ns + nanoseconds(MAX_EARLY_S)), i
    for i in range(kept, inbox.count):
        note_sample(journal, inbox.samples[i].sensor, inbox.samples[i].time_ns, OUTCOME_EARLY)
    inbox.count = kept
