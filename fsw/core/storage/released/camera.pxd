# A camera filter in the form that both released packets share. The hypotheses of a Gaussian-sum bank are left
# out: the restarted filter opens a new bank that is as wide as the old.

from libc.stdint cimport int64_t
from libc.string cimport memset

from fsw.core.health.divergence cimport new_monitor
from fsw.core.math cimport column_start, copy
from fsw.core.orbit.equinoctial cimport sense_of
from fsw.core.tracking.camera.ambiguity cimport widen_range
from fsw.core.tracking.camera.estimate cimport Estimate
from fsw.core.tracking.camera.filter cimport allow_for_new_terms
from fsw.core.tracking.camera.hypothesis cimport CAMERA_FACTORS
from fsw.core.tracking.camera.priors cimport add_optional_states
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace, follow_chaser, is_running, prepare
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.model cimport CAMERA_STATES


cdef struct SavedCamera:
    int size  # Zero with no estimate.
    bint equinoctial
    bint elliptic
    bint target_burnt
    int64_t times_ns[3]  # Those of the state, the filter's epoch and the last bearing.
    double rate
    double range_sigma  # Zero unless the bank is open.
    double swing_share
    double state[CAMERA_STATES]
    double factors[CAMERA_FACTORS]


cdef inline void save_camera(const CameraFilter* camera, SavedCamera* saved) noexcept nogil:
    cdef const Estimate* estimate = &camera.estimate
    memset(saved, 0, sizeof(SavedCamera))
    if not is_running(camera):
        return
    saved.size, saved.rate, saved.swing_share = estimate.factors.size, camera.epoch_rate, camera.swing_share
    saved.equinoctial, saved.elliptic = camera.sense != 0, camera.elliptic
    saved.target_burnt = camera.target_burn.detected_ns != 0
    saved.times_ns[0], saved.times_ns[1] = estimate.time_ns, camera.epoch_ns
    saved.times_ns[2] = camera.monitor.fused_ns
    saved.range_sigma = camera.bank.bounds.sigma if camera.bank.open else 0
    copy(estimate.state, saved.state, saved.size)
    copy(estimate.factors.packed, saved.factors, column_start(saved.size))


cdef inline void load_camera(const SavedCamera* saved, bint had_terms, const Context* context,
                             CameraFilter* camera) noexcept nogil:
    cdef Estimate* estimate = &camera.estimate
    cdef Workspace work
    if saved.size == 0 or not context.orbit.known:
        return
    estimate.factors.size = saved.size
    copy(saved.state, estimate.state, saved.size)
    copy(saved.factors, estimate.factors.packed, column_start(saved.size))
    camera.noise_until_ns, camera.epoch_ns = saved.times_ns[0], saved.times_ns[1]
    camera.monitor = new_monitor(saved.times_ns[2], True)
    camera.epoch_rate, camera.elliptic = saved.rate, saved.elliptic
    camera.swing_share = saved.swing_share if 0 < saved.swing_share < 1 else 1
    camera.sense = sense_of(context.orbit.state) if saved.equinoctial else 0
    prepare(&work, camera, context)
    follow_chaser(&work, camera.noise_until_ns)
    add_optional_states(&work.model, &work.ref, estimate)
    if saved.target_burnt:
        camera.target_burn.detected_ns, camera.target_burn.chaser = camera.noise_until_ns, camera.chaser
        copy(estimate.state, camera.target_burn.old_state, CAMERA_STATES)
    if saved.range_sigma > 0:
        widen_range(&work, saved.range_sigma)
    if had_terms:
        allow_for_new_terms(&work)
