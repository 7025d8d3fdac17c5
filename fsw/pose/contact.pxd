# The point of the model's surface to which a return belongs.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport square
from fsw.core.math.vector cimport Vec, add_scaled, dot, scale, subtract
from fsw.pose.surface cimport Surfel, Table, surfel_near, widened

cdef extern from *:
    const double THICKNESS_UNIT "(1. / 65536)"
    const double CLEARANCE_UNIT "(1. / 512)"
    const double CREASE_COSINE "0.9"  # Normals that differ by more are those of two faces.

cdef enum:
    MOST_PROBES = 16


cdef struct Contact:
    Vec normal
    double height  # Of the return above the surface, along the normal.
    double slope  # The cosine between the ray and the normal.
    bint is_aside  # It is not above the disc, and the normal points to it from the rim.
    const Surfel* surfel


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
        return Contact(normal, distance, dot(normal, ray), True, surfel)
    return Contact(normal, height + (slope > 0) * surfel.thickness * THICKNESS_UNIT, slope, False, surfel)


cdef inline bint is_beyond(const Surfel* wall, const Surfel* face, Vec point) noexcept nogil:
    """Whether a point in the plane of one face lies past its edge with another."""
    cdef Vec normal = widened(wall.normal), place = widened(wall.place)
    return dot(normal, subtract(point, place)) * dot(normal, subtract(widened(face.place), place)) < 0


cdef inline const Surfel* surfel_at_crossing(const Table* table, const Surfel* face,
                                             Vec crossing) noexcept nogil:
    """The ray crosses the plane of `face` at this point. At an edge the planes are finer than the grid."""
    cdef const Surfel* near = surfel_near(table, crossing)
    cdef bint is_same_face = fabs(dot(widened(near.normal), widened(face.normal))) > CREASE_COSINE
    return near if is_same_face or is_beyond(near, face, crossing) else face


cdef inline const Surfel* first_on_ray(const Table* table, const Surfel* nearest, Vec point, Vec ray,
                                       double depth) noexcept nogil:
    """Sphere tracing, from `depth` before the point to as far behind it. A ray that misses gets `nearest`."""
    cdef double along = -depth, ahead
    cdef Contact contact
    cdef Vec probe
    cdef int _
    for _ in range(MOST_PROBES):
        probe = add_scaled(point, along, ray)
        contact = contact_with(table, surfel_near(table, probe), probe, ray)
        if not contact.is_aside and fabs(contact.height) < 3 * table.cell * fabs(contact.slope):
            ahead = -contact.height / contact.slope
            return surfel_at_crossing(table, contact.surfel, add_scaled(probe, ahead, ray))
        along += max(fabs(contact.height), table.cell)
        if along > depth:
            break
    return nearest


cdef inline Contact contact_along_ray(const Table* table, const Surfel* nearest, Vec point, Vec ray,
                                      double depth) noexcept nogil:
    """Noise moves a return along its ray by up to `depth`, and so perhaps nearer to another face.

    To take the nearest face would bias the fit. So the ray is traced near an edge, and also if the return has
    moved along the surface by more than a cell.
    """
    cdef Contact contact = contact_with(table, nearest, point, ray)
    cdef double slope_squared = square(contact.slope)
    if (nearest.clearance * CLEARANCE_UNIT < 0.5 * depth
            or square(contact.height) * (1 - slope_squared) > square(2 * table.cell) * slope_squared):
        return contact_with(table, first_on_ray(table, nearest, point, ray, depth), point, ray)
    return contact
