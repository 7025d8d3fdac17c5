# The sequencer: when a step has been reached and when it ends, and when its burns must be planned again.
# A rendezvous is flown as one step: an approach into the LIDAR's reach, from which a leg leads to the hold.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.guidance.goals cimport has_left, is_about_target, is_at, place_for, side_of, size_place
from fsw.core.guidance.goals cimport usual_time
from fsw.core.guidance.mission cimport Mission, MissionStep, Place, hold_thrust, present_step
from fsw.core.guidance.passive_safety cimport SAFE_S, THROUGHOUT
from fsw.core.guidance.planner cimport SHORT_WINDOW, Aim, Safeness, check_burns, time_clear_now
from fsw.core.guidance.relative_orbit cimport RelativeOrbit, Scene, period_of
from fsw.core.guidance.schedule cimport Schedule
from fsw.core.math cimport Vec, distance_to_segment, dot, load, nanoseconds, norm, seconds, subtract, unit
from fsw.core.orbit.elements cimport DELTA_LAMBDA
from fsw.core.orbit.frames cimport RADIAL_RATE
from relnav_codec cimport *

cdef extern from *:
    const double PARKING_DISTANCE "4.0"  # Times `safe_offset_m`: where a rendezvous stops with no LIDAR.
    # Shares of a transfer's usual time: that of a rendezvous or of a step that is late, and the least.
    const double BRISK_SHARE "0.6"
    const double HURRIED_SHARE "0.35"
    const double ARRIVAL_SLACK "1.5"  # A place counts as reached within so many of its tolerances.


cdef inline double distance_to(const Place* place, const Scene* scene) noexcept nogil:
    return fabs(scene.orbits[0].elements[DELTA_LAMBDA] - place.separation_m)


cdef inline double parking_radius(const Scene* scene) noexcept nogil:
    """Of a rendezvous. A weak vehicle's spiral from the usual ellipse would leave the LIDAR's reach. So one
    that is there already, and has not been handed over, goes on to an ellipse half as wide and as far."""
    cdef double usual_m = scene.settings.safe_offset_m
    cdef bint is_weak = scene.settings.max_thrust_mps2 < hold_thrust(Vec(usual_m, 0, 0), scene.motion.rate)
    cdef bint is_there = fabs(scene.orbits[0].elements[DELTA_LAMBDA]) < 1.25 * PARKING_DISTANCE * usual_m
    return 0.5 * usual_m if is_weak and is_there else usual_m


cdef inline void choose_place(Mission* mission, const Scene* scene) noexcept nogil:
    """A step with a time of its own plans to be early, which leaves room to correct its burns' errors."""
    cdef MissionStep step = present_step(mission)
    cdef double offset_m = parking_radius(scene), side = side_of(&scene.orbits[0])
    if mission.flown:
        mission.place = place_for(&step, &scene.orbits[0], scene.settings)
    else:
        mission.place = Place(True, side * PARKING_DISTANCE * offset_m, offset_m, 0, offset_m)
    cdef double usual_s = usual_time(&scene.motion, distance_to(&mission.place, scene))
    mission.due_ns = scene.motion.epoch_ns + nanoseconds(usual_s if mission.flown else BRISK_SHARE * usual_s)
    if has_time_allowed(mission):
        mission.due_ns = mission.step_ns + nanoseconds(
            step.time_s - min(SHORT_WINDOW * period_of(&scene.motion), 0.25 * step.time_s))


cdef inline bint has_time_allowed(const Mission* mission) noexcept nogil:
    cdef MissionStep step = present_step(mission)
    return mission.flown and step.time_s > 0 and step.kind in (STEP_APPROACH, STEP_DEPART)


cdef inline bint departs(const Mission* mission) noexcept nogil:
    return mission.flown and present_step(mission).kind == STEP_DEPART


cdef inline Aim aim_of(const Mission* mission, const Scene* scene) noexcept nogil:
    cdef int64_t now_ns = scene.motion.epoch_ns
    cdef bint on_time = now_ns < mission.due_ns and not (mission.flown and mission.stage == STAGE_ARRIVED)
    cdef double least_s = (HURRIED_SHARE if on_time else BRISK_SHARE) * usual_time(
        &scene.motion, distance_to(&mission.place, scene))
    cdef Aim aim
    aim.place, aim.departs = mission.place, departs(mission)
    aim.arrival_ns = max(on_time * mission.due_ns, now_ns + nanoseconds(least_s))
    return aim


cdef inline void review_place(Mission* mission, const Scene* scene) noexcept nogil:
    if not mission.place.chosen:
        choose_place(mission, scene)
    if not departs(mission):
        size_place(&mission.place, scene)


cdef inline void try_other_side(Mission* mission, const Scene* scene) noexcept nogil:
    """After no safe plan was found. Another target may bar a departure's way, and from an ellipse about the
    chosen one either side will do."""
    if departs(mission) and scene.count > 1 and is_about_target(&scene.orbits[0]):
        mission.place.separation_m *= -1


cdef inline bint is_in_place(const Mission* mission, const Scene* scene, double slack) noexcept nogil:
    if departs(mission):
        return has_left(&mission.place, &scene.orbits[0])
    return is_at(&mission.place, &scene.motion, &scene.orbits[0], slack)


cdef inline bint has_arrived(const Mission* mission, const Scene* scene) noexcept nogil:
    return is_in_place(mission, scene, ARRIVAL_SLACK) and time_clear_now(scene) >= SAFE_S


cdef inline bint is_worth_planning(const Scene* scene, int64_t converged_ns) noexcept nogil:
    """Just after the range has converged, δa is still poorly known, and would call for a wide ellipse."""
    cdef const RelativeOrbit* orbit = &scene.orbits[0]
    return (orbit.offset_sigma_m < 0.2 * scene.settings.keep_out_m + 1e-3 * fabs(orbit.elements[DELTA_LAMBDA])
            or seconds(scene.motion.epoch_ns - converged_ns) > 0.5 * period_of(&scene.motion))


cdef inline bint needs_plan(const Mission* mission, const Scene* scene) noexcept nogil:
    return not is_in_place(mission, scene, 1) or time_clear_now(scene) < THROUGHOUT


cdef inline bint is_next_burn_sound(const Scene* scene, const Schedule* schedule) noexcept nogil:
    """By the latest estimate, and with the coast until then."""
    cdef Safeness found = Safeness(SAFE_S, SAFE_S)
    cdef int target
    for target in range(scene.count):
        check_burns(scene, target, schedule, 1, &found)
    return min(found.least_s, time_clear_now(scene)) >= SAFE_S


cdef inline double time_left(const Mission* mission, int64_t now_ns) noexcept nogil:
    """Until the step's duration or timeout ends, or until the arrival is due."""
    if mission.stage == STAGE_ARRIVED or has_time_allowed(mission):
        return present_step(mission).time_s - seconds(now_ns - mission.step_ns)
    return max(seconds(mission.due_ns - now_ns), 0.0)


cdef inline bint has_step_ended(const Mission* mission, int64_t now_ns) noexcept nogil:
    """For a wait, it is the timeout that has."""
    return mission.stage == STAGE_ARRIVED and (
        present_step(mission).kind in (STEP_APPROACH, STEP_DEPART) or time_left(mission, now_ns) <= 0)


cdef inline bint can_begin_leg(const Mission* mission, const double* relative, const Settings* settings,
                               double rate) noexcept nogil:
    """True if the step is a hold, and a short straight leg to it begins slowly and stays on its side."""
    cdef MissionStep step = present_step(mission)
    cdef Vec position = load(relative), line = subtract(step.point, position)
    cdef double radius = max(mission.place.radius_m, 2 * settings.keep_out_m)
    cdef double nearest = distance_to_segment(position, step.point)
    return (mission.flown and step.kind == STEP_HOLD and norm(line) < 6 * radius + norm(step.point)
            and norm(load(&relative[RADIAL_RATE])) < 1.4 * rate * radius
            and dot(unit(position), step.point) > 0.75 * fabs(step.point.y)
            and nearest > 0.85 * min(norm(position), norm(step.point), radius))
