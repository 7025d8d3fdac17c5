cimport cython
from libc.stdint cimport int64_t, uint8_t

from hil.truth.geometry cimport Matrix, Quaternion, Vector


cdef struct Rotation:
    Quaternion attitude  # It turns the mesh's axes into inertial ones.
    Vector rate  # In the mesh's axes.


cdef struct Box:
    Vector low
    Vector high


cdef struct Nearest:
    Vector point
    double squared_distance


cdef struct Light:
    Vector centre
    double area  # That of a matt plate which would be as bright, if it faced both the Sun and the camera.


@cython.final
cdef class Tumble:
    cdef Matrix inertia, inverse_inertia
    cdef Rotation first, last
    cdef double step_s
    cdef int64_t steps  # From `first` to `last`.

    cdef Rotation at(self, double time_s) noexcept
    cdef Rotation after(self, Rotation start, double span_s) noexcept
    cdef Rotation slope(self, Rotation now) noexcept


@cython.final
cdef class Surface:
    cdef object arrays
    cdef const Matrix* triangles
    cdef const Box* boxes
    cdef int leaves, leaf_size
    cdef const Vector* points
    cdef const Vector* normals
    cdef const uint8_t* exposed
    cdef int patches
    cdef double patch_area

    cdef void search(self, int node, Vector place, Nearest* nearest) noexcept
    cdef Light light(self, Vector to_sun, Vector to_camera) noexcept


@cython.final
cdef class RigidBody:
    cdef readonly Tumble tumble
    cdef readonly double size_m
    cdef Surface surface
    cdef double scale  # Of the surface, which bodies of all sizes share.

    cdef Vector nearest(self, double time_s, Vector sight) noexcept
    cdef Light lit(self, double time_s, Vector sight, Vector to_sun) noexcept
