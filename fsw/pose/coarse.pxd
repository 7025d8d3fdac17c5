# Iterative closest points from afar, on a sample of the cloud. The loss is Geman and McClure's, and its scale
# shrinks with the residuals.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport clamp, square
from fsw.core.math.vector cimport Vec, subtract
from fsw.pose.cloud cimport Cloud
from fsw.pose.contact cimport Contact, View, contact_with, placed, view_of
from fsw.pose.equations cimport Equations, add_row, clear_equations, damped_step, store_partials
from fsw.pose.placement cimport Placement, Step, squared_length, stepped
from fsw.pose.surface cimport Table, surfel_near

cdef extern from *:
    const double WIDEST_SCALE "0.4"


cdef struct Descent:
    Placement placement
    double scale  # A return this far from the surface has a quarter of the full weight.


cdef inline Contact rough_contact(const Table* table, const View* view, Vec point) noexcept nogil:
    """Its slope has only the right sign."""
    return contact_with(table, surfel_near(table, point), point, subtract(point, view.sensor))


cdef inline bint descend_once(const Table* table, const Cloud* cloud, int sample,
                              Descent* descent) noexcept nogil:
    """Returns whether both the placement and the scale have settled."""
    cdef View view = view_of(cloud, descent.placement)
    cdef double scale = descent.scale, weights = 0, squares = 0, weight
    cdef double partials[6]
    cdef Equations equations
    cdef Contact contact
    cdef Vec point
    cdef int i
    clear_equations(&equations)
    for i in range(min(sample, cloud.count)):
        point = placed(&view, cloud.at[i].place)
        contact = rough_contact(table, &view, point)
        weight = square(square(scale) / (square(scale) + square(contact.height)))
        store_partials(point, contact.normal, partials)
        add_row(&equations, partials, contact.height, weight)
        weights += weight
        squares += weight * square(contact.height)
    cdef Step step = damped_step(&equations, 6 - table.free_axes, 0.02 * scale)
    descent.placement = stepped(descent.placement, step)
    descent.scale = clamp(3 * sqrt(squares / weights), max(0.5 * scale, table.cell), WIDEST_SCALE)
    return squared_length(step) < square(0.1 * scale) and descent.scale > 0.7 * scale


cdef inline void descend(const Table* table, const Cloud* cloud, int sample, int most_steps,
                         Descent* descent) noexcept nogil:
    cdef int _
    for _ in range(most_steps):
        if descend_once(table, cloud, sample, descent):
            return


cdef inline double closeness(const Table* table, const Cloud* cloud, int sample, Placement placement,
                             double scale) noexcept nogil:
    """About how many returns of the sample lie within `scale` of the surface."""
    cdef View view = view_of(cloud, placement)
    cdef double total = 0, height
    cdef int i
    for i in range(min(sample, cloud.count)):
        height = rough_contact(table, &view, placed(&view, cloud.at[i].place)).height
        total += square(scale) / (square(scale) + square(height))
    return total
