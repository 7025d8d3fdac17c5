# The model's table, as model.py lays it out: surfels (small flat discs of the surface), and a grid that names
# the surfel nearest to each cell. The table's origin is the model's centre, and its unit of length is the
# model's radius about that, so no constant of the solver depends on the model's size.

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t

from fsw.core.math.elementary cimport square
from fsw.core.math.quaternion cimport Quaternion
from fsw.core.math.vector cimport Vec, dot
from fsw.pose.interface cimport TABLE_BYTES

cdef enum:
    TABLE_MARK = 0x314D5052  # "RPM1"
    SURFELS = 1 << 16
    CELLS = 1 << 20
    REGIONS = 256
    TURNS = 128


cdef struct Surfel:
    float place[3]
    float normal[3]
    float roughness  # The rms height of the surface around it above its plane. It is large at an edge.
    uint16_t thickness  # To the other side of a thin wall, against the normal, in 2^-16. Otherwise zero.
    uint8_t clearance  # To the nearest edge, in 2^-9.
    uint8_t region  # Neighbouring surfels share one.


cdef struct Table:
    uint32_t mark
    int32_t surfel_count
    int32_t free_axes  # How many axes of rotation leave the shape the same at any angle: none, z, or all.
    int32_t symmetry_count  # So many of the turns are symmetries. The others nearly are.
    int32_t turn_count
    int32_t sides[3]  # Of the grid, in cells.
    Vec centre_m  # In the model's own axes.
    Quaternion to_model  # Turns the table's vectors into the model's.
    double radius_m
    Vec corner  # The grid's lowest.
    float cell
    float reach  # The radius of a surfel.
    Quaternion turns[TURNS]  # About the origin. The first is none.
    Surfel surfels[SURFELS]  # In an order of which any first part is spread over the whole surface.
    uint16_t nearest[CELLS]


cdef inline Vec widened(const float* values) noexcept nogil:
    return Vec(values[0], values[1], values[2])


cdef inline bint is_unit(Quaternion q) noexcept nogil:
    return fabs(dot(q.axis, q.axis) + square(q.w) - 1) < 1e-9


cdef inline bint is_valid_surfel(const Surfel* surfel) noexcept nogil:
    cdef Vec place = widened(surfel.place), normal = widened(surfel.normal)
    return dot(place, place) < 1.1 and fabs(dot(normal, normal) - 1) < 1e-5 and 0 <= surfel.roughness <= 1


cdef inline bint has_valid_header(const Table* table) noexcept nogil:
    cdef const int32_t* sides = table.sides
    return (table.mark == TABLE_MARK and 0 < table.surfel_count <= SURFELS and table.free_axes in (0, 1, 3)
            and 0 < table.symmetry_count <= table.turn_count <= TURNS
            and min(sides[0], sides[1], sides[2]) > 0 and <double>sides[0] * sides[1] * sides[2] <= CELLS
            and dot(table.centre_m, table.centre_m) < 1e24 and is_unit(table.to_model)
            and 1e-6 < table.radius_m < 1e12 and dot(table.corner, table.corner) < 9
            and 1e-4 < table.cell < 1 and 1e-4 < table.reach < 1)


cdef inline bint is_valid_table(const Table* table, size_t size) noexcept nogil:
    cdef uint16_t highest = 0
    cdef int i
    if size != TABLE_BYTES or size != sizeof(Table) or not has_valid_header(table):
        return False
    for i in range(table.turn_count):
        if not is_unit(table.turns[i]):
            return False
    for i in range(table.surfel_count):
        if not is_valid_surfel(&table.surfels[i]):
            return False
    for i in range(CELLS):
        highest = max(highest, table.nearest[i])
    return highest < table.surfel_count


cdef inline int cell_along(double cells, int side) noexcept nogil:
    return min(max(<int>cells, 0), side - 1)


cdef inline int cell_of(const Table* table, Vec point) noexcept nogil:
    """A point outside the grid gets the nearest cell. It must lie within 1e5 of the origin."""
    cdef double per_cell = 1.0 / table.cell
    cdef int x = cell_along((point.x - table.corner.x) * per_cell, table.sides[0])
    cdef int y = cell_along((point.y - table.corner.y) * per_cell, table.sides[1])
    cdef int z = cell_along((point.z - table.corner.z) * per_cell, table.sides[2])
    return (x * table.sides[1] + y) * table.sides[2] + z


cdef inline const Surfel* surfel_near(const Table* table, Vec point) noexcept nogil:
    return &table.surfels[table.nearest[cell_of(table, point)]]
