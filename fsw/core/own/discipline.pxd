# Clock discipline: a bounded slew keeps the core's time on the sensors' time tags.
#
# A sensor's lead is its time tag less the time of the cycle that receives it, at its largest over a minute.
# The first lead measured is the sensor's latency and its own offset. Any later change of the lead is that
# sensor's vote on the error of the board's clock. A majority decides, so one faulty sensor cannot steer it.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math cimport clamp, nanoseconds, seconds
from relnav_codec cimport SENSOR_COUNT

cdef enum:
    VOTE_S = 60
    SETTLING_S = 300
    DRIFT_MEMORY_S = 86400
    # Tags that differ by more than this disagree. Slewing that away would take over four hours.
    AGREEMENT_S = 30

cdef extern from *:
    const double MOST_SLEW "2e-3"  # In seconds per second.
    const double MARGIN_SHARE "0.01"  # Of a cycle, by which the clock is kept ahead so that samples are due.


cdef struct SensorClock:
    int64_t tag_ns  # The last tag to arrive, or zero.
    int64_t earlier_ns  # The tag before that.
    double lead_s
    double first_lead_s
    bint arrived  # A tag has arrived since the last cycle.
    bint heard  # A tag has arrived since the last vote.
    bint known  # The first lead has been measured.


cdef struct Discipline:
    int64_t offset_ns  # The core's time less the tick's.
    bint steering  # Slewing has begun.
    double slew
    double error_s  # The result of the last vote: the sensors' time less the core's.
    int voters
    double since_vote_s
    # The slew applied, and the time that it took. Both fade, so their ratio is the recent drift.
    double slewed_s
    double span_s
    SensorClock sensors[SENSOR_COUNT]


cdef inline void note_tag(SensorClock* sensor, int64_t tag_ns) noexcept nogil:
    sensor.earlier_ns, sensor.tag_ns, sensor.arrived = sensor.tag_ns, tag_ns, True


cdef inline bint confirms(int64_t later_ns, int64_t tag_ns) noexcept nogil:
    return tag_ns > 0 and 0 <= seconds(later_ns - tag_ns) <= AGREEMENT_S


cdef inline int64_t agreed_time(const Discipline* discipline) noexcept nogil:
    """The time to start from after a boot: the newest tag that another sensor confirms, or zero if there is
    none. A lone sensor needs two tags that agree."""
    cdef const SensorClock* sensors = &discipline.sensors[0]
    cdef int64_t agreed_ns = 0, lone_ns = 0
    cdef int heard = 0, i, j
    for i in range(SENSOR_COUNT):
        heard += sensors[i].tag_ns > 0
        if confirms(sensors[i].tag_ns, sensors[i].earlier_ns):
            lone_ns = sensors[i].tag_ns
        for j in range(SENSOR_COUNT):
            if j != i and confirms(sensors[j].tag_ns, sensors[i].tag_ns):
                agreed_ns = max(agreed_ns, sensors[i].tag_ns)
    return lone_ns if heard == 1 else agreed_ns


cdef inline double majority_of(const double* votes, int count) noexcept nogil:
    """Returns the largest error that more than half of the votes reach or exceed, with the same sign."""
    cdef double best = 0
    cdef int support, i, j
    for i in range(count):
        support = 0
        for j in range(count):
            support += votes[j] * votes[i] >= votes[i] * votes[i]
        if 2 * support > count and fabs(votes[i]) > fabs(best):
            best = votes[i]
    return best


cdef inline void count_votes(Discipline* discipline) noexcept nogil:
    """A sensor that is heard for the first time gets its first lead, and votes from the next time on."""
    cdef double votes[SENSOR_COUNT]
    cdef SensorClock* sensor
    cdef int count = 0, i
    for i in range(SENSOR_COUNT):
        sensor = &discipline.sensors[i]
        if sensor.heard and sensor.known:
            votes[count] = sensor.lead_s - sensor.first_lead_s
            count += 1
    discipline.voters = count
    if count >= 2:
        discipline.error_s = majority_of(votes, count)
    for i in range(SENSOR_COUNT):
        sensor = &discipline.sensors[i]
        if sensor.heard and not sensor.known:
            sensor.known, sensor.first_lead_s = True, sensor.lead_s - discipline.error_s
        sensor.heard = False


cdef inline double drift_of(const Discipline* discipline, double period_s) noexcept nogil:
    """The rate of the sensors' time against the ticks', less one. What they have gained is the slew so far
    plus the error that is left, which is capped so that a jump of the tags does not pass for drift."""
    cdef double gained_s = discipline.slewed_s + clamp(discipline.error_s, -2 * period_s, 2 * period_s)
    return gained_s / discipline.span_s if discipline.span_s > 0 else 0


cdef inline void choose_slew(Discipline* discipline, double period_s) noexcept nogil:
    """Slewing begins at an error of a whole cycle. Less may be only the phase of the samples."""
    cdef bint usable = discipline.voters >= 2 and fabs(discipline.error_s) <= AGREEMENT_S
    cdef double correction = (discipline.error_s + MARGIN_SHARE * period_s) / SETTLING_S if usable else 0
    discipline.steering |= usable and fabs(discipline.error_s) > period_s
    if discipline.steering:
        discipline.slew = clamp(drift_of(discipline, period_s) + correction, -MOST_SLEW, MOST_SLEW)


cdef inline int64_t slew_over(Discipline* discipline, double elapsed_s) noexcept nogil:
    """Apply the slew from one tick to the next. Returns the change of the offset."""
    cdef double span_s = min(elapsed_s, <double>DRIFT_MEMORY_S), kept = 1 - span_s / DRIFT_MEMORY_S
    cdef int64_t step_ns = nanoseconds(clamp(discipline.slew, -MOST_SLEW, MOST_SLEW) * span_s)
    discipline.offset_ns += step_ns
    discipline.slewed_s = kept * discipline.slewed_s + seconds(step_ns)
    discipline.span_s = kept * discipline.span_s + span_s
    discipline.since_vote_s += span_s
    return step_ns


cdef inline bint follow_tags(Discipline* discipline, int64_t now_ns, double period_s) noexcept nogil:
    """Update the leads, in each cycle. Returns True if a vote was held."""
    cdef SensorClock* sensor
    cdef double lead_s
    cdef int i
    for i in range(SENSOR_COUNT):
        sensor = &discipline.sensors[i]
        if sensor.arrived:
            lead_s = seconds(sensor.tag_ns - now_ns)
            sensor.lead_s = max(sensor.lead_s, lead_s) if sensor.heard else lead_s
            sensor.arrived, sensor.heard = False, True
    if discipline.since_vote_s < VOTE_S:
        return False
    discipline.since_vote_s = 0
    count_votes(discipline)
    choose_slew(discipline, period_s)
    return True
