# Sensor samples between their arrival and their cycle: checked, and kept in the order of their tags.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.string cimport memcmp, memmove, memset

from fsw.core.link.downlink cimport Downlink, next_in_sequence, raise_event, report_untested
from fsw.core.math.elementary cimport PI
from fsw.core.math.matrix cimport copy, inner
from fsw.core.math.vector cimport load, norm
from fsw.core.orbit.earth cimport EARTH_RADIUS, State
from fsw.core.orbit.elements cimport state_eccentricity
from relnav_codec cimport *

cdef enum:
    INBOX_SAMPLES = 48
    RECENT_TAGS = 8


cdef union Reading:
    GyroPacket gyro
    StarTrackerPacket star_tracker
    GnssPacket gnss
    ManoeuvrePacket manoeuvre
    LidarPacket lidar
    CameraPacket camera
    BearingPacket bearing
    double values[6]


cdef struct Sample:
    int64_t time_ns
    int identification
    Reading reading


cdef struct Source:
    bint heard
    uint16_t sequence
    int repeats
    double last[6]
    int64_t tags_ns[RECENT_TAGS]
    unsigned int arrivals


cdef struct Inbox:
    unsigned int count
    Sample samples[INBOX_SAMPLES]
    Source sources[8]  # By the last three bits of the APID.


cdef inline bint is_sample(int identification) noexcept nogil:
    return GYRO_ID <= identification <= BEARING_ID


cdef inline int sensor_of(int identification) noexcept nogil:
    """Sensor packets are numbered in the order of the sensors, with bearings after the camera's."""
    return min(identification & 7, <int>SENSOR_CAMERA)


cdef inline int use_of(const Settings* settings, int sensor) noexcept nogil:
    if sensor == SENSOR_GYRO:
        return <int>settings.gyro_use
    if sensor == SENSOR_STAR_TRACKER:
        return <int>settings.star_tracker_use
    if sensor == SENSOR_GNSS:
        return <int>settings.gnss_use
    if sensor == SENSOR_LIDAR:
        return <int>settings.lidar_use
    return <int>settings.camera_use if sensor == SENSOR_CAMERA else <int>SENSOR_USE_ACCEPT


cdef inline double gate_for(const Settings* settings, int sensor) noexcept nogil:
    return 0 if use_of(settings, sensor) == SENSOR_USE_FORCE else settings.gate_sigmas


cdef inline bint is_unit(const double* values, int count) noexcept nogil:
    return fabs(inner(values, values, count) - 1) < 1e-3


cdef inline bint are_angles(double azimuth, double elevation) noexcept nogil:
    return fabs(azimuth) <= 2 * PI and fabs(elevation) <= PI / 2


cdef inline bint is_orbit(State state) noexcept nogil:
    return EARTH_RADIUS < norm(state.position) < 1e9 and state_eccentricity(state) < 0.99


cdef inline bint read_sample(const uint8_t* packet, int identification, Reading* r) noexcept nogil:
    """False if a value is not finite, or is one that no working sensor gives."""
    memset(r, 0, sizeof(Reading))
    if identification == GYRO_ID:
        return unpack_gyro(packet, &r.gyro) and norm(load(r.gyro.rate_radps)) < 10
    if identification == STAR_TRACKER_ID:
        return unpack_star_tracker(packet, &r.star_tracker) and is_unit(r.star_tracker.quaternion, 4)
    if identification == GNSS_ID:
        return unpack_gnss(packet, &r.gnss) and is_orbit(
            State(load(r.gnss.position_m), load(r.gnss.velocity_mps)))
    if identification == MANOEUVRE_ID:
        return (unpack_manoeuvre(packet, &r.manoeuvre) and norm(load(r.manoeuvre.delta_v_mps)) <= 100
                and 0 <= r.manoeuvre.sigma_mps <= 100)
    if identification == LIDAR_ID:
        return (unpack_lidar(packet, &r.lidar) and are_angles(r.lidar.azimuth_rad, r.lidar.elevation_rad)
                and 0.1 <= r.lidar.range_m <= 1e7)
    if identification == CAMERA_ID:
        return unpack_camera(packet, &r.camera) and are_angles(r.camera.azimuth_rad, r.camera.elevation_rad)
    return unpack_bearing(packet, &r.bearing) and is_unit(r.bearing.direction, 3)


cdef inline bint is_duplicate(Source* source, int64_t time_ns) noexcept nogil:
    cdef unsigned int i
    for i in range(min(source.arrivals, <unsigned int>RECENT_TAGS)):
        if source.tags_ns[i] == time_ns:
            return True
    source.tags_ns[source.arrivals % RECENT_TAGS] = time_ns
    source.arrivals += 1
    return False


cdef inline bint is_stuck(Source* source, const Sample* sample, const Settings* settings,
                          Downlink* out) noexcept nogil:
    cdef int sensor = sensor_of(sample.identification)
    cdef int limit = <int>settings.stuck_samples
    cdef bint same = memcmp(source.last, sample.reading.values, sizeof(source.last)) == 0
    source.repeats = min(source.repeats + 1, limit + 1) if same else 0
    copy(sample.reading.values, source.last, 6)
    if limit == 0 or sensor == SENSOR_MANOEUVRE or use_of(settings, sensor) == SENSOR_USE_FORCE:
        return False
    if source.repeats == limit:
        raise_event(out, EVENT_SENSOR_STUCK, sensor)
    return source.repeats >= limit


cdef inline void insert(Inbox* inbox, const Sample* sample) noexcept nogil:
    cdef unsigned int at = inbox.count
    cdef const Sample* other
    while at > 0:
        other = &inbox.samples[at - 1]
        if other.time_ns < sample.time_ns or (
                other.time_ns == sample.time_ns and other.identification <= sample.identification):
            break
        inbox.samples[at] = other[0]
        at -= 1
    inbox.samples[at] = sample[0]
    inbox.count += 1


cdef inline bint make_room(Inbox* inbox, int64_t time_ns, Downlink* out) noexcept nogil:
    """A full inbox gives up its latest sample, so that a sensor whose tags run ahead crowds out no other."""
    cdef const Sample* latest = &inbox.samples[INBOX_SAMPLES - 1]
    if inbox.count >= INBOX_SAMPLES and latest.time_ns > time_ns:
        report_untested(out, sensor_of(latest.identification), latest.time_ns, OUTCOME_OVERFLOW)
        inbox.count = INBOX_SAMPLES - 1
    return inbox.count < INBOX_SAMPLES


cdef inline bint admit(Inbox* inbox, const Settings* settings, int64_t latest_ns,
                       Downlink* out) noexcept nogil:
    """Queue the sensor packet in out.packet, or report why not."""
    cdef Sample sample
    sample.identification = get_uint16(out.packet)
    sample.time_ns = get_int64(&out.packet[6])
    cdef int sensor = sensor_of(sample.identification)
    cdef int sequence = get_uint16(&out.packet[2]) % SEQUENCE_MODULUS
    cdef Source* source = &inbox.sources[sample.identification & 7]
    cdef int outcome
    if source.heard and sequence != next_in_sequence(source.sequence):
        out.counters.sequence_gaps += 1
    source.heard, source.sequence = True, sequence
    if use_of(settings, sensor) == SENSOR_USE_INHIBIT:
        outcome = OUTCOME_INHIBITED
    elif not read_sample(out.packet, sample.identification, &sample.reading):
        outcome = OUTCOME_INVALID
    elif sample.time_ns > latest_ns:
        outcome = OUTCOME_EARLY
    elif is_duplicate(source, sample.time_ns):
        outcome = OUTCOME_DUPLICATE
    elif is_stuck(source, &sample, settings, out):
        outcome = OUTCOME_STUCK
    elif not make_room(inbox, sample.time_ns, out):
        outcome = OUTCOME_OVERFLOW
    else:
        insert(inbox, &sample)
        return True
    report_untested(out, sensor, sample.time_ns, outcome)
    return False


cdef inline unsigned int count_due(Inbox* inbox, int64_t now_ns) noexcept nogil:
    cdef unsigned int due = 0
    inbox.count = min(inbox.count, <unsigned int>INBOX_SAMPLES)  # The inbox is outside the checksum.
    while due < inbox.count and inbox.samples[due].time_ns <= now_ns:
        due += 1
    return due


cdef inline void discard(Inbox* inbox, unsigned int count) noexcept nogil:
    inbox.count -= count
    memmove(inbox.samples, &inbox.samples[count], inbox.count * sizeof(Sample))
