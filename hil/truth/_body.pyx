"""The target as a rigid body: its tumble, its nearest point and its centre of light."""

cimport cython
from libc.math cimport INFINITY, fabs

from hil.truth.buffers cimport doubles
from hil.truth.geometry cimport (
    clipped, cross, dot, from_vector, into_body, length, mapped, minus, multiply, out_of_body, plus,
    plus_scaled, scaled, to_matrix, to_vector, unit)

import numpy as np

cdef double STEP_RAD = 0.04  # Runge-Kutta then loses under 1e-9 rad a step.
cdef double LONGEST_STEP_S = 600

cdef enum:
    CELLS = 8  # Along each side of each face of the cube by which directions are tabulated.


cdef inline Rotation moved(Rotation start, double span_s, Rotation slope) noexcept:
    return Rotation(Quaternion(plus_scaled(start.attitude.axial, span_s, slope.attitude.axial),
                               start.attitude.scalar + span_s * slope.attitude.scalar),
                    plus_scaled(start.rate, span_s, slope.rate))


@cython.final
cdef class Tumble:
    """Rotation with no torque. Its steps are fixed, so what it gives does not depend on who asks, or when."""

    def __init__(self, inertia, attitude, rate_radps):
        self.inertia, self.inverse_inertia = to_matrix(inertia), to_matrix(np.linalg.inv(inertia))
        self.first = Rotation(Quaternion(to_vector(attitude[:3]), attitude[3]), to_vector(rate_radps))
        self.last = self.first
        # The energy is kept, so the rate is at most that about the axis of least inertia.
        fastest = np.sqrt(rate_radps @ inertia @ rate_radps / np.linalg.eigvalsh(inertia)[0])
        self.step_s = STEP_RAD / max(fastest, STEP_RAD / LONGEST_STEP_S)

    def state(self, double time_s):
        """The attitude, and the rate in the mesh's axes."""
        cdef Rotation now = self.at(time_s)
        quaternion = (*from_vector(now.attitude.axial), now.attitude.scalar)
        return np.array(quaternion), np.array(from_vector(now.rate))

    cdef Rotation at(self, double time_s) noexcept:
        if time_s < self.steps * self.step_s:
            self.last, self.steps = self.first, 0
        while (self.steps + 1) * self.step_s <= time_s:
            self.last, self.steps = self.after(self.last, self.step_s), self.steps + 1
        return self.after(self.last, time_s - self.steps * self.step_s)

    cdef Rotation after(self, Rotation start, double span_s) noexcept:
        cdef Rotation k1 = self.slope(start), k2 = self.slope(moved(start, span_s / 2, k1))
        cdef Rotation k3 = self.slope(moved(start, span_s / 2, k2)), k4 = self.slope(moved(start, span_s, k3))
        cdef Rotation end = moved(start, span_s / 6, moved(moved(moved(k1, 2, k2), 2, k3), 1, k4))
        cdef Quaternion q = end.attitude
        cdef double shrink = 1.5 - 0.5 * (dot(q.axial, q.axial) + q.scalar * q.scalar)
        return Rotation(Quaternion(scaled(shrink, q.axial), shrink * q.scalar), end.rate)

    cdef Rotation slope(self, Rotation now) noexcept:
        """Euler's equations."""
        return Rotation(multiply(now.attitude, Quaternion(scaled(0.5, now.rate), 0)),
                        mapped(self.inverse_inertia, cross(mapped(self.inertia, now.rate), now.rate)))


cdef inline double squared_distance_to_box(Vector place, const Box* box) noexcept:
    cdef Vector gap = Vector(max(box.low.x - place.x, place.x - box.high.x, 0.0),
                             max(box.low.y - place.y, place.y - box.high.y, 0.0),
                             max(box.low.z - place.z, place.z - box.high.z, 0.0))
    return dot(gap, gap)


cdef inline void try_point(Vector place, Vector point, Nearest* nearest) noexcept:
    cdef Vector gap = minus(point, place)
    if dot(gap, gap) < nearest.squared_distance:
        nearest[0] = Nearest(point, dot(gap, gap))


cdef inline bint try_side(Vector place, Vector start, Vector end, Vector normal, Nearest* nearest) noexcept:
    """Returns True if the place lies beyond this side of a triangle, whose nearest point is then tried."""
    cdef Vector side = minus(end, start), offset = minus(place, start)
    if dot(cross(side, offset), normal) >= 0:
        return False
    cdef double share = 0.5 + clipped(dot(offset, side) / dot(side, side) - 0.5, 0.5)
    try_point(place, plus_scaled(start, share, side), nearest)
    return True


cdef inline void try_triangle(Vector place, const Matrix* corners, Nearest* nearest) noexcept:
    cdef Vector a = corners.x, b = corners.y, c = corners.z, normal = cross(minus(b, a), minus(c, a))
    cdef double height = dot(minus(place, a), normal), squared = dot(normal, normal)
    if height * height >= nearest.squared_distance * squared:
        return
    if not (try_side(place, a, b, normal, nearest) | try_side(place, b, c, normal, nearest)
            | try_side(place, c, a, normal, nearest)):
        try_point(place, plus_scaled(place, -height / squared, normal), nearest)


cdef inline int cell_on_face(int face, double across, double along, double depth) noexcept:
    cdef int row = min(<int>(CELLS * (across / fabs(depth) + 1) / 2), CELLS - 1)
    cdef int column = min(<int>(CELLS * (along / fabs(depth) + 1) / 2), CELLS - 1)
    return ((2 * face + (depth < 0)) * CELLS + row) * CELLS + column


cdef inline int cell_of(Vector d) noexcept:
    if fabs(d.x) >= max(fabs(d.y), fabs(d.z)):
        return cell_on_face(0, d.y, d.z, d.x)
    return cell_on_face(1, d.z, d.x, d.y) if fabs(d.y) >= fabs(d.z) else cell_on_face(2, d.x, d.y, d.z)


def cell_directions():
    """The unit vector to the middle of each cell, in the order of `cell_of`."""
    middles = (2 * np.arange(CELLS) + 1) / CELLS - 1
    first_axis = np.stack(np.meshgrid([1.0, -1.0], middles, middles, indexing="ij"), axis=3).reshape(-1, 3)
    directions = np.concatenate([np.roll(first_axis, axis, axis=1) for axis in range(3)])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


@cython.final
cdef class Surface:
    """The tables of hil/truth/surface.py, and the two searches in them."""

    def __init__(self, triangles, boxes, points, normals, bytes exposed not None, double patch_area):
        self.arrays = triangles, boxes, points, normals, exposed
        self.leaves, self.leaf_size = triangles.shape[:2]
        self.triangles = <const Matrix*>doubles(triangles, 9 * self.leaves * self.leaf_size)
        self.boxes = <const Box*>doubles(boxes, 6 * (2 * self.leaves - 1))
        self.patches, self.patch_area, self.exposed = len(points), patch_area, exposed
        self.points = <const Vector*>doubles(points, 3 * self.patches)
        self.normals = <const Vector*>doubles(normals, 3 * self.patches)
        if len(exposed) != 6 * CELLS * CELLS * self.patches:
            raise ValueError("expected a flag for each direction and patch")

    cdef void search(self, int node, Vector place, Nearest* nearest) noexcept:
        """The nearer child goes first, so that the other is seldom opened."""
        cdef int leaf = node - (self.leaves - 1), child = 2 * node + 1, i
        cdef double gaps[2]
        if leaf >= 0:
            for i in range(self.leaf_size):
                try_triangle(place, &self.triangles[leaf * self.leaf_size + i], nearest)
            return
        for i in range(2):
            gaps[i] = squared_distance_to_box(place, &self.boxes[child + i])
        cdef int first = gaps[1] < gaps[0]
        for i in range(2):
            if gaps[i ^ first] < nearest.squared_distance:
                self.search(child + (i ^ first), place, nearest)

    cdef Light light(self, Vector to_sun, Vector to_camera) noexcept:
        """Lambert's law, over the patches that are neither shaded nor hidden."""
        cdef const uint8_t* lit = &self.exposed[cell_of(to_sun) * self.patches]
        cdef const uint8_t* seen = &self.exposed[cell_of(to_camera) * self.patches]
        cdef Vector moment = Vector(0, 0, 0)
        cdef double total = 0, share
        cdef int i
        for i in range(self.patches):
            if lit[i] & seen[i]:
                share = max(dot(self.normals[i], to_sun), 0.0) * max(dot(self.normals[i], to_camera), 0.0)
                moment, total = plus_scaled(moment, share, self.points[i]), total + share
        return Light(scaled(1 / total, moment) if total else moment, total * self.patch_area)


@cython.final
cdef class RigidBody:
    """A sight runs from a sensor to the centre of mass, or to another point, in inertial axes."""

    def __init__(self, Surface surface not None, double scale, double size_m, Tumble tumble not None):
        self.surface, self.scale, self.size_m, self.tumble = surface, scale, size_m, tumble

    def nearest_point(self, double time_s, sight):
        return np.array(from_vector(self.nearest(time_s, to_vector(sight))))

    def centre_of_light(self, double time_s, sight, to_sun):
        """The sight to it, and the area of `Light`."""
        cdef Light light = self.lit(time_s, to_vector(sight), to_vector(to_sun))
        return np.array(from_vector(light.centre)), light.area

    cdef Vector nearest(self, double time_s, Vector sight) noexcept:
        cdef Quaternion attitude = self.tumble.at(time_s).attitude
        cdef Nearest nearest = Nearest(Vector(0, 0, 0), INFINITY)
        self.surface.search(0, into_body(attitude, scaled(-1 / self.scale, sight)), &nearest)
        return plus_scaled(sight, self.scale, out_of_body(attitude, nearest.point))

    cdef Light lit(self, double time_s, Vector sight, Vector to_sun) noexcept:
        cdef Quaternion attitude = self.tumble.at(time_s).attitude
        cdef Vector to_camera = into_body(attitude, scaled(-1 / length(sight), sight))
        cdef Light light = self.surface.light(into_body(attitude, unit(to_sun)), to_camera)
        return Light(plus(sight, out_of_body(attitude, scaled(self.scale, light.centre))),
                     self.scale * self.scale * light.area)
