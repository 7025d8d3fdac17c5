# What a vehicle can do, and the limits of guidance and control that follow from that. One that cannot push in
# every direction turns to burn, and is rated along the direction in which it pushes hardest.

from libc.math cimport fabs

from fsw.core.actuation.allocation cimport Demand, Duties, allocate, units_of
from fsw.core.control.attitude cimport slew_time
from fsw.core.math cimport PI, Vec, add, add_scaled, basis, clamp, dot, norm, scale, unit
from fsw.core.parameters.defaults cimport Chosen, is_chosen, limit_to, suggest
from fsw.core.vehicle.description cimport Vehicle, Wheel
from relnav_codec cimport Settings

cdef extern from *:
    const double THRUST_MARGIN "0.9"  # The rest is for directions between those tried, and for unloading.
    const double WHEEL_LEEWAY "0.5"  # The share of the wheels' torque that may go to balance the thrusters.
    const double COUPLE_MARGIN "0.3"  # Of the thrusters' torque: about three axes at once, and beside a burn.
    const double SLEW_MOMENTUM "0.4"  # The share of the wheels' momentum that a slew may take.
    const double FASTEST_SLEW_RADPS "0.02"  # A star tracker's usual limit, about 1°/s.
    # The attitude loop has to be stiff, since the thrusters' errors turn the body.
    const double ATTITUDE_FREQUENCY_RADPS "0.2"
    const double ATTITUDE_PHASE_RAD "0.3"  # In one cycle, at most.
    const double BURN_POINTING_RAD "0.03"  # The error that those torques may cause, at 1σ.
    const double ABORT_POINTING_RAD "0.2"  # An abort may lose sight of the target. It doubles the next.
    const double BURN_TORQUE_SHARE "0.3"  # The share of the torque limit that they may take.
    const double LEAST_THROTTLED_MPS2 "1e-3"  # No vehicle is throttled below this for their sake.
    const double LEAST_ABORT_MPS2 "5e-3"  # Nor below this in an abort. It brakes 0.7 m/s within 50 m.
    const double COUPLE_DEADBAND_RAD "0.02"  # With no wheels.
    # Typical of small thrusters and gyros before they are calibrated in flight.
    const double USUAL_SCALE_ERROR "0.05"
    const double USUAL_DIRECTION_ERROR_RAD "0.0175"
    const double USUAL_GYRO_ERROR "5e-4"


cdef struct Capability:
    double force  # In any direction, or along `axis` if it turns to burn.
    double torque  # About all three axes at once.
    double wheel_torque  # This and the next are zero unless the wheels act about all three.
    double wheel_momentum
    double impulse_bit  # That of two thrusters together, in N s.
    double arm  # The largest thruster's torque over its force.
    bint turns_to_burn
    Vec axis  # The unit vector in the body along which it then burns.


cdef inline Vec wheels_give(const Vehicle* vehicle, Vec torque) noexcept nogil:
    """The part of a torque that lies in the span of the wheels' axes."""
    cdef Vec total = Vec(0, 0, 0)
    cdef int i
    for i in range(vehicle.wheel_count):
        total = add_scaled(total, dot(vehicle.wheels[i].row, torque), vehicle.wheels[i].axis)
    return total


cdef inline void rate_wheels(const Vehicle* vehicle, Capability* can) noexcept nogil:
    cdef const Wheel* wheel
    cdef int i
    can.wheel_torque = can.wheel_momentum = 1e30
    for i in range(vehicle.wheel_count):
        wheel = &vehicle.wheels[i]
        can.wheel_torque = min(can.wheel_torque,
                               wheel.max_torque / (fabs(wheel.row.x) + fabs(wheel.row.y) + fabs(wheel.row.z)))
        can.wheel_momentum = min(can.wheel_momentum, wheel.max_momentum / norm(wheel.row))
    for i in range(3):
        if dot(wheels_give(vehicle, basis(i)), basis(i)) < 0.99:
            can.wheel_torque = can.wheel_momentum = 0


cdef inline double force_along(const Vehicle* vehicle, unsigned int closed, double leeway, double plenty,
                               Vec direction) noexcept nogil:
    """The most that the thrusters give, with a torque of up to `leeway`. `plenty` is more than that."""
    cdef Demand demand = Demand(scale(plenty, unit(direction)), Vec(0, 0, 0), leeway, False, closed)
    cdef Duties duties
    allocate(vehicle, &demand, &duties)
    return plenty * duties.share


cdef inline double least_force(const Vehicle* vehicle, unsigned int closed, double leeway) noexcept nogil:
    """Towards the faces, edges and corners of a cube."""
    cdef double plenty = 20 * units_of(vehicle).force, least = plenty
    cdef int k
    for k in range(27):
        if k != 13 and least > 0:
            least = min(least, force_along(vehicle, closed, leeway, plenty,
                                           Vec(k % 3 - 1, k // 3 % 3 - 1, k // 9 - 1)))
    return least


cdef inline double most_force(const Vehicle* vehicle, unsigned int closed, double leeway,
                              Vec* axis) noexcept nogil:
    """Along each open thruster, and along their sum, as for a canted cluster. It sets the best `axis`."""
    cdef double plenty = 20 * units_of(vehicle).force, most = 0, force
    cdef Vec total = Vec(0, 0, 0), direction
    cdef int j
    for j in range(vehicle.thruster_count + 1):
        direction = total
        if j < vehicle.thruster_count:
            direction = scale(not closed >> j & 1, vehicle.thrusters[j].force)
            total = add(total, direction)
        force = force_along(vehicle, closed, leeway, plenty, direction) if norm(direction) > 0 else 0
        if force > most:
            most, axis[0] = force, unit(direction)
    return most


cdef inline double rated_force(const Vehicle* vehicle, unsigned int closed, double leeway,
                               Capability* can) noexcept nogil:
    if can.turns_to_burn:
        return most_force(vehicle, closed, leeway, &can.axis)
    return least_force(vehicle, closed, leeway)


cdef inline double least_couple(const Vehicle* vehicle, unsigned int closed) noexcept nogil:
    """About each axis either way, with no force, and with any wheel that helps."""
    cdef double plenty = 20 * units_of(vehicle).torque, least = 1e30, given
    cdef Demand demand = Demand(Vec(0, 0, 0), Vec(0, 0, 0), 0, False, closed)
    cdef Duties duties
    cdef Vec axis
    cdef int k, j
    for k in range(6):
        axis = scale(1 - 2 * (k // 3), basis(k % 3))
        demand.torque, given = scale(plenty, axis), 0
        allocate(vehicle, &demand, &duties)
        for j in range(vehicle.thruster_count):
            given += COUPLE_MARGIN * duties.of_thruster[j] * dot(vehicle.thrusters[j].torque, axis)
        for j in range(vehicle.wheel_count):
            given += fabs(dot(vehicle.wheels[j].axis, axis)) * vehicle.wheels[j].max_torque
        least = min(least, given)
    return least


cdef inline Capability capability_of(const Vehicle* vehicle, unsigned int closed,
                                     bint turns_to_burn) noexcept nogil:
    """The force is that with no torque, unless the layout needs the wheels to give most of it."""
    cdef Capability can
    cdef int j
    rate_wheels(vehicle, &can)
    can.torque = can.wheel_torque if can.wheel_torque > 0 else least_couple(vehicle, closed)
    can.turns_to_burn, can.axis = turns_to_burn, Vec(0, 0, 0)
    can.force = rated_force(vehicle, closed, WHEEL_LEEWAY * can.wheel_torque, &can)
    cdef Capability balanced = can
    balanced.force = rated_force(vehicle, closed, 1e-4 * units_of(vehicle).torque, &balanced)
    if balanced.force > 0.2 * can.force:
        can = balanced
    can.force *= THRUST_MARGIN
    can.arm, can.impulse_bit = units_of(vehicle).torque / units_of(vehicle).force, 0
    for j in range(vehicle.thruster_count):
        can.impulse_bit = max(can.impulse_bit,
                              2 * norm(vehicle.thrusters[j].force) * vehicle.thrusters[j].min_on_s)
    return can


cdef inline double longest_turn_s(const Capability* can, const Settings* settings) noexcept nogil:
    """The time for half a turn, which reaches any attitude. It is zero unless the vehicle turns to burn."""
    return slew_time(settings, PI) if can.turns_to_burn else 0


cdef inline double error_arm(const Settings* settings, const Capability* can) noexcept nogil:
    """The sigma of the torque that the thrusters' errors give, over the force of a burn."""
    return can.arm * (0.7 * settings.thrust_scale_error + settings.thrust_pointing_error_rad)


cdef inline double least_inertia(const Vehicle* vehicle) noexcept nogil:
    return min(vehicle.inertia.x, vehicle.inertia.y, vehicle.inertia.z)


cdef inline double steady_thrust(const Settings* settings, const Vehicle* vehicle, const Capability* can,
                                 double mass, bint aborts) noexcept nogil:
    """The acceleration at which the torque of the thrusters' errors is all that attitude control can take."""
    cdef double inertia = least_inertia(vehicle)
    cdef double stiffness = inertia * settings.attitude_frequency_radps * settings.attitude_frequency_radps
    cdef double torque = min((ABORT_POINTING_RAD if aborts else BURN_POINTING_RAD) * stiffness,
                             (1 + aborts) * BURN_TORQUE_SHARE * settings.max_torque_nm)
    cdef double arm = error_arm(settings, can)
    return max(torque / (mass * arm + 1e-30), LEAST_ABORT_MPS2 if aborts else LEAST_THROTTLED_MPS2)


cdef inline void fit_to_vehicle(Settings* settings, const Chosen* chosen, const Vehicle* vehicle,
                                const Capability* can, double mass, bint aborts) noexcept nogil:
    """Set the parameters that follow from the vehicle. A limit that the ground has chosen may be lower."""
    cdef double largest = max(vehicle.inertia.x, vehicle.inertia.y, vehicle.inertia.z)
    cdef double slew = SLEW_MOMENTUM * can.wheel_momentum / largest if can.wheel_momentum > 0 else 1
    settings.needs_vehicle = 1
    settings.inertia_x_kgm2, settings.inertia_y_kgm2 = vehicle.inertia.x, vehicle.inertia.y
    settings.inertia_z_kgm2 = vehicle.inertia.z
    suggest(settings, chosen, &settings.thrust_scale_error, USUAL_SCALE_ERROR)
    suggest(settings, chosen, &settings.thrust_pointing_error_rad, USUAL_DIRECTION_ERROR_RAD)
    suggest(settings, chosen, &settings.gyro_scale_error, USUAL_GYRO_ERROR)
    suggest(settings, chosen, &settings.pointing_deadband_rad,
            0 if can.wheel_torque > 0 else COUPLE_DEADBAND_RAD)
    suggest(settings, chosen, &settings.attitude_frequency_radps,
            min(ATTITUDE_FREQUENCY_RADPS, ATTITUDE_PHASE_RAD / settings.minor_period_s))
    suggest(settings, chosen, &settings.max_slew_radps, clamp(slew, 0, FASTEST_SLEW_RADPS))
    limit_to(settings, chosen, &settings.max_torque_nm, can.torque)
    if not is_chosen(settings, chosen, &settings.max_thrust_mps2):
        settings.max_thrust_mps2 = min(steady_thrust(settings, vehicle, can, mass, aborts), 10.0)
    settings.max_thrust_mps2 = min(settings.max_thrust_mps2, can.force / mass)
