# What a fit leaves over, summed by regions of the model: its noise, its misfit and its covariance.

from libc.math cimport sqrt
from libc.string cimport memset

from fsw.core.math.elementary cimport square
from fsw.core.math.matrix cimport accumulate, clear
from fsw.core.math.pair cimport accumulate_pairs, as_pairs, inner_by_pairs
from fsw.core.math.quaternion cimport axes_of
from fsw.core.math.vector cimport Axes, into, scale, store
from fsw.pose.equations cimport solve
from fsw.pose.fine cimport Refinement, Row
from fsw.pose.placement cimport Step
from fsw.pose.surface cimport REGIONS, Surfel, Table


cdef struct Region:
    double gradient[6]
    double rough_gradient[6]  # What that would be if each return were off by its surfel's roughness.
    double heights
    double count


cdef struct Residuals:
    int inliers
    int regions_seen
    double noise  # The inliers' rms height.
    double misfit  # The rms of the part of it that the returns of a region share.
    Region regions[REGIONS]


cdef inline double sum_regions(const Table* table, const Refinement* fit, int count,
                               Region* regions) noexcept nogil:
    """Returns the sum of the inliers' squared heights."""
    cdef double step[6]
    cdef double squares = 0, height
    cdef const Surfel* surfel
    cdef const Row* row
    cdef Region* region
    cdef int i
    store(fit.last_step.shift, step)
    store(fit.last_step.turn, step + 3)
    memset(regions, 0, REGIONS * sizeof(Region))
    for i in range(count):
        row = &fit.rows[i]
        if row.weight:
            surfel = &table.surfels[row.surfel]
            region, height = &regions[surfel.region], row.height + inner_by_pairs(row.partials, step, 6)
            accumulate_pairs(as_pairs(region.gradient), row.weight * height, as_pairs(row.partials), 3)
            accumulate_pairs(as_pairs(region.rough_gradient), <double>row.weight * surfel.roughness,
                             as_pairs(row.partials), 3)
            region.heights += height
            region.count += 1
            squares += square(height)
    return squares


cdef inline void sum_residuals(const Table* table, const Refinement* fit, int count,
                               Residuals* residuals) noexcept nogil:
    """The misfit is the variance between regions, by a one-way analysis of variance."""
    cdef double squares = sum_regions(table, fit, count, residuals.regions), between = 0
    cdef int inliers = 0, seen = 0, i
    for i in range(REGIONS):
        if residuals.regions[i].count:
            between += square(residuals.regions[i].heights) / residuals.regions[i].count
            inliers += <int>residuals.regions[i].count
            seen += 1
    cdef double within = (squares - between) / max(inliers - seen, 1)
    residuals.inliers, residuals.regions_seen = inliers, seen
    residuals.noise = sqrt(squares / max(inliers, 1))
    residuals.misfit = sqrt(max(between - seen * within, 0.0) / max(inliers, 1))


cdef inline void add_effect(const Table* table, const Refinement* fit, const Axes* axes,
                            const double* gradient, double factor, double (*covariance)[6]) noexcept nogil:
    """Adds the square of the error that this gradient would cause, in the sensor's axes."""
    cdef Step step = solve(&fit.factors, 6 - table.free_axes, gradient)
    cdef double error[6]
    cdef int i
    store(scale(factor * table.radius_m, into(axes, step.shift)), error)
    store(scale(factor, into(axes, step.turn)), error + 3)
    for i in range(6):
        accumulate(covariance[i], error[i], error, 6)


cdef inline void find_covariance(const Table* table, const Refinement* fit, const Residuals* residuals,
                                 double (*covariance)[6]) noexcept nogil:
    """The cluster-robust sandwich estimate, with the regions as clusters, which holds for any noise and for
    errors that a region shares. The fit absorbs the error of a direction that few regions constrain, so
    each region's roughness is added as such an error too."""
    cdef Axes axes = axes_of(fit.placement.turn)
    cdef double few_regions = sqrt(<double>residuals.regions_seen / max(residuals.regions_seen - 6, 1))
    cdef int i
    clear(covariance[0], 36)
    for i in range(REGIONS):
        if residuals.regions[i].count:
            add_effect(table, fit, &axes, residuals.regions[i].gradient, few_regions, covariance)
            add_effect(table, fit, &axes, residuals.regions[i].rough_gradient, 1, covariance)
