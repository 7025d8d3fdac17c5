# A fit's returns, counted in the pixels of a coarse image along the line of sight.

from libc.math cimport sqrt
from libc.stdint cimport uint16_t
from libc.string cimport memset

from fsw.core.math.elementary cimport square
from fsw.core.math.vector cimport Axes, Vec, axes_around, basis, dot, into, subtract, unit
from fsw.pose.cloud cimport Cloud
from fsw.pose.fine cimport Refinement
from fsw.pose.placement cimport View, placed, view_of
from fsw.pose.surface cimport Table, widened

cdef enum:
    SIDE = 128  # The image wraps around.
    RETURNS_IN_PIXEL = 7  # If they fill a rectangle.
    OUTLINE_SURFELS = 16384


cdef struct Pixel:
    uint16_t inliers
    uint16_t outliers
    bint in_outline


cdef struct Image:
    Axes sight  # In the table's axes. It looks along y.
    double per_pixel
    Pixel at[SIDE * SIDE]


cdef inline Pixel* pixel_of(Image* image, Vec point) noexcept nogil:
    """The point must lie within 1,000 of the origin."""
    cdef Vec seen = into(&image.sight, point)
    cdef int row = <int>(image.per_pixel * (seen.x + 1000)), column = <int>(image.per_pixel * (seen.z + 1000))
    return &image.at[row % SIDE * SIDE + column % SIDE]


cdef inline double area_of_inliers(const Cloud* cloud, const Refinement* fit, const View* view,
                                   const Axes* sight) noexcept nogil:
    """That of the rectangle with their second moments."""
    cdef double count = 1e-9, x = 0, z = 0, xx = 0, xz = 0, zz = 0
    cdef Vec seen
    cdef int i
    for i in range(cloud.count):
        if fit.rows[i].weight:
            seen = into(sight, placed(view, cloud.at[i].place))
            count, x, z = count + 1, x + seen.x, z + seen.z
            xx, xz, zz = xx + square(seen.x), xz + seen.x * seen.z, zz + square(seen.z)
    xx, xz, zz = xx - x * x / count, xz - x * z / count, zz - z * z / count
    return 12 * sqrt(max(xx * zz - xz * xz, 0.0)) / count


cdef inline void draw_returns(const Cloud* cloud, const Refinement* fit, int inliers,
                              Image* image) noexcept nogil:
    cdef View view = view_of(cloud, fit.placement)
    cdef Vec toward = subtract(view.shift, view.sensor)
    cdef Pixel* pixel
    cdef int i
    image.sight = axes_around(unit(toward) if dot(toward, toward) > 1e-12 else basis(1), basis(0))
    cdef double area = max(area_of_inliers(cloud, fit, &view, &image.sight), 1e-3)
    image.per_pixel = sqrt(inliers / (RETURNS_IN_PIXEL * area))
    memset(image.at, 0, sizeof(image.at))
    for i in range(cloud.count):
        pixel = pixel_of(image, placed(&view, cloud.at[i].place))
        pixel.inliers += fit.rows[i].weight > 0
        pixel.outliers += fit.rows[i].weight == 0


cdef inline int foreign_returns(const Image* image, int inliers) noexcept nogil:
    """Stray returns are sparse. Outliers that fill their pixel are from a surface that the model lacks."""
    cdef int squares = 0, foreign = 0, i
    for i in range(SIDE * SIDE):
        squares += <int>image.at[i].inliers * image.at[i].inliers
    cdef int half_full = max(squares // (2 * max(inliers, 1)), 3)
    for i in range(SIDE * SIDE):
        if image.at[i].outliers >= half_full and image.at[i].outliers > 2 * image.at[i].inliers:
            foreign += image.at[i].outliers
    return foreign


cdef inline double coverage_of(const Table* table, Image* image) noexcept nogil:
    """The share of the model's outline that has inliers."""
    cdef int outline = 0, covered = 0, i
    for i in range(min(table.surfel_count, OUTLINE_SURFELS)):
        pixel_of(image, widened(table.surfels[i].place)).in_outline = True
    for i in range(SIDE * SIDE):
        outline += image.at[i].in_outline
        covered += image.at[i].in_outline and image.at[i].inliers > 0
    return <double>covered / outline
