# Iterative closest points from afar, on a sample of the cloud. The loss is Geman and McClure's, and its scale
# shrinks with the residuals.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport clamp, square
from fsw.core.math.vector cimport Vec, subtract
from fsw.pose.batch cimport Batch, next_batch
from fsw.pose.cloud cimport Cloud
from fsw.pose.contact cimport Contact, contact_with
from fsw.pose.equations cimport Equations, add_row, clear_equations, damped_step, store_partials
from fsw.pose.placement cimport Placement, Step, View, squared_length, stepped, view_of
from fsw.pose.surface cimport Table

cdef extern from *:
    const double WIDEST_SCALE "0.4"


cdef struct Descent:
    Placement placement
    double scale  # A return this far from the surface has a quarter of the full weight.


cdef inline Contact rough_contact(const Table* table, const View* view, const Batch* batch,
                                  int index) noexcept nogil:
    """Its slope has only the right sign."""
    cdef Vec point = batch.points[index]
    return contact_with(table, batch.nearest[index], point, subtract(point, view.sensor))


cdef inline bint descend_once(const Table* table, const Cloud* cloud, int sample,
                              Descent* descent) noexcept nogil:
    """Returns whether both the placement and the scale have settled."""
    cdef View view = view_of(cloud, descent.placement)
    cdef double scale = descent.scale, weights = 0, squares = 0, weight
    cdef double partials[6]
    cdef Equations equations
    cdef Contact contact
    cdef Batch batch
    cdef int i
    clear_equations(&equations)
    batch.first = batch.count = 0
    while next_batch(table, cloud, &view, sample, &batch):
        for i in range(batch.count):
            contact = rough_contact(table, &view, &batch, i)
            weight = square(square(scale) / (square(scale) + square(contact.height)))
            store_partials(batch.points[i], contact.normal, partials)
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
    cdef double total = 0
    cdef Batch batch
    cdef int i
    batch.first = batch.count = 0
    while next_batch(table, cloud, &view, sample, &batch):
        for i in range(batch.count):
            total += square(scale) / (square(scale) + square(rough_contact(table, &view, &batch, i).height))
    return total
