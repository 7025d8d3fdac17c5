# Control allocation: the duty cycles that give a force and a torque for the least propellant, on any layout.
#
# It is a linear programme. The force keeps its direction, and only its share is free. The torque is a soft
# constraint, since the wheels can take up a little of what the thrusters give or fail to give.

from libc.string cimport memset

from fsw.core.math cimport Vec, clamp, norm, scale, store
from fsw.core.math.simplex cimport ARTIFICIAL, Programme, minimise, pivot
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport MAX_THRUSTERS

cdef extern from *:
    # The prices of a miss, in units of the largest thruster's propellant for its own force and torque.
    const double FORCE_PRICE "1e4"
    const double TORQUE_PRICE "100.0"
    # With wheels, a couple that is weaker than this price allows is not worth firing: the errors of its
    # thrusters would be a large part of it.
    const double UNLOADING_PRICE "6.0"
    const double SHORTEST_ARM_M "0.01"


cdef struct Demand:
    Vec force
    Vec torque
    double leeway  # The thrusters' torque about each axis may lie this far outside 0 to the demand.
    bint has_wheels  # About all three axes.
    unsigned int closed_valves


cdef struct Duties:
    double of_thruster[MAX_THRUSTERS]  # The share of the cycle for which it is on.
    double share  # Of the force, that they give.


cdef struct Units:
    double force
    double torque
    double flow


cdef inline Units units_of(const Vehicle* vehicle) noexcept nogil:
    cdef Units units = Units(1e-9, 0, 1e-30)
    cdef int j
    for j in range(vehicle.thruster_count):
        units.force = max(units.force, norm(vehicle.thrusters[j].force))
        units.torque = max(units.torque, norm(vehicle.thrusters[j].torque), SHORTEST_ARM_M * units.force)
        units.flow = max(units.flow, vehicle.thrusters[j].flow_kgps)
    units.torque = max(units.torque, 1e-12)
    return units


cdef inline void add_variable(Programme* lp, Vec force, Vec torque, double cost, double upper) noexcept nogil:
    cdef double column[6]
    cdef int row
    store(force, column)
    store(torque, &column[3])
    for row in range(6):
        lp.rows[row][lp.count] = column[row]
    lp.costs[lp.count], lp.upper[lp.count] = cost, upper
    lp.count += 1


cdef inline void add_torque_misses(Programme* lp, Vec torque, double leeway, double price) noexcept nogil:
    """A shortfall and an excess for each axis. With all thrusters off, one of them is the whole demand."""
    cdef double wanted[3]
    cdef int axis, side, first = lp.count
    store(torque, wanted)
    for axis in range(3):
        for side in range(1, -2, -2):
            lp.rows[3 + axis][lp.count], lp.costs[lp.count] = side, price
            lp.values[lp.count] = max(side * wanted[axis], 0.0)
            lp.upper[lp.count] = lp.values[lp.count] + leeway
            lp.count += 1
    for axis in range(3):
        lp.basis[axis] = ARTIFICIAL
        pivot(lp, 3 + axis, first + 2 * axis + (wanted[axis] < 0))


cdef inline void allocate(const Vehicle* vehicle, const Demand* demand, Duties* duties) noexcept nogil:
    cdef Units units = units_of(vehicle)
    cdef double size = norm(demand.force) / units.force
    cdef int count = vehicle.thruster_count, j
    cdef Programme lp
    memset(&lp, 0, sizeof(Programme))
    for j in range(count):
        add_variable(&lp, scale(1 / units.force, vehicle.thrusters[j].force),
                     scale(1 / units.torque, vehicle.thrusters[j].torque),
                     vehicle.thrusters[j].flow_kgps / units.flow, not demand.closed_valves >> j & 1)
    add_variable(&lp, scale(-1 / (size * units.force) if size > 0 else 0, demand.force), Vec(0, 0, 0),
                 -FORCE_PRICE, size)
    add_torque_misses(&lp, scale(1 / units.torque, demand.torque), demand.leeway / units.torque,
                      UNLOADING_PRICE if demand.has_wheels else TORQUE_PRICE)
    minimise(&lp)
    for j in range(count):
        duties.of_thruster[j] = clamp(lp.values[j], 0, 1)
    duties.share = clamp(lp.values[count] / size, 0, 1) if size > 0 else 1
