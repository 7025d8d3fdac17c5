# Finding a thruster that has failed, and the direction in which the others still push.
#
# One that is off the centre of mass shows in the body's rate within a cycle or two, as the torque that the
# commands do not explain. One that pushes through it shows only in the orbit. Where several fit the evidence
# alike, all are isolated. They are told apart by trial only if the abort cannot do without them.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint32_t

from fsw.core.actuation.allocation cimport Demand, Duties, allocate
from fsw.core.math cimport Vec, add, add_scaled, basis, by_component, dot, norm, scale, seconds
from fsw.core.math cimport subtract, unit
from fsw.core.vehicle.description cimport Vehicle
from relnav_codec cimport MAX_THRUSTERS

cdef extern from *:
    const double TURN_MEMORY_S "20.0"
    const double UNEXPLAINED_RADPS "0.02"  # More than any step of a working gyro's bias.
    const double TUMBLE_RADPS "0.2"  # At this rate a star tracker disagrees with a sound gyro too.
    const double TURN_TOLERANCE "0.25"  # Of the commanded torque: five sigmas of a coarse thruster.
    const double LIKE_COSINE "0.9"
    const double CENTRED_ARM_M "0.03"


cdef struct TurnCheck:
    int64_t time_ns  # Of the last cycle that was checked.
    Vec rate  # The body's then.
    Vec expected  # The change of momentum by the next reading that the orders so far will give.
    Vec later  # The rest of it: a gyro gives the mean rate over a cycle.
    Vec unexplained  # This and the rest are fading sums.
    double gross  # The size of all the commanded angular impulses, and of the gyroscopic ones.
    double on_s[MAX_THRUSTERS]
    uint32_t suspects  # Those that fitted its last finding, until the ground has answered that.


cdef inline void expect_turn(TurnCheck* check, const Vehicle* vehicle, Vec torque, const double* on_times,
                             double dt) noexcept nogil:
    """`torque` is the mean of the cycle. A pulse comes at its start, and so shows in the mean rate sooner."""
    cdef Vec early = Vec(0, 0, 0)
    cdef int j
    for j in range(vehicle.thruster_count):
        early = add_scaled(early, 0.5 * on_times[j] * (1 - on_times[j] / dt), vehicle.thrusters[j].torque)
        check.on_s[j] += on_times[j]
        check.gross += on_times[j] * norm(vehicle.thrusters[j].torque)
    check.gross += dt * norm(torque)
    check.expected = add(check.expected, add_scaled(early, 0.5 * dt, torque))
    check.later = subtract(scale(0.5 * dt, torque), early)


cdef inline bint has_turned_wrongly(const TurnCheck* check, const Vehicle* vehicle,
                                    bint is_gyro_doubted) noexcept nogil:
    cdef Vec inertia = vehicle.inertia
    cdef Vec rate = by_component(check.unexplained, Vec(1 / inertia.x, 1 / inertia.y, 1 / inertia.z))
    return (norm(rate) > (TUMBLE_RADPS if is_gyro_doubted else UNEXPLAINED_RADPS)
            and norm(check.unexplained) > TURN_TOLERANCE * check.gross)


cdef inline bint exceeds_orders(const TurnCheck* check) noexcept nogil:
    """No thruster that is dead, and no order that was lost, could have left so much unexplained."""
    return norm(check.unexplained) > 1.2 * check.gross


cdef inline void observe_turn(TurnCheck* check, const Vehicle* vehicle, Vec rate, int64_t now_ns,
                              double dt) noexcept nogil:
    """After a cycle with no reading, the sums start afresh. Euler's equations are taken in one step, so the
    momentum that a spinning body turns in that step is as uncertain as a commanded impulse."""
    cdef double turned = min(dt * norm(check.rate), 1.0) * norm(by_component(vehicle.inertia, check.rate))
    cdef double kept = TURN_MEMORY_S / (TURN_MEMORY_S + dt)
    cdef Vec surplus = subtract(by_component(vehicle.inertia, subtract(rate, check.rate)), check.expected)
    cdef int j
    if seconds(now_ns - check.time_ns) > 1.5 * dt:
        kept, surplus = 0, Vec(0, 0, 0)
    check.time_ns, check.rate = now_ns, rate
    check.expected, check.later = check.later, Vec(0, 0, 0)
    check.unexplained, check.gross = add_scaled(surplus, kept, check.unexplained), kept * check.gross + turned
    for j in range(vehicle.thruster_count):
        check.on_s[j] *= kept


cdef inline bint is_like(Vec a, Vec b) noexcept nogil:
    return dot(a, b) > LIKE_COSINE * norm(a) * norm(b)


cdef inline uint32_t suspects_by_turn(const TurnCheck* check, const Vehicle* vehicle) noexcept nogil:
    """Those whose recent pulses could be what is missing, or else those that could be stuck on."""
    cdef uint32_t dead = 0, stuck = 0
    cdef double size = norm(check.unexplained)
    cdef Vec torque
    cdef int j
    for j in range(vehicle.thruster_count):
        torque = vehicle.thrusters[j].torque
        if is_like(scale(-1, torque), check.unexplained) and size < 1.5 * check.on_s[j] * norm(torque):
            dead |= <uint32_t>1 << j
        if is_like(torque, check.unexplained) and size < 2 * TURN_MEMORY_S * norm(torque):
            stuck |= <uint32_t>1 << j
    return dead if dead and not exceeds_orders(check) else stuck


cdef inline uint32_t suspects_by_push(const Vehicle* vehicle, Vec push) noexcept nogil:
    """Those through the centre of mass that push this way, in body axes."""
    cdef uint32_t suspects = 0
    cdef Vec force
    cdef int j
    for j in range(vehicle.thruster_count):
        force = vehicle.thrusters[j].force
        if norm(vehicle.thrusters[j].torque) < CENTRED_ARM_M * norm(force) and is_like(force, push):
            suspects |= <uint32_t>1 << j
    return suspects


cdef inline double share_along(const Vehicle* vehicle, uint32_t closed_valves, Vec missing, Vec direction,
                               double force) noexcept nogil:
    """How much of this force the thrusters give with no torque. `missing` is an axis that has failed."""
    cdef Demand demand = Demand(scale(force, direction), Vec(0, 0, 0), 0, True, closed_valves)
    cdef Duties duties
    duties.share = 1
    if closed_valves:
        allocate(vehicle, &demand, &duties)
    return duties.share * (1 - min(3 * fabs(dot(missing, direction)), 0.9))


cdef inline Vec burn_axis(const Vehicle* vehicle, uint32_t closed_valves, Vec missing, Vec wanted,
                          double force) noexcept nogil:
    """The direction in the body along which to burn: the wanted one if it works, or else the nearest face
    that does."""
    cdef Vec best = unit(wanted), face
    cdef double best_score = 1.5 * share_along(vehicle, closed_valves, missing, best, force), score
    cdef int k
    for k in range(6 if best_score < 1.2 else 0):
        face = scale(1 - 2 * (k // 3), basis(k % 3))
        score = share_along(vehicle, closed_valves, missing, face,
                            force) * (1 + 0.2 * dot(face, unit(wanted)))
        if score > best_score:
            best, best_score = face, score
    return best
