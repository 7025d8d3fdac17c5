# The `checkpoint` packet has a fixed layout, so core versions 2 and 3 put further values, the supplement, in
# slots that it does not use. It holds the camera filter or the LIDAR filter but never both, so the slots of
# one are always free. Those of the camera filter are too few for the supplement's last fields, but these
# describe that filter, which is then not running. The layout is frozen: new state belongs in a section.

from libc.stdint cimport int64_t

from fsw.core.math cimport clamp, clear, copy
from fsw.core.own.attitude cimport ATTITUDE_STATES
from fsw.core.own.clock cimport Clock
from fsw.core.own.discipline cimport MOST_SLEW, Discipline
from relnav_codec cimport CheckpointPacket, Supplement

cdef enum:
    ATTITUDE_FACTORS = 21
    CAMERA_SLOTS = 9
    CAMERA_FACTOR_SLOTS = 45
    SAVED_SENSORS = 6
    STEERING = 1 << SAVED_SENSORS  # In `clock_flags`, after a bit for each sensor whose lead is known.
    RESTORED_SPAN_S = 10000  # The weight that a restored drift of the clock is given.


cdef inline void store_supplement(const Supplement* supplement, CheckpointPacket* saved) noexcept nogil:
    cdef const double* values = <const double*>supplement
    cdef int count = sizeof(Supplement) // sizeof(double)
    if saved.pose_size <= ATTITUDE_STATES:
        copy(values, &saved.pose_factors[ATTITUDE_FACTORS], count)
    else:
        copy(values, saved.camera, CAMERA_SLOTS)
        copy(&values[CAMERA_SLOTS], saved.camera_factors, min(count - CAMERA_SLOTS, <int>CAMERA_FACTOR_SLOTS))


cdef inline Supplement supplement_of(const CheckpointPacket* saved) noexcept nogil:
    cdef Supplement supplement
    cdef double* values = <double*>&supplement
    cdef int count = sizeof(Supplement) // sizeof(double)
    clear(values, count)
    if saved.pose_size <= ATTITUDE_STATES:
        copy(&saved.pose_factors[ATTITUDE_FACTORS], values, count)
    elif saved.camera_size == 0:  # Core version 1 saved both filters during a handover.
        copy(saved.camera, values, CAMERA_SLOTS)
        copy(saved.camera_factors, &values[CAMERA_SLOTS], min(count - CAMERA_SLOTS, <int>CAMERA_FACTOR_SLOTS))
    return supplement


cdef inline void save_clock(const Discipline* discipline, Supplement* more) noexcept nogil:
    cdef int i
    more.clock_offset[0] = discipline.offset_ns // 1000000000
    more.clock_offset[1] = discipline.offset_ns % 1000000000
    more.clock_drift = discipline.slewed_s / discipline.span_s if discipline.span_s > 0 else 0
    more.clock_flags = STEERING * discipline.steering
    for i in range(SAVED_SENSORS):
        more.clock_flags += discipline.sensors[i].known << i
        more.first_leads_s[i] = discipline.sensors[i].first_lead_s


cdef inline void load_clock(const CheckpointPacket* saved, int64_t time_ns, Clock* clock) noexcept nogil:
    cdef Discipline* discipline = &clock.discipline
    cdef Supplement more = supplement_of(saved)
    cdef int flags = <int>clamp(more.clock_flags, 0, 2 * STEERING - 1), i
    discipline.offset_ns = min(time_ns, <int64_t>clamp(more.clock_offset[0], -4e9, 4e9) * 1000000000
                               + <int64_t>clamp(more.clock_offset[1], -1e9, 1e9))
    clock.now_ns, clock.tick_ns = time_ns, time_ns - discipline.offset_ns
    clock.ticking, clock.cycle, clock.rate = saved.cycle > 0, saved.cycle, saved.clock_rate
    discipline.steering = flags & STEERING != 0
    if discipline.steering:
        discipline.slew, discipline.span_s = clamp(more.clock_drift, -MOST_SLEW, MOST_SLEW), RESTORED_SPAN_S
        discipline.slewed_s = discipline.slew * RESTORED_SPAN_S
    for i in range(SAVED_SENSORS):
        discipline.sensors[i].known = flags >> i & 1
        discipline.sensors[i].first_lead_s = more.first_leads_s[i]
