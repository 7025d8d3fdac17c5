# What a fit leaves over, summed by regions of the model: its noise, its misfit and its covariance.

from libc.math cimport sqrt
from libc.string cimport memset

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport Matrix, transposed
from fsw.core.math.pair cimport accumulate_pairs, as_pairs, inner_by_pairs
from fsw.core.math.quaternion cimport axes_of
from fsw.core.math.vector cimport Axes, into, scale, store
from fsw.pose.equations cimport Equations, add_row, clear_equations, solve
from fsw.pose.fine cimport Refinement, Row
from fsw.pose.placement cimport Step
from fsw.pose.surface cimport REGIONS, Table


cdef struct Region:
    double unit_gradient[6]  # What its returns would add to the gradient if each had a height of one,
    double rough_gradient[6]  # and if each had its surfel's roughness.
    double heights
    double count


cdef struct Residuals:
    int inliers
    double noise  # The inliers' rms height.
    double misfit  # The rms of the part of it that the returns of a region share.
    Region regions[REGIONS]


cdef inline double sum_regions(const Refinement* fit, int count, Region* regions) noexcept nogil:
    """Returns the sum of the inliers' squared heights."""
    cdef double step[6]
    cdef double squares = 0, height
    cdef const Row* row
    cdef Region* region
    cdef int i
    store(fit.last_step.shift, step)
    store(fit.last_step.turn, step + 3)
    memset(regions, 0, REGIONS * sizeof(Region))
    for i in range(count):
        row = &fit.rows[i]
        if row.weight:
            region = &regions[row.region]
            height = row.height + inner_by_pairs(row.partials, step, 6)
            accumulate_pairs(as_pairs(region.unit_gradient), row.weight, as_pairs(row.partials), 3)
            accumulate_pairs(as_pairs(region.rough_gradient), <double>row.weight * row.roughness,
                             as_pairs(row.partials), 3)
            region.heights += height
            region.count += 1
            squares += square(height)
    return squares


cdef inline void sum_residuals(const Refinement* fit, int count, Residuals* residuals) noexcept nogil:
    """The misfit is the variance between regions, by a one-way analysis of variance."""
    cdef double squares = sum_regions(fit, count, residuals.regions), between = 0
    cdef int inliers = 0, seen = 0, i
    for i in range(REGIONS):
        if residuals.regions[i].count:
            between += square(residuals.regions[i].heights) / residuals.regions[i].count
            inliers += <int>residuals.regions[i].count
            seen += 1
    cdef double within = (squares - between) / max(inliers - seen, 1)
    residuals.inliers = inliers
    residuals.noise = sqrt(squares / max(inliers, 1))
    residuals.misfit = sqrt(max(between - seen * within, 0.0) / max(inliers, 1))


cdef inline Matrix gradient_covariance(const Refinement* fit, const Residuals* residuals) noexcept nogil:
    """The noise is independent. A region's misfit is not, nor is the error that its roughness stands for."""
    cdef Equations sums
    cdef const Region* region
    cdef int i, j
    clear_equations(&sums)
    sums.information = fit.information
    for i in range(REGIONS):
        region = &residuals.regions[i]
        if region.count:
            add_row(&sums, region.unit_gradient, 0, square(residuals.misfit))
            add_row(&sums, region.rough_gradient, 0, 1)
    for i in range(6):
        for j in range(i):
            sums.information.at[i][j] = sums.information.at[j][i]
    return sums.information


cdef inline Matrix errors_from(const Table* table, const Refinement* fit,
                               const Matrix* gradients) noexcept nogil:
    """Each row is a gradient. Each column of the result is the error that it causes, in the sensor's axes."""
    cdef Axes axes = axes_of(fit.placement.turn)
    cdef Matrix errors
    cdef Step step
    cdef int i
    for i in range(6):
        step = solve(&fit.factors, 6 - table.free_axes, gradients.at[i])
        store(scale(table.radius_m, into(&axes, step.shift)), errors.at[i])
        store(into(&axes, step.turn), errors.at[i] + 3)
    return transposed(&errors)


cdef inline void find_covariance(const Table* table, const Refinement* fit, const Residuals* residuals,
                                 double (*covariance)[6]) noexcept nogil:
    """The sandwich H⁻¹ G H⁻¹, of the information H and the gradient's covariance G."""
    cdef Matrix filling = gradient_covariance(fit, residuals)
    cdef Matrix half = errors_from(table, fit, &filling)
    cdef Matrix whole = errors_from(table, fit, &half)
    cdef int i, j
    for i in range(6):
        for j in range(6):
            covariance[i][j] = 0.5 * (whole.at[i][j] + whole.at[j][i])
