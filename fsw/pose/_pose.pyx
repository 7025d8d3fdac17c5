"""The pose solver's C API, and a thin Python face on it."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int32_t
from libc.string cimport memset

from fsw.pose.cloud cimport load_cloud
from fsw.pose.coarse cimport WIDEST_SCALE, Descent, descend
from fsw.pose.fine cimport refine
from fsw.pose.interface cimport MOST_POINTS, POSE_BYTES, Pose, Result
from fsw.pose.pipeline cimport State, is_valid_pose, process
from fsw.pose.placement cimport placement_of, pose_of
from fsw.pose.surface cimport Table, is_valid_table


cdef public void* relnav_pose_init(void* memory, size_t size, const void* table,
                                   size_t table_size) noexcept nogil:
    if size < sizeof(State) or not is_valid_table(<const Table*>table, table_size):
        return NULL
    (<State*>memory).table = <const Table*>table
    relnav_pose_forget(memory)
    return memory


cdef public int relnav_pose_process(void* solver, const double* points_m, int32_t count, const Pose* guess,
                                    Result* result) noexcept nogil:
    return process(<State*>solver, points_m, count, guess, result)


cdef public void relnav_pose_forget(void* solver) noexcept nogil:
    cdef State* state = <State*>solver
    state.has_pose = False
    memset(&state.pose, 0, sizeof(Pose))


cdef class Engine:
    """Takes arrays that solver.py has checked. A pose is seven numbers, as in pose.h."""

    cdef State state
    cdef bytes table

    def __cinit__(self, bytes table not None):
        self.table = table
        if not relnav_pose_init(&self.state, POSE_BYTES, <const char*>table, len(table)):
            raise ValueError("the model's table is damaged, or is none")

    def process(self, const double[:, ::1] points_m, const double[::1] guess):
        """Returns the bytes of the result."""
        cdef Result result
        relnav_pose_process(&self.state, &points_m[0, 0], min(points_m.shape[0], MOST_POINTS + 1),
                            NULL if guess is None else <const Pose*>&guess[0], &result)
        return PyBytes_FromStringAndSize(<char*>&result, sizeof(result))

    def forget(self):
        relnav_pose_forget(&self.state)

    def align(self, const double[:, ::1] points_m, double[:, ::1] poses):
        """Moves each pose to the nearest best fit, however poor that is. The ground finds symmetries so."""
        cdef State* state = &self.state
        cdef Descent descent
        cdef Pose* pose
        cdef int i
        load_cloud(&state.cloud, &points_m[0, 0], min(points_m.shape[0], MOST_POINTS), state.table.radius_m)
        for i in range(poses.shape[0]):
            pose = <Pose*>&poses[i, 0]
            if not (state.cloud.count and is_valid_pose(pose)):
                raise ValueError("there are no points, or a pose is not valid")
            descent = Descent(placement_of(state.table, &state.cloud, pose), WIDEST_SCALE)
            descend(state.table, &state.cloud, 128, 24, &descent)
            refine(state.table, &state.cloud, descent, &state.fit)
            pose[0] = pose_of(state.table, &state.cloud, state.fit.placement)


STATE_BYTES = sizeof(State)
