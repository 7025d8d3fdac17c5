# A mission: its steps, their validation, and how far it has come.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.math cimport Vec, load, norm, scale
from relnav_codec cimport *

cdef extern from *:
    const double FARTHEST_STEP_M "1e6"
    const double WIDEST_STEP_M "1e4"  # Of an ellipse, and of the position of a hold.
    const double LONGEST_STEP_S "1e7"
    const double USUAL_DEPARTURE_M "5000.0"  # Of a mission that is called off, and has no `depart` step.


cdef struct MissionStep:
    int kind
    double size_m  # A range, or a radius.
    double time_s  # The time allowed, the timeout or the duration.
    Vec point  # Of a hold: the target from the chaser.


cdef struct Place:
    # The relative orbit on which a step ends.
    bint chosen  # It is chosen once the navigation has converged.
    double separation_m  # δλ.
    double asked_m  # The length of the e and i vectors,
    double needed_m  # the least that is passively safe, as a mean over the last reviews,
    double radius_m  # and the one that is kept.


cdef struct Mission:
    int count
    MissionStep steps[MAX_STEPS]
    int stage
    int index
    bint flown  # It is being flown, rather than a rendezvous or a plan.
    bint late  # That has been reported.
    int64_t step_ns  # When the step began or, in `inspect` and `hold`, when the chaser arrived.
    int64_t due_ns  # When the arrival is due, or zero if that is not yet known.
    Place place


cdef inline bint is_valid_step(const MissionStep* step, const Settings* settings,
                               bint is_last) noexcept nogil:
    if not 0 <= step.time_s <= LONGEST_STEP_S:
        return False
    if step.kind == STEP_WAIT_FOR_GO:
        return step.time_s > 0
    if step.kind == STEP_HOLD:
        return settings.keep_out_m < norm(step.point) <= WIDEST_STEP_M
    if step.kind == STEP_INSPECT:
        return settings.keep_out_m < step.size_m <= WIDEST_STEP_M
    return (step.kind == STEP_APPROACH or step.kind == STEP_DEPART and is_last) and (
        settings.keep_out_m < step.size_m <= FARTHEST_STEP_M)


cdef inline int first_invalid_step(const Mission* mission, const Settings* settings) noexcept nogil:
    """Its number, from 1, or 0 if all are valid."""
    cdef int i
    for i in range(mission.count):
        if not is_valid_step(&mission.steps[i], settings, i == mission.count - 1):
            return i + 1
    return 0


cdef inline int first_unflyable_hold(const Mission* mission, double thrust, double rate) noexcept nogil:
    """The number of a hold that would take over half of this thrust, or 0."""
    cdef int i
    for i in range(mission.count):
        if mission.steps[i].kind == STEP_HOLD and 2 * hold_thrust(mission.steps[i].point, rate) >= thrust:
            return i + 1
    return 0


cdef inline double hold_thrust(Vec point, double rate) noexcept nogil:
    """The acceleration that cancels the gravity gradient."""
    return rate * rate * norm(Vec(3 * point.x, 0, point.z))


cdef inline void read_mission(const MissionPacket* packet, Mission* mission) noexcept nogil:
    cdef int i
    memset(mission, 0, sizeof(Mission))
    mission.count = packet.count
    for i in range(packet.count):
        mission.steps[i] = MissionStep(packet.kinds[i], packet.sizes_m[i], packet.times_s[i],
                                       scale(-1, load(&packet.positions_m[3 * i])))


cdef inline MissionStep present_step(const Mission* mission) noexcept nogil:
    cdef const MissionStep* last = &mission.steps[max(mission.count - 1, 0)]
    if mission.stage not in (STAGE_CALLED_OFF, STAGE_DEPARTED):
        return mission.steps[mission.index]
    if last.kind == STEP_DEPART:
        return last[0]
    return MissionStep(STEP_DEPART, USUAL_DEPARTURE_M, 0, Vec(0, 0, 0))


cdef inline void begin_step(Mission* mission, int index, int64_t now_ns) noexcept nogil:
    """A wait stays where an approach or an inspection has ended, and needs no way there."""
    cdef bint waits = mission.steps[index].kind == STEP_WAIT_FOR_GO
    mission.place.chosen &= waits and index > 0 and mission.steps[index - 1].kind != STEP_HOLD
    mission.index, mission.stage = index, STAGE_ARRIVED if waits else STAGE_TRAVELLING
    mission.step_ns, mission.due_ns, mission.late = now_ns, 0, False


cdef inline void call_off(Mission* mission, int64_t now_ns) noexcept nogil:
    mission.stage, mission.step_ns, mission.due_ns = STAGE_CALLED_OFF, now_ns, 0
    mission.late = mission.place.chosen = False


cdef inline void abandon(Mission* mission) noexcept nogil:
    if mission.flown and mission.stage in (STAGE_TRAVELLING, STAGE_ARRIVED):
        mission.stage = STAGE_ABANDONED
    mission.flown = False


cdef inline int mode_of_step(const Mission* mission) noexcept nogil:
    """The passively safe mode in which the step is flown, or in which the way to a hold begins."""
    cdef int kind = present_step(mission).kind
    if kind == STEP_DEPART:
        return MODE_DEPART
    if mission.stage == STAGE_TRAVELLING or kind == STEP_HOLD:
        return MODE_APPROACH
    return MODE_INSPECT if kind == STEP_INSPECT else MODE_WAIT_FOR_GO
