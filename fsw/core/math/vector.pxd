# Vectors of three, passed by value, and right-handed sets of axes.

from libc.math cimport fabs, sqrt


cdef struct Vec:
    double x
    double y
    double z


cdef struct Axes:
    Vec x
    Vec y
    Vec z


cdef inline Vec load(const double* values) noexcept nogil:
    return Vec(values[0], values[1], values[2])


cdef inline void store(Vec a, double* values) noexcept nogil:
    values[0], values[1], values[2] = a.x, a.y, a.z


cdef inline Vec basis(int axis) noexcept nogil:
    return Vec(axis == 0, axis == 1, axis == 2)


cdef inline Vec add(Vec a, Vec b) noexcept nogil:
    return Vec(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vec subtract(Vec a, Vec b) noexcept nogil:
    return Vec(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vec by_component(Vec a, Vec b) noexcept nogil:
    return Vec(a.x * b.x, a.y * b.y, a.z * b.z)


cdef inline Vec scale(double factor, Vec a) noexcept nogil:
    return Vec(factor * a.x, factor * a.y, factor * a.z)


cdef inline Vec add_scaled(Vec a, double factor, Vec b) noexcept nogil:
    return add(a, scale(factor, b))


cdef inline double dot(Vec a, Vec b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vec cross(Vec a, Vec b) noexcept nogil:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double norm(Vec a) noexcept nogil:
    return sqrt(dot(a, a))


cdef inline Vec unit(Vec a) noexcept nogil:
    return scale(1 / norm(a), a)


cdef inline Vec no_longer_than(double most, Vec a) noexcept nogil:
    return scale(most / norm(a), a) if norm(a) > most else a


cdef inline double nearest_share(Vec start, Vec end) noexcept nogil:
    """How far along a segment its point nearest to the origin lies, from 0 to 1."""
    cdef Vec line = subtract(end, start)
    return min(max(-dot(start, line) / (dot(line, line) + 1e-30), 0.0), 1.0)


cdef inline double distance_to_segment(Vec start, Vec end) noexcept nogil:
    """From the origin."""
    return norm(add_scaled(start, nearest_share(start, end), subtract(end, start)))


cdef inline Vec axis_of(const Axes* axes, int axis) noexcept nogil:
    return axes.x if axis == 0 else axes.y if axis == 1 else axes.z


cdef inline Vec into(const Axes* axes, Vec a) noexcept nogil:
    """The components of `a` along the axes."""
    return Vec(dot(axes.x, a), dot(axes.y, a), dot(axes.z, a))


cdef inline Vec out_of(const Axes* axes, Vec a) noexcept nogil:
    """The vector that has the components `a` along the axes."""
    return add_scaled(add_scaled(scale(a.x, axes.x), a.y, axes.y), a.z, axes.z)


cdef inline Axes axes_around(Vec direction, Vec up) noexcept nogil:
    """Axes with y along the unit vector `direction`, and x as near to `up` as that allows."""
    cdef Vec side = cross(up, direction)
    if not dot(side, side) > 1e-12:
        side = cross(basis(0 if fabs(direction.x) < 0.7 else 1), direction)
    side = unit(side)
    return Axes(cross(direction, side), direction, side)
