# The priors of the optional states. The three forces are the differential drag and the cosine and sine of its
# once-per-orbit variation (the swing). All three scale with how much the two spacecraft differ, but an EKF
# can only give them independent priors. A hierarchical prior with one common amplitude corrects for that.

from libc.math cimport sqrt

from fsw.core.math cimport Factors, accumulate, add_variance, append_state, clamp, clear, exp, log, square
from fsw.core.math cimport update, variance_of
from fsw.core.tracking.camera.body_offset cimport steady_offset_variance
from fsw.core.tracking.camera.estimate cimport Estimate
from fsw.core.tracking.model cimport CAMERA_STATES, CLOCK_OFFSET, DRAG, ELEVATION_BIAS, SWING_COS, SWING_SIN
from fsw.core.tracking.model cimport THRUST_ERROR, Model, ReferenceOrbit, force_state, orbit_timing_variance
from fsw.core.tracking.model cimport scales_with_range
from relnav_codec cimport Settings

cdef enum:
    FORCES = 3
    AMPLITUDES = 9  # The common amplitude is summed over the values 1, 1/2, 1/4 and so on.

cdef extern from *:
    # Each swing component's sigma is this fraction of the drag's. NRLMSISE-00: 0.3 to 0.6, at 380 to 1200 km.
    const double DENSITY_SWING "0.5"
    # Solar pressure, 4.6e-6 N/m² on a difference of 0.003 m²/kg, changes δe as a swing of this size would.
    const double SUNLIGHT_SWING_MPS2 "1.5e-8"
    const double LEAST_AMPLITUDE "(1. / 256)"
    const double AMPLITUDE_STEP "1.2"  # The prior is updated once the squared amplitude moves by this factor.


cdef inline bint has_forces(const Model* model, const Settings* settings) noexcept nogil:
    return model.has_drag and settings.drag_sigma_mps2 > 0


cdef inline double force_variance(const Settings* settings, int state) noexcept nogil:
    """Return the prior variance of the drag, or of a component of its swing, in (m/s²)²."""
    cdef double drag = settings.drag_sigma_mps2
    return square(drag) if state == DRAG else square(DENSITY_SWING * drag) + square(SUNLIGHT_SWING_MPS2)


cdef inline void add_optional_states(const Model* model, const ReferenceOrbit* ref,
                                     Estimate* estimate) noexcept nogil:
    """Append the optional states that are still missing, up to the last one that the settings ask for."""
    cdef const Settings* settings = ref.settings
    cdef double timing = square(settings.clock_sigma_s) + orbit_timing_variance(ref)
    cdef double bias = square(settings.camera_bias_rad) + steady_offset_variance(model, ref, estimate.state)
    cdef bint forces = has_forces(model, settings)
    cdef Factors* factors = &estimate.factors
    cdef int last = (CLOCK_OFFSET if timing > 0 else SWING_SIN if forces else
                     ELEVATION_BIAS if bias > 0 else 0)
    cdef int state
    for state in range(factors.size, last + 1):
        if scales_with_range(state):
            append_state(factors, force_variance(settings, state) if forces else 0)
        else:
            append_state(factors, timing if state == CLOCK_OFFSET else bias)


cdef inline void add_thrust_error(const Settings* settings, Factors* factors) noexcept nogil:
    """Append the thrust's scale error if it is missing. Unused states before it get zero variance."""
    cdef int state
    for state in range(factors.size, THRUST_ERROR + 1):
        append_state(factors, square(settings.thrust_scale_error) if state == THRUST_ERROR else 0)


cdef inline double log_amplitude_factor(const Estimate* estimate, const Settings* settings) noexcept nogil:
    """Return the log of the factor that converts a hypothesis's weight to the common-amplitude prior. It is
    the posterior mean of the ratio of that prior, with an amplitude uniform from 0 to 1, to the independent
    priors that the EKF used. It favours hypotheses in which all three forces are small together."""
    cdef double size[FORCES]
    cdef double variance[FORCES]
    cdef double amplitude = 1, total = 0, prior, information, volume, exponent
    cdef int i, index, _
    for i in range(FORCES):
        index = force_state(i)
        prior = force_variance(settings, index)
        size[i] = square(estimate.state[index]) / prior
        variance[i] = min(variance_of(&estimate.factors, index) / prior, 1.0)
    for _ in range(AMPLITUDES):
        information, volume, exponent = 1 / square(amplitude) - 1, 1, 0
        for i in range(FORCES):
            volume *= square(amplitude) * (1 + information * variance[i])
            exponent += information * size[i] / (1 + information * variance[i])
        total += amplitude * exp(-0.5 * min(exponent, 200.0)) / sqrt(volume)
        amplitude *= 0.5
    return log(total)


cdef inline double adapt_swing(Estimate* estimate, const Settings* settings, double applied,
                               double* correction) noexcept nogil:
    """Fit the swing's prior to the estimated size of the forces, by one step of expectation maximisation.
    `applied` is the prior's present variance as a fraction of its initial one, and the new fraction is
    returned. The resulting change of the state is added to `correction`."""
    cdef double partials[CAMERA_STATES]
    cdef double gain[CAMERA_STATES]
    cdef double share = 0, prior = force_variance(settings, SWING_COS), variance
    cdef int i, index
    for i in range(FORCES):
        index = force_state(i)
        share += ((square(estimate.state[index]) + variance_of(&estimate.factors, index))
                  / (FORCES * force_variance(settings, index)))
    share = clamp(share, square(LEAST_AMPLITUDE), 1)
    if applied / AMPLITUDE_STEP < share < applied * AMPLITUDE_STEP:
        return applied
    for index in range(SWING_COS, SWING_SIN + 1):
        clear(partials, CAMERA_STATES)
        partials[index] = 1
        if share > applied:
            add_variance(&estimate.factors, (share - applied) * prior, partials)
        else:  # A pseudo-measurement of zero adds the information of the tighter prior.
            variance = update(&estimate.factors, partials, prior / (1 / share - 1 / applied), gain)
            accumulate(correction, -(estimate.state[index] + correction[index]) / variance, gain,
                       estimate.factors.size)
    return share
