# Unit quaternions with Hamilton's product. An attitude turns body vectors into inertial ones.

from libc.math cimport fabs, sqrt

from fsw.core.math.elementary cimport Angle, atan2, sincos
from fsw.core.math.vector cimport Axes, Vec, add, add_scaled, cross, dot, load, norm, scale, store


cdef struct Quaternion:
    Vec axis
    double w


cdef inline Quaternion no_rotation() noexcept nogil:
    return Quaternion(Vec(0, 0, 0), 1)


cdef inline Quaternion load_quaternion(const double* values) noexcept nogil:
    """Read a quaternion whose scalar part is stored last."""
    return Quaternion(load(values), values[3])


cdef inline void store_quaternion(Quaternion q, double* values) noexcept nogil:
    store(q.axis, values)
    values[3] = q.w


cdef inline Quaternion multiply(Quaternion p, Quaternion q) noexcept nogil:
    cdef Vec axis = add(add_scaled(scale(p.w, q.axis), q.w, p.axis), cross(p.axis, q.axis))
    return Quaternion(axis, p.w * q.w - dot(p.axis, q.axis))


cdef inline Quaternion inverse(Quaternion q) noexcept nogil:
    return Quaternion(scale(-1, q.axis), q.w)


cdef inline Quaternion normalise(Quaternion q) noexcept nogil:
    """A product of unit quaternions is off by rounding alone, for which one Newton step is exact."""
    cdef double size = dot(q.axis, q.axis) + q.w * q.w
    cdef double factor = 1.5 - 0.5 * size if fabs(size - 1) < 1e-9 else 1 / sqrt(size)
    return Quaternion(scale(factor, q.axis), factor * q.w)


cdef inline Vec rotate(Quaternion q, Vec a) noexcept nogil:
    cdef Vec twice = scale(2, cross(q.axis, a))
    return add(add_scaled(a, q.w, twice), cross(q.axis, twice))


cdef inline Axes axes_of(Quaternion q) noexcept nogil:
    """Return the three unit vectors, each rotated by the quaternion."""
    cdef Vec twice = scale(2, q.axis), turn = scale(q.w, twice)
    cdef double xx = twice.x * q.axis.x, yy = twice.y * q.axis.y, zz = twice.z * q.axis.z
    cdef double xy = twice.x * q.axis.y, yz = twice.y * q.axis.z, zx = twice.z * q.axis.x
    return Axes(Vec(1 - (yy + zz), xy + turn.z, zx - turn.y), Vec(xy - turn.z, 1 - (zz + xx), yz + turn.x),
                Vec(zx + turn.y, yz - turn.x, 1 - (xx + yy)))


cdef inline Quaternion from_rotvec(Vec turn) noexcept nogil:
    """Return the rotation by the angle |turn| about `turn`."""
    cdef double z = dot(turn, turn)
    if z < 1e-4:  # The series is exact to rounding here, and a cycle's turn is nearly always this small.
        return Quaternion(scale(0.5 - z * (1. / 48 - z * (1. / 3840)), turn),
                          1 - z * (1. / 8 - z * (1. / 384 - z * (1. / 46080))))
    cdef Angle half = sincos(0.5 * sqrt(z))
    return Quaternion(scale(half.sin / sqrt(z), turn), half.cos)


cdef inline Vec to_rotvec(Quaternion q) noexcept nogil:
    """Return the rotation vector, the short way round, so that q and -q give the same."""
    cdef double sign = -1 if q.w < 0 else 1
    cdef double z = dot(q.axis, q.axis)
    if z < 1e-5:
        return scale(sign * (2 + z * (1. / 3 + z * (3. / 20))), q.axis)
    return scale(sign * 2 * atan2(sqrt(z), fabs(q.w)) / norm(q.axis), q.axis)


cdef inline Quaternion from_axes(const Axes* body) noexcept nogil:
    """Return the attitude of a body with these axes. The largest component is found first, for precision."""
    cdef Vec x = body.x, y = body.y, z = body.z
    if x.x + y.y + z.z > 0:
        return normalise(Quaternion(Vec(y.z - z.y, z.x - x.z, x.y - y.x), 1 + x.x + y.y + z.z))
    if x.x >= y.y and x.x >= z.z:
        return normalise(Quaternion(Vec(1 + x.x - y.y - z.z, x.y + y.x, x.z + z.x), y.z - z.y))
    if y.y >= z.z:
        return normalise(Quaternion(Vec(x.y + y.x, 1 - x.x + y.y - z.z, y.z + z.y), z.x - x.z))
    return normalise(Quaternion(Vec(x.z + z.x, y.z + z.y, 1 - x.x - y.y + z.z), x.y - y.x))
