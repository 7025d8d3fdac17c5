# Weighted least squares on the whole cloud, from a placement that is nearly right.

from libc.math cimport copysign, fabs, sqrt

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Vec, scale, subtract
from fsw.pose.cloud cimport Cloud
from fsw.pose.contact cimport Contact, View, contact_along_ray, contact_with, placed, view_of
from fsw.pose.equations cimport Equations, add_row, clear_equations, damped_step, store_partials
from fsw.pose.interface cimport USED_POINTS
from fsw.pose.placement cimport Placement, Step, squared_length, stepped
from fsw.pose.surface cimport Surfel, Table, surfel_near
from fsw.vision.order cimport Ranked, median

cdef extern from *:
    const double GATE_SIGMAS "3.5"
    # Range noise shows in a height by the slope. This share of its variance is taken to show at any slope,
    # so that a grazing return, whose surfel is the least certain, gets no great weight.
    const double GRAZING_SHARE "0.15"
    const double MEDIAN_SIGMAS "0.6745"  # The median size of a normal deviate.

cdef enum:
    NOISE_SAMPLE = 127
    MOST_FINE_STEPS = 12


cdef struct Row:
    double partials[6]
    double height  # Positive behind the surface, whichever way the surfel's normal points.
    float weight  # Zero for an outlier.
    int surfel


cdef struct Refinement:
    Placement placement
    double noise  # The sigma of a range.
    Step last_step  # The rows and the information are from before it.
    Matrix information
    Matrix factors
    Row rows[USED_POINTS]  # One for each return of the cloud.


cdef inline Vec ray_to(const View* view, Vec point, double per_range) noexcept nogil:
    return scale(per_range, subtract(point, view.sensor))


cdef inline double noise_at(const Table* table, const Cloud* cloud, Placement placement) noexcept nogil:
    """From the median residual. It is no less than the error of a placement that the grid can resolve."""
    cdef View view = view_of(cloud, placement)
    cdef Ranked sizes[NOISE_SAMPLE]
    cdef int count = min(cloud.count, NOISE_SAMPLE), i
    cdef Contact contact
    cdef Vec point
    for i in range(count):
        point = placed(&view, cloud.at[i].place)
        contact = contact_with(table, surfel_near(table, point), point,
                               ray_to(&view, point, cloud.at[i].per_range))
        sizes[i] = Ranked(fabs(contact.height) / sqrt(square(contact.slope) + GRAZING_SHARE), i)
    return max(median(sizes, count) / MEDIAN_SIGMAS, 0.1 * table.cell)


cdef inline double weight_of(Contact contact, double noise) noexcept nogil:
    cdef double roughness = square(contact.surfel.roughness)
    if square(contact.height) > square(GATE_SIGMAS) * (square(noise) + roughness):
        return 0
    return 1 / (square(noise) * (square(contact.slope) + GRAZING_SHARE) + roughness)


cdef inline void find_rows(const Table* table, const Cloud* cloud, Placement placement, double noise,
                           Row* rows) noexcept nogil:
    """The grid is read in a loop of its own, in which the processor can wait for many cells at once."""
    cdef View view = view_of(cloud, placement)
    cdef Contact contact
    cdef Vec point
    cdef double side
    cdef int i
    for i in range(cloud.count):
        rows[i].surfel = surfel_near(table, placed(&view, cloud.at[i].place)) - <const Surfel*>table.surfels
    for i in range(cloud.count):
        point = placed(&view, cloud.at[i].place)
        contact = contact_along_ray(table, &table.surfels[rows[i].surfel], point,
                                    ray_to(&view, point, cloud.at[i].per_range), noise)
        side = copysign(1, contact.slope)
        store_partials(point, scale(side, contact.normal), rows[i].partials)
        rows[i].height, rows[i].weight = side * contact.height, weight_of(contact, noise)
        rows[i].surfel = contact.surfel - <const Surfel*>table.surfels


cdef inline void refine_once(const Table* table, const Cloud* cloud, Refinement* fit) noexcept nogil:
    cdef Equations equations
    cdef int i
    find_rows(table, cloud, fit.placement, fit.noise, fit.rows)
    clear_equations(&equations)
    for i in range(cloud.count):
        add_row(&equations, fit.rows[i].partials, fit.rows[i].height, fit.rows[i].weight)
    fit.information = equations.information
    fit.last_step = damped_step(&equations, 6 - table.free_axes, 1e-6)
    fit.factors = equations.information
    fit.placement = stepped(fit.placement, fit.last_step)


cdef inline void refine(const Table* table, const Cloud* cloud, Placement start, Refinement* fit) noexcept nogil:
    """It ends with a step too small to give many returns another surfel, or to move them through the gate."""
    cdef int _
    fit.placement = start
    for _ in range(MOST_FINE_STEPS):
        fit.noise = noise_at(table, cloud, fit.placement)
        refine_once(table, cloud, fit)
        if squared_length(fit.last_step) < square(0.25 * min(table.cell, 2 * fit.noise)):
            return
