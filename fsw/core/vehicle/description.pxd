# The chaser as the ground has described it: its mass, actuators and sensor mounts. Vectors are in body axes,
# from the centre of mass. A core that has been sent none flies an ideal vehicle.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math cimport Axes, Quaternion, Vec, add_scaled, axes_around, basis, cross, dot, from_axes, into
from fsw.core.math cimport load, no_rotation, norm, scale, unit
from relnav_codec cimport MAX_STAR_TRACKERS, MAX_THRUSTERS, MAX_WHEELS, VehiclePacket

cdef enum:  # The sensors that have a mount. Further star trackers follow the first.
    CAMERA_AXES, LIDAR_AXES, GYRO_AXES, TRACKER_AXES

cdef enum:
    MOUNTS = TRACKER_AXES + MAX_STAR_TRACKERS

cdef enum Flaw:  # Why a vehicle is refused. It is the acknowledgement's detail; fsw/requests.py words it.
    NO_FLAW, BAD_MASS, BAD_INERTIA, BAD_THRUSTER, BAD_WHEEL, BAD_MOUNT, NO_TORQUE, NO_FORCE, LONG_PULSE
    CANNOT_HOLD  # It turns to burn. The vehicle is accepted, and a request that ends in a hold is not.

cdef extern from *:
    const double STANDARD_GRAVITY "9.80665"
    const double LONGEST_ARM_M "200.0"
    const double ROUNDED_UP "1.000001"  # So that a shortest pulse is still long enough in single precision.
    const double WHEEL_DAMPING "1e-6"  # Gives the wheels a pseudo-inverse even if they lie in a plane.


cdef struct Thruster:
    Vec force
    Vec torque
    double min_on_s
    double flow_kgps


cdef struct Wheel:
    Vec axis
    Vec row  # Of the pseudo-inverse: this wheel's part of a torque is the dot product with it.
    double max_torque
    double max_momentum


cdef struct Vehicle:
    bint loaded
    bint earth_fixed
    int thruster_count
    int wheel_count
    double dry_mass
    Vec inertia
    double max_dipole
    Vec camera_position
    Vec lidar_position
    Quaternion mounts[MOUNTS]  # Each turns its sensor's axes into the body's.
    Thruster thrusters[MAX_THRUSTERS]
    Wheel wheels[MAX_WHEELS]


cdef inline Quaternion mount_of(const Vehicle* vehicle, int sensor) noexcept nogil:
    return vehicle.mounts[sensor] if vehicle.loaded else no_rotation()


cdef inline Vec widened(const float* values) noexcept nogil:
    return Vec(values[0], values[1], values[2])


cdef inline bint is_direction(Vec a) noexcept nogil:
    return 1e-9 < norm(a) < 1e9


cdef inline bint is_inertia(Vec moments) noexcept nogil:
    """No principal moment can exceed the sum of the other two."""
    cdef double largest = max(moments.x, moments.y, moments.z)
    return (1e-3 <= min(moments.x, moments.y, moments.z) and largest <= 1e9
            and 2 * largest <= ROUNDED_UP * (moments.x + moments.y + moments.z))


cdef inline bint read_thrusters(const VehiclePacket* packet, Vehicle* vehicle) noexcept nogil:
    cdef Vec position, direction, force
    cdef int i
    if packet.thrusters > MAX_THRUSTERS:
        return False
    vehicle.thruster_count = packet.thrusters
    for i in range(packet.thrusters):
        position, direction = widened(&packet.positions_m[3 * i]), widened(&packet.directions[3 * i])
        if not (norm(position) < LONGEST_ARM_M and is_direction(direction) and 1e-7 < packet.forces_n[i] < 1e6
                and packet.min_on_s[i] >= 0 and packet.isp_s[i] >= 1):
            return False
        force = scale(packet.forces_n[i], unit(direction))
        vehicle.thrusters[i] = Thruster(force, cross(position, force), ROUNDED_UP * packet.min_on_s[i],
                                        packet.forces_n[i] / (STANDARD_GRAVITY * packet.isp_s[i]))
    return True


cdef inline void invert_wheels(Vehicle* vehicle) noexcept nogil:
    """Each row is G⁻¹ a, for the wheel's axis a and the sum G of all a a'. G is inverted by its cofactors."""
    cdef Axes gram = Axes(scale(WHEEL_DAMPING, basis(0)), scale(WHEEL_DAMPING, basis(1)),
                          scale(WHEEL_DAMPING, basis(2)))
    cdef Vec a
    cdef int i
    for i in range(vehicle.wheel_count):
        a = vehicle.wheels[i].axis
        gram = Axes(add_scaled(gram.x, a.x, a), add_scaled(gram.y, a.y, a), add_scaled(gram.z, a.z, a))
    cdef Axes cofactors = Axes(cross(gram.y, gram.z), cross(gram.z, gram.x), cross(gram.x, gram.y))
    for i in range(vehicle.wheel_count):
        vehicle.wheels[i].row = scale(1 / dot(gram.x, cofactors.x), into(&cofactors, vehicle.wheels[i].axis))


cdef inline bint read_wheels(const VehiclePacket* packet, Vehicle* vehicle) noexcept nogil:
    cdef Vec axis
    cdef int i
    if packet.wheels > MAX_WHEELS or packet.max_dipole_am2 < 0:
        return False
    vehicle.wheel_count, vehicle.max_dipole = packet.wheels, packet.max_dipole_am2
    for i in range(packet.wheels):
        axis = widened(&packet.axes[3 * i])
        if not (is_direction(axis) and packet.max_torques_nm[i] > 0 and packet.max_momenta_nms[i] > 0):
            return False
        vehicle.wheels[i] = Wheel(unit(axis), Vec(0, 0, 0), packet.max_torques_nm[i],
                                  packet.max_momenta_nms[i])
    invert_wheels(vehicle)
    return True


cdef inline bint read_mounts(const VehiclePacket* packet, Vehicle* vehicle) noexcept nogil:
    cdef Vec boresight, up
    cdef Axes axes
    cdef int i
    for i in range(MOUNTS):
        boresight, up = load(&packet.boresights[3 * i]), load(&packet.ups[3 * i])
        if not (is_direction(boresight) and is_direction(up)
                and fabs(dot(unit(boresight), unit(up))) < 0.99999):
            return False
        axes = axes_around(unit(boresight), unit(up))
        vehicle.mounts[i] = from_axes(&axes)
    vehicle.camera_position, vehicle.lidar_position = widened(packet.camera_m), widened(packet.lidar_m)
    vehicle.earth_fixed = packet.earth_fixed
    cdef double arm = max(norm(vehicle.camera_position), norm(vehicle.lidar_position))
    return packet.earth_fixed <= 1 and arm < LONGEST_ARM_M


cdef inline Flaw read_vehicle(const VehiclePacket* packet, Vehicle* vehicle) noexcept nogil:
    """The packet's values must be finite. What the parts can do together is for actuation to judge."""
    memset(vehicle, 0, sizeof(Vehicle))
    vehicle.loaded, vehicle.inertia = True, load(packet.inertia_kgm2)
    vehicle.dry_mass = packet.mass_kg - packet.propellant_kg
    if not (packet.propellant_kg >= 0 and vehicle.dry_mass > 0 and packet.mass_kg < 1e7):
        return BAD_MASS
    if not is_inertia(vehicle.inertia):
        return BAD_INERTIA
    if not read_thrusters(packet, vehicle):
        return BAD_THRUSTER
    if not read_wheels(packet, vehicle):
        return BAD_WHEEL
    return NO_FLAW if read_mounts(packet, vehicle) else BAD_MOUNT


cdef inline double longest_min_on(const Vehicle* vehicle) noexcept nogil:
    cdef double longest = 0
    cdef int i
    for i in range(vehicle.thruster_count):
        longest = max(longest, vehicle.thrusters[i].min_on_s / ROUNDED_UP)
    return longest
