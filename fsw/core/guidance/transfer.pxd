# The transfer of least Δv between two relative orbits, in a given time and with a limit of thrust.
#
# Each slot of time may have one burn. The problem is convex, and its optimum burns only where the primer
# vector has unit length (Koenig and D'Amico). It is solved by iteratively reweighted least squares: each pass
# gives the burns of least weighted energy that make the transfer exactly, and the next weights are those
# burns' sizes. So the work of a pass is fixed, and the passes can be spread over cycles.

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.guidance.relative_orbit cimport Motion, add_chaser_impulse, period_of, station_of
from fsw.core.guidance.relative_orbit cimport transition_over
from fsw.core.guidance.schedule cimport LONGEST_BURN_RAD, MAX_BURNS, Burn, Schedule, schedule_burn
from fsw.core.math cimport PI, Matrix, Vec, add, basis, clamp, clear, copy, dot, inverted, nanoseconds
from fsw.core.math cimport norm, product, scale, seconds, transform, transposed
from fsw.core.orbit.elements cimport DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA
from fsw.core.orbit.gauss cimport Station

cdef enum:
    SLOTS = 48  # In an orbit. A burn that is half a slot from its best time costs 0.2 % more.
    MOST_ORBITS = 14
    # The passes by which the weights have left their even start, have converged, have been thinned to a few
    # burns, and have settled on the limit of thrust.
    STARTED = 4
    CONVERGED = 40
    THINNED = 115
    SETTLED = 120

cdef extern from *:
    const double LEAST_WEIGHT "1e-4"  # A slot with less than this share of the largest is dropped.
    const double SAME_DIRECTION "0.9"  # The cosine within which the burns of adjacent slots become one.
    const double LEAST_BURN_M "0.25"  # A burn is left out if its Δv over the orbital rate is under this.


cdef struct BurnWindow:
    int64_t start_ns
    int64_t end_ns
    double max_thrust_mps2
    double along_share  # Below 1, an along-track Δv counts for its size over this.
    bint any_separation  # δλ is free at the end.


cdef struct Transfer:
    BurnWindow window
    int orbits
    int first_slot  # It is moved to the window's start, and so has effects of its own.
    int passes
    double slot_s
    double change[6]  # What the burns must do to the elements at the end.
    double costate[6]
    double largest_mps  # Of the last pass: the largest burn, and the sum of all.
    double cost_mps
    Matrix over_orbit  # The transition matrix.
    float effects[SLOTS + 1][3][6]  # Of a unit Δv along each axis, on the elements at the end of its orbit.
    float weights[MOST_ORBITS * SLOTS]


cdef inline int64_t grid_time(const Transfer* transfer, int slot) noexcept nogil:
    return transfer.window.end_ns - nanoseconds((transfer.orbits * SLOTS - slot - 0.75) * transfer.slot_s)


cdef inline int64_t slot_time(const Transfer* transfer, int slot) noexcept nogil:
    """The best burns often lie at the window's very ends, so a slot is a quarter of its length from each."""
    return max(grid_time(transfer, slot), transfer.window.start_ns + nanoseconds(0.25 * transfer.slot_s))


cdef inline int row_of(const Transfer* transfer, int slot) noexcept nogil:
    return SLOTS if slot == transfer.first_slot else slot % SLOTS


cdef inline double most_in_slot(const Transfer* transfer) noexcept nogil:
    return transfer.window.max_thrust_mps2 * transfer.slot_s


cdef inline void tabulate_slot(Transfer* transfer, const Motion* motion, int row, int64_t time_ns,
                               const Matrix* to_end) noexcept nogil:
    cdef double at_once[6]
    cdef double at_end[6]
    cdef Station station = station_of(motion, time_ns)
    cdef int axis, i
    for axis in range(3):
        clear(at_once, 6)
        add_chaser_impulse(&station, scale(transfer.window.along_share if axis == 1 else 1, basis(axis)),
                           at_once)
        transform(to_end, at_once, at_end)
        for i in range(6):
            transfer.effects[row][axis][i] = <float>at_end[i]


cdef inline void tabulate_effects(Transfer* transfer, const Motion* motion) noexcept nogil:
    cdef Matrix to_end = transition_over(motion, 0.25 * transfer.slot_s)
    cdef Matrix over_slot = transition_over(motion, transfer.slot_s)
    cdef int64_t first_ns = slot_time(transfer, transfer.first_slot)
    cdef int slot
    for slot in range(SLOTS - 1, -1, -1):
        tabulate_slot(transfer, motion, slot, grid_time(transfer, slot), &to_end)
        to_end = product(&to_end, &over_slot)
    cdef double first_s = seconds(grid_time(transfer, SLOTS - 1) - first_ns) + 0.25 * transfer.slot_s
    to_end = transition_over(motion, first_s)
    tabulate_slot(transfer, motion, SLOTS, first_ns, &to_end)


cdef inline void begin_transfer(Transfer* transfer, const Motion* motion, const BurnWindow* window,
                                const double* change) noexcept nogil:
    """Only the last MOST_ORBITS of the window are used."""
    cdef double orbits = seconds(window.end_ns - window.start_ns) / period_of(motion)
    cdef int slot
    transfer.window, transfer.slot_s, transfer.passes = window[0], period_of(motion) / SLOTS, 0
    transfer.orbits = <int>min(orbits + 1 - 0.1 / SLOTS, <double>MOST_ORBITS)
    transfer.over_orbit = transition_over(motion, period_of(motion))
    copy(change, transfer.change, 6)
    clear(transfer.costate, 6)
    transfer.first_slot = <int>clamp((transfer.orbits - orbits) * SLOTS, 0, SLOTS - 1)
    tabulate_effects(transfer, motion)
    for slot in range(transfer.orbits * SLOTS):
        transfer.weights[slot] = slot >= transfer.first_slot


cdef inline void fill_costates(const Transfer* transfer, double (*costates)[6]) noexcept nogil:
    """At the end of each orbit."""
    cdef Matrix back = transposed(&transfer.over_orbit)
    cdef int orbit
    copy(transfer.costate, costates[transfer.orbits - 1], 6)
    for orbit in range(transfer.orbits - 1, 0, -1):
        transform(&back, costates[orbit], costates[orbit - 1])


cdef inline Vec primer_at(const Transfer* transfer, int slot, const double* costate) noexcept nogil:
    cdef Vec primer = Vec(0, 0, 0)
    cdef int i
    for i in range(6):
        primer.x += transfer.effects[row_of(transfer, slot)][0][i] * costate[i]
        primer.y += transfer.effects[row_of(transfer, slot)][1][i] * costate[i]
        primer.z += transfer.effects[row_of(transfer, slot)][2][i] * costate[i]
    return primer


cdef inline double next_weight(const Transfer* transfer, double size, double primer) noexcept nogil:
    """Over-relaxation by the primer's length to the power 3/4 speeds convergence. Then a slightly concave
    cost, the power 1/16 of a burn's share of the largest, picks a few burns among those that are as good."""
    cdef double most = most_in_slot(transfer), largest = min(transfer.largest_mps, most), weight = size
    if STARTED <= transfer.passes < THINNED:
        weight *= sqrt(primer) * sqrt(sqrt(primer))
    if CONVERGED <= transfer.passes < THINNED:
        weight *= sqrt(sqrt(sqrt(sqrt(min(size / largest, 1.0)))))
    if transfer.passes >= STARTED and size < LEAST_WEIGHT * largest:
        return 0
    return min(weight, most / max(primer, 1.0))


cdef inline void add_to_gramian(Matrix* gramian, const Transfer* transfer, int slot) noexcept nogil:
    """To its lower triangle."""
    cdef const float* effect
    cdef double weighted
    cdef int axis, i, j
    for axis in range(3):
        effect = transfer.effects[row_of(transfer, slot)][axis]
        for i in range(6):
            weighted = <double>transfer.weights[slot] * effect[i]
            for j in range(i + 1):
                gramian.at[i][j] += weighted * effect[j]


cdef inline void mirror(Matrix* matrix) noexcept nogil:
    cdef int i, j
    for i in range(6):
        for j in range(i):
            matrix.at[j][i] = matrix.at[i][j]


cdef inline void solve_costate(Transfer* transfer, Matrix* gramian) noexcept nogil:
    """The padding lets the burns be fewer than the elements, at an error of under a millimetre."""
    cdef double padding = 1e-10 * (gramian.at[DELTA_EX][DELTA_EX] + gramian.at[DELTA_EY][DELTA_EY]
                                   + gramian.at[DELTA_IX][DELTA_IX] + gramian.at[DELTA_IY][DELTA_IY]) + 1e-20
    cdef int i
    for i in range(6):
        if transfer.window.any_separation:
            gramian.at[i][DELTA_LAMBDA] = gramian.at[DELTA_LAMBDA][i] = transfer.change[DELTA_LAMBDA] = 0
        gramian.at[i][i] += padding
    gramian.at[DELTA_LAMBDA][DELTA_LAMBDA] += transfer.window.any_separation
    cdef Matrix inverse = inverted(gramian)
    transform(&inverse, transfer.change, transfer.costate)


cdef inline int make_pass(Transfer* transfer) noexcept nogil:
    """Returns the work, counted in slots."""
    cdef double costates[MOST_ORBITS][6]
    cdef Matrix gramian, back = transposed(&transfer.over_orbit)
    cdef double largest = 0, cost = 0, primer, size
    cdef int work = 10, orbit, slot
    memset(&gramian, 0, sizeof(Matrix))
    fill_costates(transfer, costates)
    for orbit in range(transfer.orbits):
        gramian = product(&gramian, &back)
        gramian = product(&transfer.over_orbit, &gramian)
        for slot in range(orbit * SLOTS, (orbit + 1) * SLOTS):
            if transfer.weights[slot] > 0 and transfer.passes:
                primer = norm(primer_at(transfer, slot, costates[orbit]))
                size = transfer.weights[slot] * primer
                largest, cost = max(largest, size), cost + size
                transfer.weights[slot] = <float>next_weight(transfer, size, primer)
            if transfer.weights[slot] > 0:
                add_to_gramian(&gramian, transfer, slot)
                work += 1
        mirror(&gramian)
    solve_costate(transfer, &gramian)
    transfer.largest_mps, transfer.cost_mps, transfer.passes = largest, cost, transfer.passes + 1
    return work + 5 * transfer.orbits


cdef inline bint advance_transfer(Transfer* transfer, int work) noexcept nogil:
    """Make passes until about this much work is done. Returns True once the transfer is solved."""
    while work > 0 and transfer.passes < SETTLED:
        work -= make_pass(transfer)
    return transfer.passes == SETTLED


cdef inline bint is_within_thrust(const Transfer* transfer) noexcept nogil:
    return transfer.largest_mps < 1.05 * most_in_slot(transfer)


cdef inline Vec burn_in_slot(const Transfer* transfer, int slot, const double* costate) noexcept nogil:
    cdef Vec burn = scale(transfer.weights[slot], primer_at(transfer, slot, costate))
    return Vec(burn.x, transfer.window.along_share * burn.y, burn.z)


cdef inline void add_finite_burn(Schedule* schedule, const Transfer* transfer, int64_t middle_ns,
                                 Vec delta_v) noexcept nogil:
    """It is centred on its time, unless the burn before it would not have ended."""
    cdef const Burn* before = &schedule.burns[0]
    cdef double thrust = transfer.window.max_thrust_mps2
    cdef int64_t start_ns = middle_ns - nanoseconds(0.5 * norm(delta_v) / thrust)
    if schedule.count:
        start_ns = max(start_ns, before.time_ns + nanoseconds(norm(before.delta_v) / thrust))
    if norm(delta_v) > LEAST_BURN_M * 2 * PI / (SLOTS * transfer.slot_s) and schedule.count < MAX_BURNS:
        schedule_burn(schedule, start_ns, delta_v)


cdef inline void schedule_transfer(const Transfer* transfer, Schedule* schedule) noexcept nogil:
    """The first MAX_BURNS burns, with those of adjacent slots joined."""
    cdef double costates[MOST_ORBITS][6]
    cdef Vec joined = Vec(0, 0, 0), burn
    cdef double total = 0, moment_s = 0
    cdef int first = 0, slots = transfer.orbits * SLOTS, slot
    fill_costates(transfer, costates)
    schedule.count = 0
    for slot in range(slots + 1):
        burn = burn_in_slot(transfer, slot, costates[slot // SLOTS]) if slot < slots else Vec(0, 0, 0)
        if not (dot(burn, joined) > SAME_DIRECTION * norm(burn) * norm(joined)
                and 2 * PI * (slot - first) < LONGEST_BURN_RAD * SLOTS):
            if total > 0:
                add_finite_burn(schedule, transfer,
                                slot_time(transfer, first) + nanoseconds(moment_s / total), joined)
            joined, total, moment_s, first = Vec(0, 0, 0), 0, 0, slot
        joined, total = add(joined, burn), total + norm(burn)
        moment_s += (slot - first) * transfer.slot_s * norm(burn)
