# Weighted least squares on the whole cloud, from a placement that is nearly right.

from libc.math cimport copysign, fabs

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Vec, add, cross, dot, scale
from fsw.pose.batch cimport Batch, next_batch
from fsw.pose.cloud cimport Cloud
from fsw.pose.coarse cimport Descent
from fsw.pose.contact cimport Contact, contact_along_ray
from fsw.pose.equations cimport Equations, add_row, clear_equations, damped_step, store_partials
from fsw.pose.interface cimport USED_POINTS
from fsw.pose.noise cimport GATE_SIGMAS, Noise, Regression, add_residual, noise_depth, noise_of, variance_at
from fsw.pose.placement cimport Placement, Step, View, placed, ray_to, stepped, view_of
from fsw.pose.surface cimport Table
from fsw.vision.order cimport Ranked, median

cdef extern from *:
    const double MEDIAN_SIGMAS "0.6745"  # The median size of a normal deviate.

cdef enum:
    NOISE_SAMPLE = 127
    FIRST_SAMPLE = 448  # For the first step, which finds the noise.
    TRAVEL_SAMPLE = 24
    MOST_FINE_STEPS = 12


cdef struct Row:
    double partials[6]
    double height  # Positive behind the surface, whichever way the surfel's normal points.
    float weight  # Zero for an outlier.
    float slope_squared
    float roughness
    int region


cdef struct Refinement:
    Placement placement
    double scatter  # A robust sigma of the heights.
    Noise noise
    Step last_step  # The rows and the information are from before it.
    Matrix information
    Matrix factors
    Row rows[USED_POINTS]  # One for each return of the cloud.


cdef inline void fill_row(Vec point, Contact contact, Row* row) noexcept nogil:
    cdef double side = copysign(1, contact.slope)
    store_partials(point, scale(side, contact.normal), row.partials)
    row.height, row.slope_squared = side * contact.height, square(contact.slope)
    row.roughness, row.region = contact.surfel.roughness, contact.surfel.region


cdef inline void find_rows(const Table* table, const Cloud* cloud, int count, Refinement* fit) noexcept nogil:
    cdef View view = view_of(cloud, fit.placement)
    cdef double depth = noise_depth(fit.noise)
    cdef Batch batch
    cdef Vec point, ray
    cdef int i
    batch.first = batch.count = 0
    while next_batch(table, cloud, &view, count, &batch):
        for i in range(batch.count):
            point = batch.points[i]
            ray = ray_to(&view, point, cloud.at[batch.first + i].per_range)
            fill_row(point, contact_along_ray(table, batch.nearest[i], point, ray, depth),
                     &fit.rows[batch.first + i])


cdef inline void estimate_noise(const Table* table, int count, Refinement* fit) noexcept nogil:
    """It is no less than the error of a placement that the grid can resolve."""
    cdef Ranked sizes[NOISE_SAMPLE]
    cdef Regression sums = Regression(0, 0, 0, 0, 0)
    cdef int sample = min(count, NOISE_SAMPLE), i
    for i in range(sample):
        sizes[i] = Ranked(fabs(fit.rows[i].height), i)
    fit.scatter = max(median(sizes, sample) / MEDIAN_SIGMAS, 0.1 * table.cell)
    for i in range(count):
        if fabs(fit.rows[i].height) < 5 * fit.scatter:
            add_residual(&sums, fit.rows[i].slope_squared, fit.rows[i].height)
    fit.noise = noise_of(&sums, square(0.03 * table.cell))


cdef inline double weight_of(const Row* row, Noise noise) noexcept nogil:
    cdef double variance = variance_at(noise, row.slope_squared) + square(row.roughness)
    return 1 / variance if square(row.height) < square(GATE_SIGMAS) * variance else 0


cdef inline void refine_once(const Table* table, const Cloud* cloud, int count,
                             Refinement* fit) noexcept nogil:
    cdef Equations equations
    cdef int i
    find_rows(table, cloud, count, fit)
    estimate_noise(table, count, fit)
    clear_equations(&equations)
    for i in range(count):
        fit.rows[i].weight = weight_of(&fit.rows[i], fit.noise)
        add_row(&equations, fit.rows[i].partials, fit.rows[i].height, fit.rows[i].weight)
    fit.information = equations.information
    fit.last_step = damped_step(&equations, 6 - table.free_axes, 1e-6)
    fit.factors = equations.information
    fit.placement = stepped(fit.placement, fit.last_step)


cdef inline double squared_travel(const Cloud* cloud, const Refinement* fit) noexcept nogil:
    """The mean square of how far the last step has moved some of the returns."""
    cdef View view = view_of(cloud, fit.placement)
    cdef int sample = min(cloud.count, TRAVEL_SAMPLE), i
    cdef double total = 0
    cdef Vec travel
    for i in range(sample):
        travel = add(fit.last_step.shift, cross(fit.last_step.turn, placed(&view, cloud.at[i].place)))
        total += dot(travel, travel)
    return total / sample


cdef inline void refine(const Table* table, const Cloud* cloud, Descent start,
                        Refinement* fit) noexcept nogil:
    """It ends with a step too small to give many returns another surfel, or to move them through the gate."""
    cdef int _
    fit.placement, fit.noise = start.placement, Noise(square(0.5 * start.scale), square(0.5 * start.scale))
    refine_once(table, cloud, min(cloud.count, FIRST_SAMPLE), fit)
    for _ in range(MOST_FINE_STEPS):
        refine_once(table, cloud, cloud.count, fit)
        if squared_travel(cloud, fit) < square(0.25 * min(table.cell, 2 * fit.scatter)):
            return
