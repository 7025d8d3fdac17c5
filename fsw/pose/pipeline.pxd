# From a scan to a result: track if there is a pose to start from, and otherwise search.

from libc.math cimport fabs
from libc.string cimport memset

from fsw.core.math.elementary cimport square
from fsw.core.math.quaternion cimport Quaternion, inverse, load_quaternion, rotate
from fsw.core.math.vector cimport add_scaled, basis, dot, load, store
from fsw.pose.checks cimport has_model_shape, is_constrained
from fsw.pose.cloud cimport Cloud, load_cloud
from fsw.pose.coarse cimport Descent, descend
from fsw.pose.fine cimport Refinement, refine
from fsw.pose.image cimport Image, coverage_of, draw_returns
from fsw.pose.interface cimport (
    AMBIGUOUS, BAD_INPUT, LEAST_POINTS, MISFIT, MOST_POINTS, SOLVED, TOO_FEW, Pose, Result,
)
from fsw.pose.placement cimport (
    Placement, centre_in_cloud, is_within, nearest_equivalent, placement_of, pose_of,
)
from fsw.pose.residuals cimport Residuals, find_covariance, sum_residuals
from fsw.pose.search cimport Search, acquire, has_rival
from fsw.pose.surface cimport Table

cdef extern from *:
    const double LEAST_COVERAGE "0.3"  # A smaller part of a body has the shape of too many others.
    # Tracking looks for no rival. After a longer move than these, the last pose says too little for that.
    const double MOST_TRACKED_SHIFT "1.0"
    const double MOST_TRACKED_HALF_ANGLE "0.25"


cdef struct State:
    const Table* table
    bint has_pose
    Pose pose  # The last that was solved.
    # The rest is workspace.
    Cloud cloud
    Search search
    Refinement fit
    Residuals residuals
    Image image


cdef inline bint is_valid_pose(const Pose* pose) noexcept nogil:
    cdef Quaternion q = load_quaternion(pose.quaternion)
    return (fabs(dot(q.axis, q.axis) + square(q.w) - 1) < 0.01
            and dot(load(pose.position_m), load(pose.position_m)) < 1e26)


cdef inline int settle(State* state, Descent start) noexcept nogil:
    """Refines a placement, and returns its status."""
    refine(state.table, &state.cloud, start, &state.fit)
    sum_residuals(&state.fit, state.cloud.count, &state.residuals)
    if not has_model_shape(&state.cloud, &state.fit, &state.residuals, &state.image):
        return MISFIT
    return SOLVED if is_constrained(state.table, &state.cloud, &state.fit) else AMBIGUOUS


cdef inline bint track(State* state, const Pose* earlier) noexcept nogil:
    """Returns whether the scan is solved."""
    cdef Placement start = placement_of(state.table, &state.cloud, earlier)
    cdef Descent descent = Descent(start, 0.08)
    descend(state.table, &state.cloud, 192, 24, &descent)
    return (is_within(state.table, descent.placement, start, MOST_TRACKED_SHIFT, MOST_TRACKED_HALF_ANGLE)
            and settle(state, descent) == SOLVED)


cdef inline int search(State* state, const Pose* earlier, double* coverage) noexcept nogil:
    """Of the poses that the symmetry makes alike, it takes the one nearest to `earlier`, if there is one."""
    cdef const Table* table = state.table
    cdef Placement best = acquire(table, &state.cloud, &state.search, &state.fit)
    if earlier:
        best = nearest_equivalent(table, best, placement_of(table, &state.cloud, earlier).turn)
    cdef int status = settle(state, Descent(best, 0.02))
    draw_returns(&state.cloud, &state.fit, state.residuals.inliers, &state.image)
    coverage[0] = coverage_of(table, &state.image)
    if status == SOLVED and (coverage[0] < LEAST_COVERAGE
                             or has_rival(table, &state.cloud, &state.search, &state.fit)):
        return AMBIGUOUS
    return status


cdef inline void report_fit(const State* state, Result* result) noexcept nogil:
    result.inliers = state.residuals.inliers
    result.noise_m = state.table.radius_m * state.residuals.noise
    result.misfit_m = state.table.radius_m * state.residuals.misfit
    result.pose = pose_of(state.table, &state.cloud, state.fit.placement)


cdef inline void report_solution(const State* state, Result* result) noexcept nogil:
    cdef Placement placement = state.fit.placement
    cdef int i
    store(add_scaled(state.cloud.middle_m, state.table.radius_m, centre_in_cloud(placement)), result.centre_m)
    find_covariance(state.table, &state.fit, &state.residuals, result.covariance)
    for i in range(state.table.free_axes):
        store(rotate(inverse(placement.turn), basis(2 - i)), result.unobservable[i])


cdef inline int solve_scan(State* state, const double* points_m, int count, const Pose* start,
                           Result* result) noexcept nogil:
    if not 0 <= count <= MOST_POINTS or (start and not is_valid_pose(start)):
        return BAD_INPUT
    load_cloud(&state.cloud, points_m, count, state.table.radius_m)
    result.points = state.cloud.returns
    if state.cloud.count < LEAST_POINTS:
        return TOO_FEW if state.cloud.returns < 2 * LEAST_POINTS else MISFIT
    result.tracked = start != NULL and track(state, start)
    cdef int status = SOLVED if result.tracked else search(state, start, &result.coverage)
    report_fit(state, result)
    return status


cdef inline int process(State* state, const double* points_m, int count, const Pose* guess,
                        Result* result) noexcept nogil:
    cdef Pose start = guess[0] if guess else state.pose  # The guess may be the result's own pose.
    memset(result, 0, sizeof(Result))
    result.status = solve_scan(state, points_m, count, &start if guess or state.has_pose else NULL, result)
    if result.status == SOLVED:
        report_solution(state, result)
        state.has_pose, state.pose = True, result.pose
    return result.status
