# Initialises a camera filter from a given relative state, or from one bearing. A bearing's range is the
# LIDAR's, else the ground's guess, else a Gaussian-sum bank over all ranges, else a broad default.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport new_monitor
from fsw.core.health.journal cimport note_event
from fsw.core.math cimport Matrix, append_state, basis, change_basis, clear, cross, factorise, inverted, load
from fsw.core.math cimport norm, scale, store
from fsw.core.orbit.earth cimport mean_motion
from fsw.core.orbit.elements cimport semi_major_axis
from fsw.core.orbit.frames cimport ALONG
from fsw.core.tracking.camera.ambiguity cimport can_open_bank, open_bank_if_uncertain
from fsw.core.tracking.camera.bank cimport open_bank, spread_hypotheses
from fsw.core.tracking.camera.burn_detector cimport reset_detector
from fsw.core.tracking.camera.estimate cimport Estimate, View, view_state, widen
from fsw.core.tracking.camera.priors cimport add_optional_states
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace, choose_axes, follow_chaser
from fsw.core.tracking.camera.workspace cimport in_own_axes, is_refused, stop
from fsw.core.tracking.model cimport CAMERA_STATES, turn_rate
from fsw.core.tracking.observations cimport Bearing
from relnav_codec cimport EVENT_FILTER_STARTED, Settings

cdef extern from *:
    # With no guess and no bank, the target starts at this range, or nearer if it would otherwise be farther
    # than this from the along-track axis. The sigma is a multiple of the range, so the prior reaches zero.
    const double UNKNOWN_RANGE_M "40e3"
    const double UNKNOWN_OFF_TRACK_M "2e3"
    const double UNKNOWN_RANGE_SIGMA "4.0"
    # These sigmas, as fractions of the range, are large enough for the first measurements to dominate.
    const double FIRST_ECHO_SIGMA "0.1"
    const double FIRST_LATERAL_SIGMA "0.02"


cdef inline bint begin(Workspace* work, int64_t time_ns) noexcept nogil:
    """Reset the filter and set its epoch. Return False if the model does not support the chaser's orbit."""
    cdef CameraFilter* filter = work.filter
    stop(filter)
    choose_axes(work, work.orbit.state)
    follow_chaser(work, time_ns)
    filter.epoch_ns = filter.noise_until_ns = work.ref.epoch_ns = time_ns
    filter.epoch_rate = work.ref.epoch_rate = mean_motion(semi_major_axis(filter.chaser.state))
    filter.monitor = new_monitor(time_ns, False)
    filter.burn_ns, filter.chi_square, filter.components, filter.swing_share = 0, 0, 0, 1
    reset_detector(&filter.detector, time_ns)
    clear(filter.estimate.state, CAMERA_STATES)
    return not is_refused(work)


cdef inline void launch(Workspace* work, const View* view) noexcept nogil:
    """Finish a start from six states. The bank opens first, as each hypothesis adds its optional states."""
    open_bank_if_uncertain(work, view)
    add_optional_states(&work.model, &work.ref, &work.filter.estimate)
    note_event(work.journal, EVENT_FILTER_STARTED, norm(load(view.relative)))


cdef inline void start_from_state(Workspace* work, int64_t time_ns, const double* relative,
                                  const double* covariance) noexcept nogil:
    """Start from a relative position and velocity in RTN, with the lower triangle of their covariance."""
    cdef Estimate* estimate = &work.filter.estimate
    cdef View view
    if not begin(work, time_ns):
        return
    factorise(covariance, 6, &estimate.factors)
    work.model.from_relative(&work.ref, relative, estimate.state)
    view_state(&work.model, &work.ref, estimate.state, &view)
    cdef Matrix to_state = inverted(&view.jacobian)
    change_basis(&estimate.factors, 0, &to_state)
    launch(work, &view)


cdef inline void start_from_bearing(Workspace* work, int64_t time_ns, const Bearing* inertial) noexcept nogil:
    """Start with the target on the bearing and at rest in RTN, with a large covariance of its velocity."""
    cdef const Settings* settings = work.ref.settings
    cdef Estimate* estimate = &work.filter.estimate
    cdef View view
    cdef int _
    if not begin(work, time_ns):
        return
    cdef Bearing bearing = in_own_axes(work, inertial)
    cdef double off_track = norm(cross(bearing.direction, basis(ALONG)))
    cdef double distance = 1 / max(1 / UNKNOWN_RANGE_M, off_track / UNKNOWN_OFF_TRACK_M)
    cdef double sigma = UNKNOWN_RANGE_SIGMA
    cdef bint over_all_ranges = False
    if inertial.range > 0:
        distance, sigma = inertial.range, FIRST_ECHO_SIGMA
    elif settings.range_guess_m > 0 and not work.filter.ignores_range_prior:
        distance, sigma = settings.range_guess_m, settings.range_guess_sigma
    elif can_open_bank(work):
        over_all_ranges, distance = True, spread_hypotheses(&work.filter.bank, 0, 0)
        sigma = work.filter.bank.bounds.sigma
    clear(view.relative, 6)
    store(scale(distance, bearing.direction), view.relative)
    work.model.from_relative(&work.ref, view.relative, estimate.state)
    view_state(&work.model, &work.ref, estimate.state, &view)
    for _ in range(6):
        append_state(&estimate.factors, 0)
    widen(&view, turn_rate(&work.ref), FIRST_LATERAL_SIGMA + 5 * sqrt(bearing.variance), sigma,
          &estimate.factors)
    if over_all_ranges:
        open_bank(&work.filter.bank, &work.ref, estimate)
    launch(work, &view)
