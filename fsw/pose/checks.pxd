# Whether a fit may be reported.

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport Matrix
from fsw.core.math.vector cimport basis
from fsw.pose.cloud cimport Cloud
from fsw.pose.equations cimport Equations, add_row, clear_equations, factorise, store_partials
from fsw.pose.fine cimport Refinement
from fsw.pose.image cimport Image, draw_returns, foreign_returns
from fsw.pose.placement cimport View, placed, view_of
from fsw.pose.residuals cimport Residuals
from fsw.pose.surface cimport Table

cdef extern from *:
    const double LEAST_INLIER_SHARE "0.5"
    const double MOST_NOISE "0.08"
    const double MOST_MISFIT "0.005"
    const double MISFIT_BY_NOISE "0.3"  # Noise rounds off edges, and so looks like a misfit itself.
    const double MOST_FOREIGN_SHARE "0.025"
    const double NORMAL_ERROR "0.03"  # In radians. That of a cylinder with 64 facets is 0.028.

cdef enum:
    MOTION_SAMPLE = 64


cdef inline bint has_model_shape(const Cloud* cloud, const Refinement* fit, const Residuals* residuals,
                                 Image* scratch) noexcept nogil:
    cdef double most_foreign = MOST_FOREIGN_SHARE * residuals.inliers
    if not (residuals.inliers >= LEAST_INLIER_SHARE * cloud.returns and residuals.noise < MOST_NOISE
            and square(residuals.misfit) < square(MOST_MISFIT) + square(MISFIT_BY_NOISE * residuals.noise)):
        return False
    if cloud.count - residuals.inliers <= most_foreign:
        return True
    draw_returns(cloud, fit, residuals.inliers, scratch)
    return foreign_returns(scratch, residuals.inliers) <= most_foreign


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
