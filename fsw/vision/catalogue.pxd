# The star table, as table.py lays it out: zones of equal height in z, each cut into cells of longitude.

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint32_t

from fsw.core.math.elementary cimport PI, atan2, clamp, square
from fsw.core.math.vector cimport Vec, dot, load

cdef enum:
    TABLE_MARK = 0x31545352  # "RST1"
    ZONES = 128
    CELLS = 256
    MOST_STARS = 1 << 20


cdef struct Star:
    float x
    float y
    float z
    float flux  # 1 for magnitude 0.


cdef struct Table:
    uint32_t mark
    uint32_t count
    double velocity_mps[3]  # The Earth's, about the solar system's barycentre.
    uint32_t starts[ZONES * CELLS + 2]  # Of each cell's stars, then their end and padding. The stars follow.


cdef struct Cone:
    # A walk through the cells that a cone touches.
    int zone
    int last_zone
    int first_cell
    int cell_count
    int cells_done
    int start  # The stars of the present stretch.
    int stop


cdef inline const Star* stars_of(const Table* table) noexcept nogil:
    return <const Star*>(table + 1)


cdef inline Vec place_of(const Star* star) noexcept nogil:
    return Vec(star.x, star.y, star.z)


cdef inline bint is_valid_table(const Table* table, size_t size) noexcept nogil:
    cdef const Star* star
    cdef int i
    if (size < sizeof(Table) or table.mark != TABLE_MARK or table.count > MOST_STARS
            or size != sizeof(Table) + table.count * sizeof(Star)):
        return False
    for i in range(ZONES * CELLS):
        if table.starts[i] > table.starts[i + 1]:
            return False
    for i in range(<int>table.count):
        star = &stars_of(table)[i]
        if not (fabs(dot(place_of(star), place_of(star)) - 1) < 1e-6 and 1e-12 < star.flux < 1e12):
            return False
    return (table.starts[ZONES * CELLS] == table.count
            and dot(load(table.velocity_mps), load(table.velocity_mps)) < 1e12)


cdef inline int zone_of(double z) noexcept nogil:
    return <int>clamp((z + 1) * (ZONES / 2.), 0, ZONES - 1)


cdef inline Cone cone_around(Vec centre, double radius) noexcept nogil:
    """The bounds are generous: z moves by no more than the chord, and an arcsine is below its tangent."""
    cdef double off_axis = square(centre.x) + square(centre.y), half, middle
    cdef Cone cone = Cone(zone_of(centre.z - radius), zone_of(centre.z + radius), 0, CELLS, 0, 0, 0)
    if off_axis > 1.2 * square(radius):
        half = radius / sqrt(off_axis - square(radius)) * (CELLS / (2 * PI))
        middle = atan2(centre.y, centre.x) * (CELLS / (2 * PI)) + 1.5 * CELLS
        cone.first_cell = <int>(middle - half) % CELLS
        cone.cell_count = <int>(middle + half) - <int>(middle - half) + 1
    return cone


cdef inline bint next_stretch(const Table* table, Cone* cone) noexcept nogil:
    """A zone has one stretch of stars, or two where the longitude wraps."""
    if cone.cells_done == cone.cell_count:
        cone.zone, cone.cells_done = cone.zone + 1, 0
    if cone.zone > cone.last_zone:
        return False
    cdef int cell = (cone.first_cell + cone.cells_done) % CELLS
    cdef int count = min(cone.cell_count - cone.cells_done, CELLS - cell)
    cone.start = table.starts[cone.zone * CELLS + cell]
    cone.stop = table.starts[cone.zone * CELLS + cell + count]
    cone.cells_done += count
    return True
