# The requests that bear on a mission: its uplink, its start, go and no-go.

from fsw.core.executive.mission cimport depart_early, end_step, start_step
from fsw.core.executive.modes cimport command_mode
from fsw.core.executive.state cimport Core
from fsw.core.executive.vehicle cimport expect_misalignment
from fsw.core.guidance.mission cimport Mission, first_invalid_step, first_unflyable_hold, present_step
from fsw.core.guidance.mission cimport read_mission
from fsw.core.guidance.planner cimport RESTING
from fsw.core.guidance.requests cimport is_guided, is_planned
from fsw.core.health.journal cimport Answer, answer
from fsw.core.orbit.earth cimport LOW_ORBIT_RATE
from fsw.core.orbit.eccentric cimport kepler_of
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.table cimport chosen_track
from fsw.core.tracking.track cimport restart_if_suspect
from relnav_codec cimport *


cdef inline Answer judge_mission(const FlightState* state, const Mission* mission) noexcept nogil:
    """Before the first GNSS fix the orbit is taken to be low, where a hold needs the most thrust."""
    cdef double rate = kepler_of(state.own.orbit.state).rate if state.own.orbit.known else LOW_ORBIT_RATE
    cdef int number = first_invalid_step(mission, &state.settings)
    if number:
        return Answer(VERDICT_OUT_OF_RANGE, number)
    number = first_unflyable_hold(
        mission, 0 if state.actuators.can.turns_to_burn else state.settings.max_thrust_mps2, rate)
    return Answer(VERDICT_INCONSISTENT if number else VERDICT_ACCEPTED, number)


cdef inline void start_flight(Core* core, bint of_mission, const Context* context) noexcept nogil:
    """Of a mission, or else of a rendezvous. A mission goes on from where a sound approach has led."""
    cdef FlightState* state = &core.state
    cdef bint goes_on = of_mission and state.guidance.rendezvous and (
        is_guided(state.guidance.mode) or is_planned(state.guidance.mode))
    if state.guidance.rendezvous and not goes_on:
        restart_if_suspect(chosen_track(&state.tracking), &state.own.attitude, context)
    state.guidance.rendezvous, state.guidance.mission.flown = True, of_mission
    expect_misalignment(state, context)
    if not goes_on:
        command_mode(core, MODE_SEARCH)
    if of_mission:
        start_step(core, 0, CAUSE_COMMANDED)


cdef inline Answer take_mission(Core* core, const MissionPacket* packet,
                                const Context* context) noexcept nogil:
    cdef bint in_flight = core.state.guidance.mission.flown
    cdef Mission mission
    if not 1 <= packet.count <= MAX_STEPS:
        return answer(VERDICT_OUT_OF_RANGE)
    read_mission(packet, &mission)
    cdef Answer given = judge_mission(&core.state, &mission)
    if given.verdict == VERDICT_ACCEPTED:
        core.state.guidance.mission, core.planner.phase = mission, RESTING
        if in_flight:
            start_flight(core, True, context)
    return given


cdef inline Answer take_decision(Core* core, bint go) noexcept nogil:
    """`go` counts only in a wait, so that one sent early cannot pass it. `no-go` counts in any step."""
    cdef const Mission* mission = &core.state.guidance.mission
    cdef int kind = present_step(mission).kind
    if not mission.flown or go and not (kind == STEP_WAIT_FOR_GO and mission.stage == STAGE_ARRIVED):
        return answer(VERDICT_NOT_NOW)
    if go:
        end_step(core)
    elif kind != STEP_DEPART:
        depart_early(core, CAUSE_NO_GO)
    return answer(VERDICT_ACCEPTED)
