# Acquisition with no guess. Many starts descend on a few returns each, and ever fewer go on with ever more.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport PI, Angle, sincos, square
from fsw.core.math.quaternion cimport Quaternion
from fsw.core.math.vector cimport Vec, scale
from fsw.pose.cloud cimport Cloud
from fsw.pose.coarse cimport WIDEST_SCALE, Descent, closeness, descend
from fsw.pose.contact cimport Contact, contact_along_ray
from fsw.pose.fine cimport Refinement, refine
from fsw.pose.noise cimport GATE_SIGMAS, Noise, noise_depth, variance_at
from fsw.pose.placement cimport Placement, View, is_same_solution, placed, ray_to, turned, view_of
from fsw.pose.surface cimport TURNS, Table, surfel_near, widened
from fsw.vision.order cimport Ranked, admit, sort_falling

cdef extern from *:
    const double SPIRAL_PSI "1.533751168755204288"  # The root of x⁴ = x + 4.
    const double LEAD_SIGMAS "4.0"
    const double LEAST_LEAD "0.03"  # For each return, in squared sigmas.

cdef enum:
    STARTS = 4096
    SURVIVORS = 256
    FINALISTS = 16


cdef struct Search:
    int count
    Ranked ranks[SURVIVORS]
    Descent candidates[SURVIVORS]
    Placement finalists[FINALISTS + TURNS]  # No two are the same solution when they enter.
    int finalist_count


cdef inline Placement start_at(const Table* table, int index) noexcept nogil:
    """The turns lie on Alexa's super-Fibonacci spiral. The cloud's middle is put at a point of the surface,
    as suits a partial view, or nearer the model's centre, as suits a whole one."""
    cdef double step = index + 0.5, inner = sqrt(step / STARTS), outer = sqrt(1 - step / STARTS)
    cdef Angle a = sincos(2 * PI * step / sqrt(2.0)), b = sincos(2 * PI * step / SPIRAL_PSI)
    cdef Vec anchor = widened(table.surfels[index % table.surfel_count].place)
    return Placement(Quaternion(Vec(inner * a.sin, inner * a.cos, outer * b.sin), outer * b.cos),
                     scale(1.0 if index % 2 else 0.25, anchor))


cdef inline void try_starts(const Table* table, const Cloud* cloud, Search* search) noexcept nogil:
    cdef Descent descent
    cdef int slot, i
    search.count = 0
    for i in range(STARTS):
        descent = Descent(start_at(table, i), WIDEST_SCALE)
        descend(table, cloud, 40, 8, &descent)
        slot = admit(search.ranks, &search.count, SURVIVORS,
                     closeness(table, cloud, 96, descent.placement, 0.04))
        if slot >= 0:
            search.candidates[slot] = descent


cdef inline void rank_survivors(const Table* table, const Cloud* cloud, Search* search) noexcept nogil:
    cdef Descent* descent
    cdef int i
    for i in range(SURVIVORS):
        descent = &search.candidates[i]
        descent.scale = max(descent.scale, 0.1)
        descend(table, cloud, 192, 16, descent)
        search.ranks[i] = Ranked(closeness(table, cloud, 512, descent.placement, 0.02), i)
    sort_falling(search.ranks, SURVIVORS)


cdef inline bint is_new(const Table* table, const Search* search, Placement placement) noexcept nogil:
    cdef int i
    for i in range(search.finalist_count):
        if is_same_solution(table, search.finalists[i], placement):
            return False
    return True


cdef inline void enter(const Table* table, const Cloud* cloud, Search* search, Placement placement,
                       Refinement* fit) noexcept nogil:
    cdef Descent descent = Descent(placement, 0.05)
    descend(table, cloud, 512, 16, &descent)
    refine(table, cloud, descent, fit)
    search.finalists[search.finalist_count] = fit.placement
    search.finalist_count += 1


cdef inline Placement leader(const Table* table, const Cloud* cloud, const Search* search) noexcept nogil:
    cdef double highest = -1, score
    cdef int best = 0, i
    for i in range(search.finalist_count):
        score = closeness(table, cloud, cloud.count, search.finalists[i], 0.02)
        if score > highest:
            best, highest = i, score
    return search.finalists[best]


cdef inline Placement acquire(const Table* table, const Cloud* cloud, Search* search,
                              Refinement* scratch) noexcept nogil:
    """The best placement. Its look-alikes by the model's near symmetries are tried too, so none is missed."""
    cdef Placement placement
    cdef int i
    try_starts(table, cloud, search)
    rank_survivors(table, cloud, search)
    search.finalist_count = 0
    for i in range(SURVIVORS):
        placement = search.candidates[search.ranks[i].index].placement
        if search.finalist_count < FINALISTS and is_new(table, search, placement):
            enter(table, cloud, search, placement, scratch)
    cdef Placement best = leader(table, cloud, search)
    for i in range(table.symmetry_count, table.turn_count):
        placement = turned(best, table.turns[i])
        if is_new(table, search, placement):
            enter(table, cloud, search, placement, scratch)
    return leader(table, cloud, search)


cdef inline double loss_of(const Table* table, const Cloud* cloud, const View* view, int index,
                           Noise noise) noexcept nogil:
    """A return's squared height in sigmas, up to the gate. Half a cell stands for the table's own error."""
    cdef Vec point = placed(view, cloud.at[index].place)
    cdef Vec ray = ray_to(view, point, cloud.at[index].per_range)
    cdef Contact contact = contact_along_ray(table, surfel_near(table, point), point, ray, noise_depth(noise))
    cdef double variance = variance_at(noise, square(contact.slope)) + square(0.5 * table.cell)
    return min(square(contact.height) / variance, square(GATE_SIGMAS))


cdef inline bint fits_better(const Table* table, const Cloud* cloud, const Refinement* fit,
                             Placement rival) noexcept nogil:
    """Vuong's test, on the difference of the two losses at each return."""
    cdef View ours = view_of(cloud, fit.placement), theirs = view_of(cloud, rival)
    cdef double lead = 0, squares = 0, difference
    cdef int i
    for i in range(cloud.count):
        difference = loss_of(table, cloud, &theirs, i, fit.noise) - loss_of(table, cloud, &ours, i, fit.noise)
        lead += difference
        squares += square(difference)
    return lead > max(LEAD_SIGMAS * sqrt(squares), LEAST_LEAD * cloud.count)


cdef inline bint has_rival(const Table* table, const Cloud* cloud, const Search* search,
                           const Refinement* fit) noexcept nogil:
    cdef int i
    for i in range(search.finalist_count):
        if not (is_same_solution(table, search.finalists[i], fit.placement)
                or fits_better(table, cloud, fit, search.finalists[i])):
            return True
    return False
