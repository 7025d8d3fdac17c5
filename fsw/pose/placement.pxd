# Where a cloud is laid on the table. It is the inverse of the model's pose.

from libc.math cimport fabs

from fsw.core.math.elementary cimport square
from fsw.core.math.quaternion cimport (
    Quaternion, axes_of, from_rotvec, inverse, load_quaternion, multiply, no_rotation, normalise, rotate,
    store_quaternion,
)
from fsw.core.math.vector cimport (
    Axes, Vec, add, add_scaled, dot, load, no_longer_than, out_of, scale, store, subtract,
)
from fsw.pose.cloud cimport Cloud
from fsw.pose.interface cimport Pose
from fsw.pose.surface cimport Table

cdef extern from *:
    const double FARTHEST_SHIFT "4.0"  # Beyond this the cloud cannot touch the model.
    # Placements that differ by less than both of these are the same solution.
    const double SAME_SHIFT "0.04"
    const double SAME_HALF_ANGLE "0.04"


cdef struct Placement:
    # The cloud's point p lies at R(turn) p + shift.
    Quaternion turn
    Vec shift


cdef struct Step:
    # A small motion of the cloud, in the table's axes.
    Vec shift
    Vec turn


cdef struct View:
    # A placement, in the form that moves many points quickly.
    Axes axes
    Vec shift
    Vec sensor


cdef inline View view_of(const Cloud* cloud, Placement placement) noexcept nogil:
    cdef Axes axes = axes_of(placement.turn)
    return View(axes, placement.shift, add(out_of(&axes, cloud.sensor), placement.shift))


cdef inline Vec placed(const View* view, Vec point) noexcept nogil:
    return add(out_of(&view.axes, point), view.shift)


cdef inline Vec ray_to(const View* view, Vec point, double per_range) noexcept nogil:
    return scale(per_range, subtract(point, view.sensor))


cdef inline Placement turned(Placement placement, Quaternion turn) noexcept nogil:
    return Placement(normalise(multiply(turn, placement.turn)), rotate(turn, placement.shift))


cdef inline Placement stepped(Placement placement, Step step) noexcept nogil:
    placement = turned(placement, from_rotvec(step.turn))
    return Placement(placement.turn, no_longer_than(FARTHEST_SHIFT, add(placement.shift, step.shift)))


cdef inline double squared_length(Step step) noexcept nogil:
    return dot(step.shift, step.shift) + dot(step.turn, step.turn)


cdef inline Vec centre_in_cloud(Placement placement) noexcept nogil:
    return scale(-1, rotate(inverse(placement.turn), placement.shift))


cdef inline Pose pose_of(const Table* table, const Cloud* cloud, Placement placement) noexcept nogil:
    cdef Quaternion attitude = normalise(inverse(multiply(table.to_model, placement.turn)))
    cdef Vec centre_m = add_scaled(cloud.middle_m, table.radius_m, centre_in_cloud(placement))
    cdef Pose pose
    store_quaternion(attitude, pose.quaternion)
    store(subtract(centre_m, rotate(attitude, table.centre_m)), pose.position_m)
    return pose


cdef inline Placement placement_of(const Table* table, const Cloud* cloud, const Pose* pose) noexcept nogil:
    cdef Quaternion attitude = normalise(load_quaternion(pose.quaternion))
    cdef Quaternion turn = normalise(inverse(multiply(attitude, table.to_model)))
    cdef Vec centre_m = add(load(pose.position_m), rotate(attitude, table.centre_m))
    cdef Vec shift = rotate(turn, scale(1 / table.radius_m, subtract(cloud.middle_m, centre_m)))
    return Placement(turn, no_longer_than(FARTHEST_SHIFT, shift))


cdef inline Quaternion free_part(const Table* table, Quaternion turn) noexcept nogil:
    """The turn about the free axes that is nearest to this one."""
    if table.free_axes == 3:
        return turn
    if table.free_axes == 1 and square(turn.axis.z) + square(turn.w) > 1e-12:
        return normalise(Quaternion(Vec(0, 0, turn.axis.z), turn.w))
    return no_rotation()


cdef inline Placement nearest_equivalent(const Table* table, Placement placement,
                                         Quaternion wanted) noexcept nogil:
    """Of the placements that the model's symmetry makes alike, the one whose turn is nearest to `wanted`."""
    cdef Quaternion needed = multiply(wanted, inverse(placement.turn)), best = no_rotation(), symmetry
    cdef double highest = -1, likeness
    cdef int i
    for i in range(table.symmetry_count):
        symmetry = multiply(free_part(table, multiply(needed, inverse(table.turns[i]))), table.turns[i])
        likeness = fabs(dot(symmetry.axis, needed.axis) + symmetry.w * needed.w)
        if likeness > highest:
            best, highest = symmetry, likeness
    return turned(placement, best)


cdef inline bint is_within(const Table* table, Placement a, Placement b, double shift,
                           double half_angle) noexcept nogil:
    """Whether the model's centre and its attitude, but for its symmetry, differ by less than these."""
    cdef Vec apart = subtract(centre_in_cloud(a), centre_in_cloud(b))
    if dot(apart, apart) > square(shift):
        return False
    apart = multiply(nearest_equivalent(table, a, b.turn).turn, inverse(b.turn)).axis
    return dot(apart, apart) < square(half_angle)


cdef inline bint is_same_solution(const Table* table, Placement a, Placement b) noexcept nogil:
    return is_within(table, a, b, SAME_SHIFT, SAME_HALF_ANGLE)
