# From a torque and an acceleration to a real vehicle's on-times, wheel torques and dipole, for one cycle.
#
# The wheels give the torque as far as they can. The thrusters give the force, any torque that is left, and
# that which unloads the wheels. The wheels then take up whatever torque the pulses turn out to have.

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from fsw.core.actuation.allocation cimport Demand, Duties, allocate
from fsw.core.actuation.capability cimport WHEEL_LEEWAY, Capability
from fsw.core.actuation.isolation cimport TurnCheck
from fsw.core.actuation.wheels cimport along_axes, fullest_wheel, gyroscopic_torque, share_among_wheels
from fsw.core.actuation.wheels cimport net_torque, nutation_rate, unloading_dipole
from fsw.core.health.journal cimport Journal, note_event
from fsw.core.math cimport Vec, add, add_scaled, clamp, cross, dot, no_longer_than, norm, scale, subtract
from fsw.core.vehicle.description cimport Thruster, Vehicle
from relnav_codec cimport EVENT_THRUST_UNDELIVERED, EVENT_WHEEL_SATURATED, MAX_THRUSTERS, MAX_WHEELS

cdef extern from *:
    # Shares of a wheel's limit. Beside a burn unloading is nearly free, so it begins sooner.
    const double UNLOAD_FROM "0.6"
    const double UNLOAD_IN_BURN_FROM "0.25"
    const double UNLOAD_TO "0.1"
    # Between these the force is taken away, since its errors would go on to saturate the wheel.
    const double THROTTLE_FROM "0.8"
    const double THROTTLE_TO "0.95"
    const double SATURATED "0.98"
    # In one cycle. Attitude control cannot follow more, so momentum that gives it counts as a full wheel.
    const double MOST_NUTATION_RAD "2.0"
    const double UNLOAD_TIME_S "15.0"
    const double WHOLE_SHARE "0.9"  # Less of the force than this is reported.


cdef struct Actuators:
    Capability can
    double propellant
    double thrust_scale  # The estimated thrust over the vehicle's own figures.
    uint32_t closed_valves
    uint32_t doubted_valves  # Those that the core closed on evidence which a passing fault could give.
    uint32_t left_on  # A bit for each thruster that was on until the end of the last cycle.
    uint32_t pulses
    bint unloading
    bint falling_short  # This and the next have been reported.
    bint saturated
    double momenta[MAX_WHEELS]
    Vec owed_impulse  # This and the next were too small for a pulse, and go with the next demand.
    Vec owed_turn
    double undelivered_mps
    double undelivered_nms
    double opposed_mps  # The Δv of thrusters that fired against each other, since the ledger was last told.
    int64_t opposed_ns
    TurnCheck turn_check


cdef struct Orders:
    double on_times[MAX_THRUSTERS]
    double wheel_torques[MAX_WHEELS]
    Vec dipole
    Vec torque  # Their mean effect on the body, less the wheels' gyroscopic torque.
    Vec thrust
    double pulse_s  # The mean of the on-times, weighted by impulse.


cdef struct Pulses:
    Vec impulse
    Vec turn  # The angular impulse.
    double gross  # The sum of the impulses' sizes.
    double moment  # The sum of each size times its on-time.


cdef inline double mass_of(const Vehicle* vehicle, const Actuators* actuators) noexcept nogil:
    return vehicle.dry_mass + actuators.propellant


cdef inline double least_delta_v(const Vehicle* vehicle, const Actuators* actuators) noexcept nogil:
    return actuators.can.impulse_bit / mass_of(vehicle, actuators) if vehicle.loaded else 0


cdef inline Vec unloading_torque(Actuators* actuators, Vec momentum, double fullness, bint burning,
                                 double dt) noexcept nogil:
    cdef double most = WHEEL_LEEWAY * actuators.can.torque
    actuators.unloading = fullness > (
        UNLOAD_TO if actuators.unloading else UNLOAD_IN_BURN_FROM if burning else UNLOAD_FROM)
    return no_longer_than(most, scale(-actuators.unloading / max(UNLOAD_TIME_S, 4 * dt), momentum))


cdef inline Pulses fire_pulses(const Vehicle* vehicle, Actuators* actuators, const Duties* duties, double dt,
                               double* on_times) noexcept nogil:
    """Round each on-time to one that its valve can give, and account for it."""
    cdef Pulses sum = Pulses(Vec(0, 0, 0), Vec(0, 0, 0), 0, 0)
    cdef const Thruster* thruster
    cdef uint32_t left_on = 0
    cdef double on_s
    cdef int j
    for j in range(vehicle.thruster_count):
        thruster, on_s = &vehicle.thrusters[j], duties.of_thruster[j] * dt
        if on_s < max(0.5 * thruster.min_on_s, 1e-6 * dt) or not actuators.propellant > 0:
            continue
        on_s = on_times[j] = max(on_s, thruster.min_on_s)
        actuators.propellant = max(actuators.propellant - on_s * thruster.flow_kgps, 0.0)
        actuators.pulses += not actuators.left_on >> j & 1
        left_on |= <uint32_t>(on_s >= dt) << j
        sum.impulse = add_scaled(sum.impulse, on_s, thruster.force)
        sum.turn = add_scaled(sum.turn, on_s, thruster.torque)
        sum.gross += on_s * norm(thruster.force)
        sum.moment += on_s * on_s * norm(thruster.force)
    actuators.left_on = left_on
    return sum


cdef inline Pulses drive_thrusters(const Vehicle* vehicle, Actuators* actuators, Demand demand,
                                   double throttle, double dt, double* on_times,
                                   Journal* journal) noexcept nogil:
    """What rounding has left out is owed. What the thrusters cannot give at all is reported."""
    cdef bint pushes = dot(demand.force, demand.force) > 0
    cdef Duties duties
    if not (pushes or dot(demand.torque, demand.torque) > 0):
        actuators.left_on = 0
        return Pulses(Vec(0, 0, 0), Vec(0, 0, 0), 0, 0)
    demand.force = add_scaled(demand.force, pushes / dt, actuators.owed_impulse)
    cdef Vec wanted = demand.force
    demand.force = scale(throttle, wanted)
    allocate(vehicle, &demand, &duties)
    cdef double share = throttle * duties.share
    cdef Pulses fired = fire_pulses(vehicle, actuators, &duties, dt, on_times)
    if pushes:
        actuators.owed_impulse = no_longer_than(
            2 * actuators.can.impulse_bit, subtract(scale(share * dt, wanted), fired.impulse))
        actuators.undelivered_mps += (1 - share) * dt * norm(wanted) / mass_of(vehicle, actuators)
        if share < WHOLE_SHARE and not actuators.falling_short:
            note_event(journal, EVENT_THRUST_UNDELIVERED, share)
        actuators.falling_short = share < WHOLE_SHARE
    return fired


cdef inline void drive_wheels(const Vehicle* vehicle, Actuators* actuators, Vec wanted, double dt,
                              Orders* orders) noexcept nogil:
    """Adds their torque to that of the orders."""
    cdef int i
    share_among_wheels(vehicle, actuators.momenta, subtract(wanted, orders.torque), dt, orders.wheel_torques)
    orders.torque = add(orders.torque, along_axes(vehicle, orders.wheel_torques))
    for i in range(vehicle.wheel_count):
        actuators.momenta[i] -= dt * orders.wheel_torques[i]
    cdef Vec missing = scale(dt, subtract(wanted, orders.torque))
    actuators.owed_turn = no_longer_than(2 * actuators.can.impulse_bit * actuators.can.arm, missing)
    actuators.undelivered_nms += norm(subtract(missing, actuators.owed_turn))


cdef inline double check_wheels(const Vehicle* vehicle, Actuators* actuators,
                                Journal* journal) noexcept nogil:
    """Returns the fullest one's share of its limit."""
    cdef double fullness
    cdef int fullest = fullest_wheel(vehicle, actuators.momenta, &fullness)
    if fullness > SATURATED and not actuators.saturated:
        note_event(journal, EVENT_WHEEL_SATURATED, fullest + 1)
    actuators.saturated = fullness > (UNLOAD_FROM if actuators.saturated else SATURATED)
    return fullness


cdef inline Vec beyond_wheels(const Vehicle* vehicle, const Actuators* actuators, Vec torque,
                              double dt) noexcept nogil:
    """The part of a torque that the wheels cannot give, if that is more than their rounding."""
    cdef double torques[MAX_WHEELS]
    share_among_wheels(vehicle, actuators.momenta, torque, dt, torques)
    cdef Vec rest = subtract(torque, along_axes(vehicle, torques))
    return rest if norm(rest) > 1e-3 * actuators.can.wheel_torque else Vec(0, 0, 0)


cdef inline double throttle_for(const Actuators* actuators, double fullness) noexcept nogil:
    """The share of a force that is given while the wheels are unloaded. With valves closed that may never
    end, so the force does not wait for it. A vehicle that turns to burn has only its wheels, and must."""
    if actuators.closed_valves and not actuators.can.turns_to_burn:
        return 1
    return clamp((THROTTLE_TO - fullness) / (THROTTLE_TO - THROTTLE_FROM), 0, 1)


cdef inline void command_actuators(const Vehicle* vehicle, Actuators* actuators, Vec torque, Vec thrust,
                                   Vec rate, Vec field, bint may_fire, double dt, Orders* orders,
                                   Journal* journal) noexcept nogil:
    """`rate` is the body's and `field` the Earth's magnetic one, or zero if that is unknown.

    Unless it `may_fire`, no thruster turns the body."""
    cdef Vec momentum = along_axes(vehicle, actuators.momenta)
    cdef Vec gyroscopic = gyroscopic_torque(vehicle, rate, momentum, torque, dt)
    cdef Vec wanted = add_scaled(add(torque, gyroscopic), 1 / dt, actuators.owed_turn)
    cdef double fullness = check_wheels(vehicle, actuators, journal)
    cdef double burden = max(fullness, dt * nutation_rate(vehicle, momentum) / MOST_NUTATION_RAD)
    cdef double mass = mass_of(vehicle, actuators) / actuators.thrust_scale
    memset(orders, 0, sizeof(Orders))
    if vehicle.max_dipole > 0 and dot(field, field) > 0:
        orders.dipole = unloading_dipole(vehicle, momentum, field)
        orders.torque = cross(orders.dipole, field)
    cdef Vec turning = add(beyond_wheels(vehicle, actuators, subtract(wanted, orders.torque), dt),
                           unloading_torque(actuators, momentum, burden, dot(thrust, thrust) > 0, dt))
    cdef double leeway = WHEEL_LEEWAY * actuators.can.wheel_torque * max(1 - fullness / SATURATED, 0.0)
    cdef Demand demand = Demand(scale(mass, thrust), scale(may_fire, turning), leeway,
                                actuators.can.wheel_torque > 0, actuators.closed_valves)
    cdef double throttle = throttle_for(actuators, fullness)
    cdef Pulses fired = drive_thrusters(vehicle, actuators, demand, throttle, dt, orders.on_times, journal)
    orders.torque = add_scaled(orders.torque, actuators.thrust_scale / dt, fired.turn)
    drive_wheels(vehicle, actuators, wanted, dt, orders)
    orders.torque = net_torque(vehicle, rate, momentum, orders.torque, dt)
    orders.thrust = scale(1 / (mass * dt), fired.impulse)
    orders.pulse_s = fired.moment / fired.gross if fired.gross > 0 else dt
    actuators.opposed_mps += max(fired.gross - 2 * norm(fired.impulse), 0.0) / mass


cdef inline void account_for_orders(const Vehicle* vehicle, Actuators* actuators, const Actuators* before,
                                    Orders* orders, double dt) noexcept nogil:
    """For a replay: undo this cycle's spending, and spend on these orders instead. Sets their `pulse_s`."""
    cdef Duties duties
    cdef int i
    actuators.propellant, actuators.pulses = before.propellant, before.pulses
    actuators.left_on, actuators.opposed_mps = before.left_on, before.opposed_mps
    for i in range(vehicle.wheel_count):
        actuators.momenta[i] = before.momenta[i] - dt * orders.wheel_torques[i]
    for i in range(vehicle.thruster_count):
        duties.of_thruster[i] = orders.on_times[i] / dt
    cdef double mass = mass_of(vehicle, actuators) / actuators.thrust_scale
    cdef Pulses fired = fire_pulses(vehicle, actuators, &duties, dt, orders.on_times)
    orders.pulse_s = fired.moment / fired.gross if fired.gross > 0 else dt
    actuators.opposed_mps += max(fired.gross - 2 * norm(fired.impulse), 0.0) / mass
