# The camera's model: from a pixel to a direction, and how well that is known.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport Angle, sincos, square
from fsw.core.math.matrix cimport inner
from fsw.core.math.vector cimport Vec, add_scaled, dot, norm, subtract, unit
from fsw.vision.interface cimport EQUIDISTANT, EQUISOLID, LEAST_SIDE, MOST_SIDE, ORTHOGRAPHIC, PINHOLE
from fsw.vision.interface cimport STEREOGRAPHIC, TERMS, Setup

cdef enum:
    DEGREE = 5


cdef struct Field:
    int projection
    Vec centre  # In the camera's axes.
    double radius  # As a chord, like all distances between directions here.
    double area_sr
    double tolerance  # How far a star may be from its spot before the fit.


cdef inline double depth_at(int projection, double radius) noexcept nogil:
    """The radius over the tangent of its angle from the axis. Beyond the rim of a lens, that of the rim."""
    cdef Angle angle
    if projection == STEREOGRAPHIC:
        return 1 - square(radius) / 4
    if projection == EQUIDISTANT:
        angle = sincos(min(radius, 3.) + 1e-9)
        return (radius + 1e-9) * angle.cos / angle.sin
    if projection == EQUISOLID:
        return (1 - square(radius) / 2) / sqrt(max(1 - square(radius) / 4, 1e-6))
    return sqrt(max(1 - square(radius), 0.))


cdef inline double stretch_at(int projection, Vec ray) noexcept nogil:
    """The square of the greatest angle that a pixel spans there, over that on the axis, and at least 1."""
    if projection == ORTHOGRAPHIC:
        return 1 / max(square(ray.y), 0.01)
    return 2 / max(1 + ray.y, 0.02) if projection == EQUISOLID else 1


cdef inline Vec ray_of(const Setup* setup, int projection, double x, double y) noexcept nogil:
    cdef double u = (x - setup.centre_x_px) / setup.focal_x_px, v = (y - setup.centre_y_px) / setup.focal_y_px
    cdef double terms[21]
    cdef int start = 0, degree, i
    terms[0] = 1
    for degree in range(1, DEGREE + 1):
        for i in range(degree):
            terms[start + degree + i] = terms[start + i] * u
        terms[start + 2 * degree] = terms[start + degree - 1] * v
        start += degree
    u, v = u + inner(setup.distortion_u, terms, TERMS), v + inner(setup.distortion_v, terms, TERMS)
    return unit(Vec(v, 1 if projection == PINHOLE else depth_at(projection, sqrt(u * u + v * v)), u))


cdef inline double model_variance(const Setup* setup, double x, double y) noexcept nogil:
    """It grows as the fourth power of the distance from the image's centre, as that of astigmatism does."""
    cdef double half_x = setup.width / (2 * setup.focal_x_px), half_y = setup.height / (2 * setup.focal_y_px)
    cdef double out = ((square((x + 0.5) / setup.focal_x_px - half_x)
                        + square((y + 0.5) / setup.focal_y_px - half_y)) / (square(half_x) + square(half_y)))
    return square(setup.centre_sigma_rad) * (1 - square(out)) + square(setup.corner_sigma_rad * out)


cdef inline Vec unaberrated(Vec apparent, Vec beta) noexcept nogil:
    """Where a star that is seen there is catalogued. `beta` is v/c, whose square is 0.002 arcsec."""
    return unit(add_scaled(subtract(apparent, beta), dot(apparent, beta), apparent))


cdef inline Field field_of(const Setup* setup, int projection) noexcept nogil:
    cdef Vec centre = ray_of(setup, projection, (setup.width - 1) / 2., (setup.height - 1) / 2.), corner
    cdef double pixel_sr = 1 / fabs(setup.focal_x_px * setup.focal_y_px), radius = 0
    cdef int i
    for i in range(4):
        corner = ray_of(setup, projection, (i & 1) * setup.width - 0.5, (i >> 1) * setup.height - 0.5)
        radius = max(radius, norm(subtract(corner, centre)))
    return Field(projection, centre, radius, min(pixel_sr * setup.width * setup.height, 2 * square(radius)),
                 1.5 * sqrt(pixel_sr) + 2 * max(setup.centre_sigma_rad, setup.corner_sigma_rad))


cdef inline bint is_rotation(const double* quaternion) noexcept nogil:
    return 0.98 < inner(quaternion, quaternion, 4) < 1.02


cdef inline bint is_valid_setup(const Setup* setup) noexcept nogil:
    """The limits are far beyond any star camera. They keep all later arithmetic finite."""
    cdef int i
    for i in range(TERMS):
        if not (fabs(setup.distortion_u[i]) < 1e12 and fabs(setup.distortion_v[i]) < 1e12):
            return False
    return (LEAST_SIDE <= setup.width <= MOST_SIDE and LEAST_SIDE <= setup.height <= MOST_SIDE
            and setup.width / 3. <= setup.focal_x_px < 1e7
            and setup.height / 3. <= fabs(setup.focal_y_px) < 1e7
            and 0 <= setup.centre_x_px <= setup.width and 0 <= setup.centre_y_px <= setup.height
            and 1e-9 <= setup.centre_sigma_rad < 0.1 and 1e-9 <= setup.corner_sigma_rad < 0.1
            and 0 <= setup.search_rad <= 0.2 and setup.confident_snr >= 0 and is_rotation(setup.mounting))
