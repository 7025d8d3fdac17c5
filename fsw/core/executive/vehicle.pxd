# Requests that change the vehicle: a new description, and the isolation valves.

from libc.stdint cimport uint32_t
from libc.string cimport memset

from fsw.core.actuation.actuators cimport Actuators, mass_of
from fsw.core.actuation.capability cimport Capability, capability_of, fit_to_vehicle
from fsw.core.health.journal cimport Answer, answer, note_event
from fsw.core.math cimport log, norm
from fsw.core.own.alignment cimport Trackers
from fsw.core.parameters.defaults cimport allow_for_misalignment, suggest
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.table cimport count_tracks, restart_cameras
from fsw.core.tracking.track cimport restart_track
from fsw.core.vehicle.description cimport LONG_PULSE, NO_FLAW, NO_FORCE, NO_TORQUE, Flaw, Vehicle
from fsw.core.vehicle.description cimport longest_min_on, read_vehicle
from relnav_codec cimport *

cdef extern from *:
    const double LEAST_THRUST_MPS2 "1e-4"  # This and the next are the lower limits of their parameters.
    const double LEAST_TORQUE_NM "1e-6"


cdef inline void refit(FlightState* state) noexcept nogil:
    if state.vehicle.loaded:
        fit_to_vehicle(&state.settings, &state.chosen, &state.vehicle, &state.actuators.can,
                       mass_of(&state.vehicle, &state.actuators), state.guidance.mode == MODE_RETREAT)


cdef inline void expect_misalignment(FlightState* state, const Context* context) noexcept nogil:
    """An estimate that took the camera to be exact may be many sigmas off, so it is not kept."""
    if allow_for_misalignment(&state.settings, &state.chosen) and restart_cameras(&state.tracking, context):
        note_event(context.journal, EVENT_FILTER_RESTARTED, 0)


cdef inline Flaw flaw_in(const Capability* can, double mass) noexcept nogil:
    if not can.torque >= LEAST_TORQUE_NM:
        return NO_TORQUE
    return NO_FLAW if can.force >= LEAST_THRUST_MPS2 * mass else NO_FORCE


cdef inline Capability rate_vehicle(const Vehicle* vehicle, double mass) noexcept nogil:
    """One that is too weak in some direction turns to burn, if it has wheels about all axes."""
    cdef Capability can = capability_of(vehicle, 0, False)
    if flaw_in(&can, mass) == NO_FORCE and can.wheel_torque > 0:
        return capability_of(vehicle, 0, True)
    return can


cdef inline Answer take_vehicle(FlightState* state, const VehiclePacket* packet,
                                const Context* context) noexcept nogil:
    """The sensors' axes may change, so navigation starts afresh, unless this brings back a lost vehicle."""
    cdef bint lost = state.settings.needs_vehicle and not state.vehicle.loaded
    cdef Vehicle vehicle
    cdef int i
    if state.guidance.mode != MODE_IDLE and not lost or state.guidance.firing.active:
        return answer(VERDICT_NOT_NOW)
    cdef Flaw flaw = read_vehicle(packet, &vehicle)
    if flaw != NO_FLAW:
        return Answer(VERDICT_OUT_OF_RANGE, flaw)
    cdef Capability can = rate_vehicle(&vehicle, packet.mass_kg)
    cdef bint pulses_fit = longest_min_on(&vehicle) <= state.settings.minor_period_s
    flaw = flaw_in(&can, packet.mass_kg) if pulses_fit else LONG_PULSE
    if flaw != NO_FLAW:
        return Answer(VERDICT_INCONSISTENT, flaw)
    memset(&state.actuators, 0, sizeof(Actuators))
    state.vehicle, state.actuators.can = vehicle, can
    state.actuators.propellant, state.actuators.thrust_scale = packet.propellant_kg, 1
    refit(state)
    suggest(&state.settings, &state.chosen, &state.settings.delta_v_budget_mps,
            state.own.ledger.commanded.spent + tank_delta_v(state))
    if not lost:
        for i in range(count_tracks(&state.tracking)):
            restart_track(&state.tracking.tracks[i], &state.own.attitude, &state.settings)
        state.own.attitude.factors.size, state.own.orbit.known = 0, False
        memset(&state.own.trackers, 0, sizeof(Trackers))
    expect_misalignment(state, context)
    return answer(VERDICT_ACCEPTED)


cdef inline Answer set_valve(FlightState* state, uint32_t number, bint closed) noexcept nogil:
    cdef Actuators* actuators = &state.actuators
    if not state.vehicle.loaded:
        return answer(VERDICT_NOT_NOW)
    if not 1 <= number <= <uint32_t>state.vehicle.thruster_count:
        return answer(VERDICT_OUT_OF_RANGE)
    cdef uint32_t bit = <uint32_t>1 << (number - 1)
    actuators.closed_valves = actuators.closed_valves | bit if closed else actuators.closed_valves & ~bit
    actuators.doubted_valves &= ~bit
    actuators.turn_check.suspects = 0
    rate_open_thrusters(state)
    return answer(VERDICT_ACCEPTED)


cdef inline int hardware_fault(const FlightState* state) noexcept nogil:
    """Why no thrust can be given at all, or CAUSE_NONE."""
    cdef uint32_t all_valves = (<uint32_t>1 << state.vehicle.thruster_count) - 1
    if state.actuators.can.turns_to_burn and state.actuators.closed_valves == all_valves:
        return CAUSE_NO_THRUSTER
    if state.vehicle.loaded:
        return CAUSE_NONE if state.actuators.propellant > 0 else CAUSE_NO_PROPELLANT
    return CAUSE_NO_VEHICLE if state.settings.needs_vehicle else CAUSE_NONE


cdef inline double tank_delta_v(const FlightState* state) noexcept nogil:
    """What the propellant could still give through the least efficient thruster, by the rocket equation."""
    cdef const Vehicle* vehicle = &state.vehicle
    cdef double exhaust_mps = 1e9
    cdef int j
    if not vehicle.loaded:
        return exhaust_mps
    for j in range(vehicle.thruster_count):
        exhaust_mps = min(exhaust_mps, norm(vehicle.thrusters[j].force) / vehicle.thrusters[j].flow_kgps)
    return exhaust_mps * log(mass_of(vehicle, &state.actuators) / vehicle.dry_mass)


cdef inline void rate_open_thrusters(FlightState* state) noexcept nogil:
    """Guidance is limited to what they can give. If some direction is lost altogether, it keeps its limits,
    and actuation reports what it cannot deliver."""
    cdef Capability can = capability_of(&state.vehicle, state.actuators.closed_valves,
                                        state.actuators.can.turns_to_burn)
    if flaw_in(&can, mass_of(&state.vehicle, &state.actuators)) == NO_FLAW:
        state.actuators.can = can
        refit(state)
