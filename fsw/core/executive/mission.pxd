# The order of the sequencer and the planner in a major cycle.

from libc.stdint cimport int64_t

from fsw.core.actuation.capability cimport longest_turn_s
from fsw.core.executive.modes cimport assess, change_mode
from fsw.core.executive.state cimport Core, announce_event
from fsw.core.guidance.glideslope cimport is_spiral
from fsw.core.guidance.mission cimport Mission, begin_step, call_off, mode_of_step, present_step
from fsw.core.guidance.modes cimport Guidance, enter
from fsw.core.guidance.passive_safety cimport SAFE_S
from fsw.core.guidance.planner cimport NONE_SAFE, PLANNED, RESTING, UNDECIDED, Aim, advance_planner
from fsw.core.guidance.planner cimport begin_planning, orbits_ns, time_clear_now
from fsw.core.guidance.relative_orbit cimport Scene, follow_drag, motion_of, relative_orbit_of, set_drag
from fsw.core.guidance.requests cimport Transition, Waypoints, is_guided, is_planned
from fsw.core.guidance.schedule cimport schedule_burn, scheduled_delta_v
from fsw.core.guidance.sequencer cimport aim_of, can_begin_leg, departs, has_arrived, has_step_ended
from fsw.core.guidance.sequencer cimport has_time_allowed, is_next_burn_sound, needs_plan, review_place
from fsw.core.guidance.sequencer cimport is_worth_planning, time_left, try_other_side
from fsw.core.guidance.spiral cimport stays_beyond
from fsw.core.guidance.steering cimport begin_leg
from fsw.core.math cimport PI, copy, nanoseconds
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport frame_of
from fsw.core.safety.state cimport Situation
from fsw.core.safety.thrust cimport check_leg
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.solution cimport THRUST_SLACK, Geometry, TrackStatus, chosen_first
from fsw.core.tracking.solution cimport has_small_covariance, is_converged
from fsw.core.tracking.table cimport chosen_track
from relnav_codec cimport *

cdef extern from *:
    const double REVIEW_ORBITS "0.0625"  # Between two reviews.


cdef inline bint would_grant_leg(FlightState* state, const Situation* now) noexcept nogil:
    """The leg to a mission's hold can wait for a better moment, so the monitor is asked first. The longer
    outage leaves room for the motion until the leg begins."""
    cdef Guidance guidance = state.guidance
    cdef Settings stricter = now.settings[0]
    cdef Situation trial = now[0]
    cdef Geometry geometry
    cdef Waypoints waypoints
    stricter.outage_s, trial.settings = 1.1 * stricter.outage_s, &stricter
    geometry.chaser, geometry.frame = now.chaser, frame_of(now.chaser)
    copy(now.track.solution.state, geometry.relative, 6)
    enter(&guidance, Transition(MODE_FINAL_APPROACH, CAUSE_NONE), now.track.solution, now.settings,
          now.now_ns)
    begin_leg(&guidance, now.settings, &geometry, &waypoints)
    if is_spiral(&guidance.slope) and not stays_beyond(&guidance.slope.spiral,
                                                       present_step(&guidance.mission).point.y):
        return False
    return check_leg(&state.safety, &trial, &waypoints)


cdef inline void enter_step(Core* core, int cause) noexcept nogil:
    """Go to the mode of the present step. A hold is left with the abort burn, which is safe for a day."""
    cdef FlightState* state = &core.state
    cdef Guidance* guidance = &state.guidance
    cdef Situation now
    assess(core, &now)
    cdef bint holds = is_guided(guidance.mode)
    cdef double rate = frame_of(now.chaser).rate
    state.timetable.checkpoint_wanted |= state.settings.checkpoint_period_s > 0
    if (holds and can_begin_leg(&guidance.mission, now.track.solution.state, &state.settings, rate)
            and would_grant_leg(state, &now)):
        change_mode(core, Transition(MODE_FINAL_APPROACH, cause))
    elif holds or is_planned(guidance.mode):
        change_mode(core, Transition(mode_of_step(&guidance.mission), cause))
        if holds:
            schedule_burn(&guidance.schedule, core.clock.now_ns, state.safety.abort.delta_v)
            guidance.replan_ns = core.clock.now_ns + nanoseconds(PI / rate)
    elif guidance.mode == MODE_FREE_DRIFT:
        change_mode(core, Transition(MODE_SEARCH, cause))


cdef inline void start_step(Core* core, int index, int cause) noexcept nogil:
    begin_step(&core.state.guidance.mission, index, core.clock.now_ns)
    announce_event(core, EVENT_STEP_STARTED, index + 1)
    enter_step(core, cause)


cdef inline void end_step(Core* core) noexcept nogil:
    cdef Mission* mission = &core.state.guidance.mission
    if mission.index + 1 < mission.count:
        start_step(core, mission.index + 1, CAUSE_NEXT_STEP)
        return
    mission.stage = STAGE_COMPLETED
    core.state.timetable.checkpoint_wanted |= core.state.settings.checkpoint_period_s > 0
    announce_event(core, EVENT_MISSION_COMPLETED, mission.count)
    if core.state.guidance.mode == MODE_APPROACH and present_step(mission).kind != STEP_HOLD:
        enter_step(core, CAUSE_ARRIVED)


cdef inline void depart_early(Core* core, int cause) noexcept nogil:
    call_off(&core.state.guidance.mission, core.clock.now_ns)
    announce_event(core, EVENT_MISSION_CALLED_OFF, cause)
    enter_step(core, cause)


cdef inline void note_arrival(Core* core) noexcept nogil:
    cdef Mission* mission = &core.state.guidance.mission
    if mission.flown and mission.stage == STAGE_CALLED_OFF:
        mission.stage = STAGE_DEPARTED
        announce_event(core, EVENT_STEP_REACHED, 0)
    if not (mission.flown and mission.stage == STAGE_TRAVELLING):
        return
    mission.stage, mission.step_ns = STAGE_ARRIVED, core.clock.now_ns
    announce_event(core, EVENT_STEP_REACHED, mission.index + 1)
    if present_step(mission).kind == STEP_INSPECT:
        enter_step(core, CAUSE_ARRIVED)


cdef inline void describe_scene(const FlightState* state, const TrackStatus* tracks, int count, State chaser,
                                int64_t now_ns, Scene* scene) noexcept nogil:
    """Another target counts once its range is known."""
    cdef const TrackStatus* track
    cdef int rank
    scene.settings, scene.motion, scene.count = &state.settings, motion_of(chaser, &state.settings, now_ns), 0
    scene.turn_s = longest_turn_s(&state.actuators.can, &state.settings)
    for rank in range(count):
        track = &tracks[chosen_first(state.tracking.chosen, rank)]
        if rank == 0 or has_small_covariance(track, &state.settings, THRUST_SLACK) and not track.disputed:
            scene.orbits[scene.count] = relative_orbit_of(track.solution, chaser, &scene.motion,
                                                          &state.settings)
            scene.count += 1


cdef inline void review(Core* core, const Scene* scene) noexcept nogil:
    cdef Guidance* guidance = &core.state.guidance
    cdef Mission* mission = &guidance.mission
    cdef double radius_m = mission.place.radius_m if mission.place.chosen else 0
    cdef int64_t now_ns = scene.motion.epoch_ns
    guidance.review_ns = now_ns + orbits_ns(&scene.motion, REVIEW_ORBITS)
    review_place(mission, scene)
    if mission.flown and present_step(mission).kind == STEP_INSPECT and (
            mission.place.asked_m < mission.place.radius_m != radius_m):
        announce_event(core, EVENT_ELLIPSE_ENLARGED, mission.place.radius_m)
    if guidance.plan_is_safe and guidance.schedule.count and (
            not is_next_burn_sound(scene, &guidance.schedule)):
        guidance.schedule.count = 0
    if guidance.schedule.count and not departs(mission):
        return
    if mission.flown and present_step(mission).kind != STEP_HOLD and has_arrived(mission, scene):
        note_arrival(core)
    if (not guidance.schedule.count and now_ns >= guidance.replan_ns
            and is_worth_planning(scene, guidance.mode_ns) and needs_plan(mission, scene)):
        begin_planning(&core.planner)


cdef inline void plan(Core* core, const Scene* scene) noexcept nogil:
    """A plan with no burn in it stands for half an orbit. One that leaves an unsafe orbit is not reviewed, or
    that orbit would fail it each time, and no burn would ever be flown."""
    cdef Guidance* guidance = &core.state.guidance
    cdef Aim aim = aim_of(&guidance.mission, scene)
    cdef int verdict = advance_planner(&core.planner, scene, &aim, &guidance.schedule)
    if verdict == UNDECIDED:
        return
    guidance.plan_is_safe = verdict == PLANNED and time_clear_now(scene) >= SAFE_S
    guidance.planned_mps = scheduled_delta_v(&guidance.schedule)
    guidance.replan_ns = scene.motion.epoch_ns + (guidance.schedule.count == 0) * orbits_ns(
        &scene.motion, 0.2 if verdict == NONE_SAFE else 0.5)
    if verdict == NONE_SAFE:
        try_other_side(&guidance.mission, scene)
        announce_event(core, EVENT_NO_SAFE_PLAN, guidance.mission.flown * (guidance.mission.index + 1))


cdef inline void plan_transfers(Core* core, const TrackStatus* tracks, int count,
                                State chaser) noexcept nogil:
    """In the planned modes, while the estimate is good enough to steer by."""
    cdef FlightState* state = &core.state
    cdef const TrackStatus* track = &tracks[state.tracking.chosen]
    cdef int64_t now_ns = core.clock.now_ns
    cdef int64_t known_ns = state.guidance.firing.end_ns + nanoseconds(0.4 / frame_of(chaser).rate)
    cdef bint resting = core.planner.phase == RESTING
    cdef Scene scene
    if (state.guidance.firing.active or not is_converged(track, &state.settings, THRUST_SLACK)
            or resting and now_ns < max(state.guidance.review_ns, known_ns)):
        return
    describe_scene(state, tracks, count, chaser, now_ns, &scene)
    if resting:
        follow_drag(&state.guidance.drag, &scene.orbits[0], &scene.motion, track.on_lidar,
                    state.guidance.firing.end_ns)
    set_drag(&scene.orbits[0], state.guidance.drag.mps2, &scene.motion, &state.settings)
    if resting:
        review(core, &scene)
    else:
        plan(core, &scene)


cdef inline void follow_mission(Core* core) noexcept nogil:
    """What the clock and the modes say of the step. A departure that has lost sight of its target goes by its
    plan."""
    cdef Guidance* guidance = &core.state.guidance
    cdef Mission* mission = &guidance.mission
    cdef int64_t now_ns = core.clock.now_ns
    cdef bint unseen = not chosen_track(&core.state.tracking).solution.valid
    if guidance.mode == MODE_HOLD or departs(mission) and unseen and 0 < mission.due_ns < now_ns:
        note_arrival(core)
    if has_time_allowed(mission) and mission.stage == STAGE_TRAVELLING and not mission.late and (
            time_left(mission, now_ns) < 0):
        mission.late = True
        announce_event(core, EVENT_STEP_LATE, mission.index + 1)
    if guidance.firing.active or not has_step_ended(mission, now_ns):
        return
    if present_step(mission).kind == STEP_WAIT_FOR_GO:
        depart_early(core, CAUSE_TIMED_OUT)
    else:
        end_step(core)
