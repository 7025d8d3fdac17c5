# How a camera filter allows for a target's size. The body offset of the centre of light has three parts,
# which share its variance equally:
#
# - What changes within an orbit is white noise, as strong as the offset could be at the orbit's rate.
# - What is steady acts as a bias of the camera that grows as the range falls, and the bias states carry it.
# - What follows the Sun round the orbit looks like free motion for ever, and is added to the solution.

from libc.math cimport fabs

from fsw.core.math cimport Step, add_noise, clear, inner, square
from fsw.core.orbit.frames cimport ALONG, ALONG_RATE, CROSS, CROSS_RATE, RADIAL, RADIAL_RATE
from fsw.core.tracking.model cimport AZIMUTH_BIAS, ELEVATION_BIAS, Model, ReferenceOrbit
from fsw.core.tracking.solution cimport NEAREST_TARGET_M, add_spread
from fsw.core.tracking.target_size cimport body_variance, has_size
from relnav_codec cimport Settings


cdef inline double part_variance(const Model* model, const Settings* settings) noexcept nogil:
    """In m². A LIDAR's return stays at one end of the body, so any part may be the whole offset."""
    return body_variance(settings) / (1 if model.takes_range else 3)


cdef inline double steady_offset_variance(const Model* model, const ReferenceOrbit* ref,
                                          const double* state) noexcept nogil:
    """As an angle. The size of a proportional model's state stands for the range, since that costs nothing
    and does not oscillate along the orbit."""
    cdef double relative[6]
    cdef double range_squared = inner(state, state, 6)
    if not has_size(ref.settings):
        return 0
    if not model.proportional:
        model.to_relative(ref, state, relative, NULL)
        range_squared = inner(relative, relative, 3)
    return part_variance(model, ref.settings) / max(range_squared, square(NEAREST_TARGET_M))


cdef inline void change_steady_offset(double before, double after, Step* step) noexcept nogil:
    """The biases take up the change of its variance from `before` to `after`."""
    cdef int i
    for i in range(AZIMUTH_BIAS, min(step.size, ELEVATION_BIAS + 1)):
        add_noise(step, fabs(after - before))[i] = 1


cdef inline void add_free_motion(double variance, double rate, double* covariance) noexcept nogil:
    """Add the relative orbits with no drift that an offset of this variance can imitate (Clohessy and
    Wiltshire): an ellipse in the orbit's plane, a shift along the track, and an oscillation across it."""
    cdef double modes[5][6]
    cdef int i
    clear(&modes[0][0], 30)
    modes[0][RADIAL], modes[0][ALONG_RATE] = 1, -2 * rate
    modes[1][ALONG], modes[1][RADIAL_RATE] = 2, rate
    modes[2][ALONG], modes[3][CROSS], modes[4][CROSS_RATE] = 1, 1, rate
    for i in range(5):
        add_spread(covariance, variance, modes[i])
