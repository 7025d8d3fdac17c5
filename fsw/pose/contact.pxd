# The point of the model's surface to which a return belongs.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport square
from fsw.core.math.quaternion cimport axes_of
from fsw.core.math.vector cimport Axes, Vec, add, add_scaled, dot, out_of, scale, subtract
from fsw.pose.cloud cimport Cloud
from fsw.pose.placement cimport Placement
from fsw.pose.surface cimport Surfel, Table, surfel_near, widened

cdef extern from *:
    const double THICKNESS_UNIT "(1. / 65536)"
    const double GRAZING_SLOPE "0.5"


cdef struct View:
    # A placement, in the form that moves many points quickly.
    Axes axes
    Vec shift
    Vec sensor


cdef struct Contact:
    Vec normal
    double height  # Of the return above the surface, along the normal.
    double slope  # The cosine between the ray and the normal.
    const Surfel* surfel


cdef inline View view_of(const Cloud* cloud, Placement placement) noexcept nogil:
    cdef Axes axes = axes_of(placement.turn)
    return View(axes, placement.shift, add(out_of(&axes, cloud.sensor), placement.shift))


cdef inline Vec placed(const View* view, Vec point) noexcept nogil:
    return add(out_of(&view.axes, point), view.shift)


cdef inline Contact contact_with(const Table* table, const Surfel* surfel, Vec point, Vec ray) noexcept nogil:
    """The distance to a disc. Of a thin wall's two sides, the ray meets the one that faces the sensor."""
    cdef Vec normal = widened(surfel.normal), offset = subtract(point, widened(surfel.place))
    cdef double height = dot(normal, offset), slope = dot(normal, ray), beyond, distance
    cdef double aside = dot(offset, offset) - square(height)
    if aside > square(table.reach):
        beyond = 1 - table.reach / sqrt(aside)
        offset = add_scaled(scale(beyond, offset), (1 - beyond) * height, normal)
        distance = sqrt(dot(offset, offset)) + 1e-12
        normal = scale(1 / distance, offset)
        return Contact(normal, distance, dot(normal, ray), surfel)
    return Contact(normal, height + (slope > 0) * surfel.thickness * THICKNESS_UNIT, slope, surfel)


cdef inline Contact rim_or(Contact side, const Table* table, Vec point, Vec ray, double scatter) noexcept nogil:
    """A return from the rim of a thin wall lies nearer to the wall's sides than its noise reaches.

    It belongs to whichever surface its ray meets at the range nearest to its own.
    """
    cdef Vec before = add_scaled(point, -2 * scatter - table.cell, ray)
    cdef Contact rim = contact_with(table, surfel_near(table, before), point, ray)
    return rim if fabs(rim.height * side.slope) < fabs(side.height * rim.slope) else side


cdef inline Contact contact_along_ray(const Table* table, const Surfel* nearest, Vec point, Vec ray,
                                      double scatter) noexcept nogil:
    """Noise moves a return along its ray, and so perhaps nearer to another part of the surface.

    If it has moved sideways by more than a cell, the surface is sought again where the ray meets the plane.
    """
    cdef Contact contact = contact_with(table, nearest, point, ray)
    cdef double slope_squared = square(contact.slope)
    if nearest.thickness and slope_squared < square(GRAZING_SLOPE):
        return rim_or(contact, table, point, ray, scatter)
    if (square(contact.height) * (1 - slope_squared) > square(table.cell) * slope_squared
            and fabs(contact.height) < 6 * scatter * fabs(contact.slope)):
        nearest = surfel_near(table, add_scaled(point, -contact.height / contact.slope, ray))
        return contact_with(table, nearest, point, ray)
    return contact
