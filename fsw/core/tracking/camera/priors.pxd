# The priors of the optional states.
#
# Drag and its swing all come from how unlike the two craft are. A filter can only give them independent
# priors, which is too wide for craft that are alike, so a common amplitude is estimated beside it.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport clamp, exp, log, square
from fsw.core.math.matrix cimport accumulate, clear
from fsw.core.math.ud cimport Factors, add_variance, append_state, update, variance_of
from fsw.core.tracking.camera.estimate cimport Estimate
from fsw.core.tracking.model cimport CAMERA_STATES, CLOCK_OFFSET, DRAG, ELEVATION_BIAS, SWING_COS, SWING_SIN
from fsw.core.tracking.model cimport THRUST_ERROR, Model, force_state, scales_with_range
from relnav_codec cimport Settings

cdef enum:
    FORCES = 3
    AMPLITUDES = 9  # 1, 1/2, 1/4 and so on.

cdef extern from *:
    # Of each component of the swing. NRLMSISE-00 gives 0.3 to 0.6 of the mean drag, from 380 to 1200 km.
    const double DENSITY_SWING "0.5"
    # Sunlight's 4.6e-6 N/m² on a difference of 0.003 m²/kg turns δe as this swing would.
    const double SUNLIGHT_SWING_MPS2 "1.5e-8"
    const double LEAST_AMPLITUDE "(1. / 256)"
    const double AMPLITUDE_STEP "1.2"  # A smaller change of its square is not worth an update.


cdef inline bint has_forces(const Model* model, const Settings* settings) noexcept nogil:
    return model.has_drag and settings.drag_sigma_mps2 > 0


cdef inline double force_variance(const Settings* settings, int state) noexcept nogil:
    """The prior of the drag, or of a component of its swing."""
    cdef double drag = settings.drag_sigma_mps2
    return square(drag) if state == DRAG else square(DENSITY_SWING * drag) + square(SUNLIGHT_SWING_MPS2)


cdef inline void add_optional_states(const Model* model, const Settings* settings,
                                     Factors* factors) noexcept nogil:
    """Those that are still missing, up to the last that the settings ask for."""
    cdef bint forces = has_forces(model, settings)
    cdef int last = (CLOCK_OFFSET if settings.clock_sigma_s > 0 else SWING_SIN if forces else
                     ELEVATION_BIAS if settings.camera_bias_rad > 0 else 0)
    cdef int state
    for state in range(factors.size, last + 1):
        if scales_with_range(state):
            append_state(factors, force_variance(settings, state) if forces else 0)
        else:
            append_state(factors, square(
                settings.clock_sigma_s if state == CLOCK_OFFSET else settings.camera_bias_rad))


cdef inline void add_thrust_error(const Settings* settings, Factors* factors) noexcept nogil:
    """At the core's first burn. Any states before it that were not asked for stay at zero."""
    cdef int state
    for state in range(factors.size, THRUST_ERROR + 1):
        append_state(factors, square(settings.thrust_scale_error) if state == THRUST_ERROR else 0)


cdef inline double log_likeness(const Estimate* estimate, const Settings* settings) noexcept nogil:
    """What the hypothesis's weight gains if the craft may be alike, so that all forces are small together.

    The filter gave the three forces independent priors. This is the mean, over its posterior, of the ratio
    to those of a prior with one common amplitude, uniform from 0 to 1.
    """
    cdef double size[FORCES]
    cdef double doubt[FORCES]
    cdef double amplitude = 1, total = 0, prior, stiffness, volume, exponent
    cdef int i, index, _
    for i in range(FORCES):
        index = force_state(i)
        prior = force_variance(settings, index)
        size[i] = square(estimate.state[index]) / prior
        doubt[i] = min(variance_of(&estimate.factors, index) / prior, 1.0)
    for _ in range(AMPLITUDES):
        stiffness, volume, exponent = 1 / square(amplitude) - 1, 1, 0
        for i in range(FORCES):
            volume *= square(amplitude) * (1 + stiffness * doubt[i])
            exponent += stiffness * size[i] / (1 + stiffness * doubt[i])
        total += amplitude * exp(-0.5 * min(exponent, 200.0)) / sqrt(volume)
        amplitude *= 0.5
    return log(total)


cdef inline double adapt_swing(Estimate* estimate, const Settings* settings, double applied,
                               double* correction) noexcept nogil:
    """Fit the swing's prior to the size that the forces have shown: one step of expectation maximisation.

    `applied` is the share of its first variance that the prior has now, and the new share is returned.
    What that does to the state is added to `correction`.
    """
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
        else:  # A measurement of zero, with the information that the narrower prior adds.
            variance = update(&estimate.factors, partials, prior / (1 / share - 1 / applied), gain)
            accumulate(correction, -(estimate.state[index] + correction[index]) / variance, gain,
                       estimate.factors.size)
    return share
