# Vectors and unit quaternions, by value. Quaternions are as in rotations.py.

from libc.math cimport atan2, copysign, cos, fabs, sin, sqrt


cdef struct Vector:
    double x
    double y
    double z


cdef struct Quaternion:
    Vector axial
    double scalar


cdef struct Matrix:  # The images of the three axes.
    Vector x
    Vector y
    Vector z


cdef struct State:
    Vector position
    Vector velocity


cdef inline Vector to_vector(values):
    x, y, z = values
    return Vector(x, y, z)


cdef inline tuple from_vector(Vector v):
    return v.x, v.y, v.z


cdef inline Matrix to_matrix(rows):
    return Matrix(to_vector(rows[0]), to_vector(rows[1]), to_vector(rows[2]))


cdef inline double clipped(double value, double limit) noexcept:
    return min(max(value, -limit), limit)


cdef inline Vector plus(Vector a, Vector b) noexcept:
    return Vector(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vector minus(Vector a, Vector b) noexcept:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vector scaled(double factor, Vector v) noexcept:
    return Vector(factor * v.x, factor * v.y, factor * v.z)


cdef inline Vector plus_scaled(Vector a, double factor, Vector b) noexcept:
    return plus(a, scaled(factor, b))


cdef inline Vector axis_by_axis(Vector a, Vector b) noexcept:
    return Vector(a.x * b.x, a.y * b.y, a.z * b.z)


cdef inline double dot(Vector a, Vector b) noexcept:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vector cross(Vector a, Vector b) noexcept:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double length(Vector v) noexcept:
    return sqrt(dot(v, v))


cdef inline Vector unit(Vector v) noexcept:
    return scaled(1 / length(v), v)


cdef inline Vector mapped(Matrix m, Vector v) noexcept:
    return plus_scaled(plus_scaled(scaled(v.x, m.x), v.y, m.y), v.z, m.z)


cdef inline Vector about_z(double cosine, double sine, Vector v) noexcept:
    return Vector(cosine * v.x - sine * v.y, sine * v.x + cosine * v.y, v.z)


cdef inline Quaternion multiply(Quaternion p, Quaternion q) noexcept:
    return Quaternion(plus_scaled(plus_scaled(cross(p.axial, q.axial), p.scalar, q.axial), q.scalar, p.axial),
                      p.scalar * q.scalar - dot(p.axial, q.axial))


cdef inline Quaternion inverse(Quaternion q) noexcept:
    return Quaternion(scaled(-1, q.axial), q.scalar)


cdef inline Vector out_of_body(Quaternion q, Vector v) noexcept:
    cdef Vector swept = scaled(2, cross(q.axial, v))
    return plus(plus_scaled(v, q.scalar, swept), cross(q.axial, swept))


cdef inline Vector into_body(Quaternion q, Vector v) noexcept:
    return out_of_body(inverse(q), v)


cdef inline Quaternion turned(Quaternion q, Vector turn) noexcept:
    """After a turn about the body's axes."""
    cdef double half = 0.5 * length(turn) + 1e-300
    return multiply(q, Quaternion(scaled(0.5 * sin(half) / half, turn), cos(half)))


cdef inline Vector turn_between(Quaternion before, Quaternion after) noexcept:
    cdef Quaternion q = multiply(inverse(before), after)
    cdef double sine = length(q.axial) + 1e-300
    return scaled(copysign(2 * atan2(sine, fabs(q.scalar)) / sine, q.scalar), q.axial)
