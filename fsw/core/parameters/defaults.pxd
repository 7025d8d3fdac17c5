# Defaults that depend on the flight. They give way to any value that the ground has chosen.

from libc.stdint cimport uint32_t

from fsw.core.math cimport clamp
from relnav_codec cimport LIMITS, ParametersPacket, Settings

cdef enum:
    CHOSEN_WORDS = 5

cdef extern from *:
    const double CONTINUOUS_HOLD_MPS "20.0"  # A day's budget for a hold that chases the LIDAR's noise.
    const double ABORT_MPS_PER_METRE "0.02"  # Of the keep-out radius: a larger sphere needs a larger abort.
    const double USUAL_ALIGNMENT_RAD "2.908882086657216e-4"  # 60″: a camera that was aligned on the ground.


cdef struct Chosen:
    uint32_t bits[CHOSEN_WORDS]  # One for each parameter that the ground has set.


cdef inline int index_in(const Settings* settings, const double* parameter) noexcept nogil:
    return <int>(parameter - <const double*>settings)


cdef inline bint is_chosen(const Settings* settings, const Chosen* chosen,
                           const double* parameter) noexcept nogil:
    cdef unsigned int index = index_in(settings, parameter)
    return chosen.bits[index // 32] >> index % 32 & 1


cdef inline void suggest(Settings* settings, const Chosen* chosen, double* parameter,
                         double value) noexcept nogil:
    cdef int index = index_in(settings, parameter)
    if not is_chosen(settings, chosen, parameter):
        parameter[0] = clamp(value, LIMITS[index].low, LIMITS[index].high)


cdef inline void limit_to(Settings* settings, const Chosen* chosen, double* parameter,
                          double most) noexcept nogil:
    suggest(settings, chosen, parameter, most)
    parameter[0] = max(min(parameter[0], most), LIMITS[index_in(settings, parameter)].low)


cdef inline void note_choices(Settings* settings, Chosen* chosen,
                              const ParametersPacket* accepted) noexcept nogil:
    """A ground that tunes the hold's continuous loop gets that loop, unless it also gives a deadband."""
    cdef unsigned int index
    cdef int i
    for i in range(accepted.count):
        index = accepted.numbers[i] - 1
        chosen.bits[index // 32] |= <uint32_t>1 << index % 32
    if is_chosen(settings, chosen, &settings.hold_frequency_radps):
        suggest(settings, chosen, &settings.hold_deadband_m, 0)
    suggest(settings, chosen, &settings.hold_budget_mps,
            1 if settings.hold_deadband_m > 0 else CONTINUOUS_HOLD_MPS)
    suggest(settings, chosen, &settings.abort_budget_mps, max(3.5, ABORT_MPS_PER_METRE * settings.keep_out_m))


cdef inline bint allow_for_misalignment(Settings* settings, const Chosen* chosen) noexcept nogil:
    """No real camera is aligned exactly. Returns True if the core had been taking it to be."""
    if settings.camera_bias_rad > 0 or is_chosen(settings, chosen, &settings.camera_bias_rad):
        return False
    settings.camera_bias_rad = USUAL_ALIGNMENT_RAD
    return True
