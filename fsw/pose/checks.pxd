# Whether a fit may be reported.

from libc.math cimport sqrt
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memset

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport Axes, Vec, axes_around, basis, dot, into, scale, subtract
from fsw.pose.cloud cimport Cloud
from fsw.pose.contact cimport View, placed, view_of
from fsw.pose.equations cimport Equations, add_row, clear_equations, factorise, store_partials
from fsw.pose.fine cimport Refinement
from fsw.pose.residuals cimport Residuals
from fsw.pose.surface cimport Table, widened

cdef extern from *:
    const double LEAST_INLIER_SHARE "0.5"
    const double MOST_NOISE "0.08"
    const double MOST_MISFIT "0.005"
    const double MISFIT_BY_NOISE "0.3"  # Noise rounds off edges, and so looks like a misfit itself.
    const double MOST_FOREIGN_SHARE "0.05"
    const double NORMAL_ERROR "0.03"  # In radians. That of a cylinder with 64 facets is 0.028.

cdef enum:
    SIDE = 32  # Of the grids in which returns are counted.
    MOTION_SAMPLE = 64
    OUTLINE_SURFELS = 4096


cdef struct Tally:
    uint16_t at[SIDE * SIDE * SIDE]


cdef inline int bin_along(double bins) noexcept nogil:
    """The bins wrap around."""
    return <int>(bins + 4 * SIDE) % SIDE


cdef inline int bin_of(Vec bins) noexcept nogil:
    return (bin_along(bins.x) * SIDE + bin_along(bins.y)) * SIDE + bin_along(bins.z)


cdef inline double bins_per_radius(const Cloud* cloud) noexcept nogil:
    """A bin on a compact body then has about ten returns."""
    return min(0.2 * sqrt(cloud.count), SIDE / 2.)


cdef inline void count_returns(const Cloud* cloud, const Refinement* fit, bint inliers,
                               Tally* tally) noexcept nogil:
    cdef double per_bin = bins_per_radius(cloud)
    cdef int i
    memset(tally, 0, sizeof(Tally))
    for i in range(cloud.count):
        if (fit.rows[i].weight > 0) == inliers:
            tally.at[bin_of(scale(per_bin, cloud.at[i].place))] += 1


cdef inline int foreign_returns(const Cloud* cloud, const Refinement* fit, int inliers,
                                Tally* tally) noexcept nogil:
    """Stray returns are sparse. Outliers half as dense as the inliers are a surface that the model lacks."""
    cdef double crowding = 0
    cdef int foreign = 0, i
    count_returns(cloud, fit, True, tally)
    for i in range(cloud.count):
        if fit.rows[i].weight:
            crowding += tally.at[bin_of(scale(bins_per_radius(cloud), cloud.at[i].place))]
    cdef int dense = max(<int>(0.5 * crowding / inliers), 3)
    count_returns(cloud, fit, False, tally)
    for i in range(SIDE * SIDE * SIDE):
        foreign += tally.at[i] if tally.at[i] >= dense else 0
    return foreign


cdef inline bint has_model_shape(const Cloud* cloud, const Refinement* fit, const Residuals* residuals,
                                 Tally* tally) noexcept nogil:
    cdef double most_foreign = MOST_FOREIGN_SHARE * residuals.inliers
    return (residuals.inliers >= LEAST_INLIER_SHARE * cloud.returns and residuals.noise < MOST_NOISE
            and square(residuals.misfit) < square(MOST_MISFIT) + square(MISFIT_BY_NOISE * residuals.noise)
            and (cloud.count - residuals.inliers <= most_foreign
                 or foreign_returns(cloud, fit, residuals.inliers, tally) <= most_foreign))


cdef inline bint is_constrained(const Table* table, const Cloud* cloud, const Refinement* fit) noexcept nogil:
    """False if some motion slides the returns along the surface, to within the error of its normals."""
    cdef View view = view_of(cloud, fit.placement)
    cdef Matrix spare = fit.information
    cdef double partials[6]
    cdef Equations motion  # The squared distance that a step moves the returns, in any direction.
    cdef int i, j
    clear_equations(&motion)
    for i in range(min(cloud.count, MOTION_SAMPLE)):
        for j in range(3):
            store_partials(placed(&view, cloud.at[i].place), basis(j), partials)
            add_row(&motion, partials, 0, fit.rows[i].weight)
    cdef double total_weight = spare.at[0][0] + spare.at[1][1] + spare.at[2][2]
    cdef double factor = square(NORMAL_ERROR) * total_weight / (motion.information.at[0][0] + 1e-30)
    for i in range(6):
        for j in range(i, 6):
            spare.at[i][j] -= factor * motion.information.at[i][j]
    return factorise(&spare, 6 - table.free_axes)


cdef inline int pixel_of(const Axes* sight, double per_bin, Vec point) noexcept nogil:
    cdef Vec bins = scale(per_bin, into(sight, point))
    return bin_along(bins.x) * SIDE + bin_along(bins.z)


cdef inline double coverage_of(const Table* table, const Cloud* cloud, const Refinement* fit) noexcept nogil:
    """The share of the model's outline, as seen along the line of sight, that has inliers."""
    cdef View view = view_of(cloud, fit.placement)
    cdef Vec toward = subtract(view.shift, view.sensor)
    cdef Axes sight = axes_around(scale(1 / sqrt(dot(toward, toward)), toward)
                                  if dot(toward, toward) > 1e-12 else basis(1), basis(0))
    cdef uint8_t marks[SIDE * SIDE]
    cdef double per_bin = bins_per_radius(cloud)
    cdef int outline = 0, covered = 0, i
    memset(marks, 0, sizeof(marks))
    for i in range(min(table.surfel_count, OUTLINE_SURFELS)):
        marks[pixel_of(&sight, per_bin, widened(table.surfels[i].place))] = 1
    for i in range(cloud.count):
        if fit.rows[i].weight:
            marks[pixel_of(&sight, per_bin, widened(table.surfels[fit.rows[i].surfel].place))] = 2
    for i in range(SIDE * SIDE):
        outline += marks[i] > 0
        covered += marks[i] == 2
    return <double>covered / outline
