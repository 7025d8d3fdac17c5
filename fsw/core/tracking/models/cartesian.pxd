# Camera models whose states are the relative position and velocity in RTN, with linear or two-body dynamics.

from libc.string cimport memset

from fsw.core.math cimport Matrix, Step, copy, set_block, set_identity
from fsw.core.orbit.relative cimport Equations, integrate, linear_equations, two_body_equations
from fsw.core.tracking.model cimport Model, ReferenceOrbit


cdef inline void advance_by(Equations equations, const ReferenceOrbit* ref, double dt, double* state,
                            Step* step) noexcept nogil:
    cdef Matrix transition
    integrate(equations, ref.chaser.state, dt, state, NULL if step == NULL else &transition)
    if step != NULL:
        set_block(step, 0, &transition)


cdef inline void advance_linear(const ReferenceOrbit* ref, double dt, double* state,
                                Step* step) noexcept nogil:
    advance_by(linear_equations, ref, dt, state, step)


cdef inline void advance_two_body(const ReferenceOrbit* ref, double dt, double* state,
                                  Step* step) noexcept nogil:
    advance_by(two_body_equations, ref, dt, state, step)


cdef inline void to_relative(const ReferenceOrbit* ref, const double* state, double* relative,
                             Matrix* jacobian) noexcept nogil:
    copy(state, relative, 6)
    if jacobian != NULL:
        set_identity(jacobian)


cdef inline void from_relative(const ReferenceOrbit* ref, const double* relative,
                               double* state) noexcept nogil:
    copy(relative, state, 6)


cdef inline Model cartesian_model() noexcept nogil:
    """Return the model with linearised relative motion (Grzymisch et al., Eq. 7)."""
    cdef Model model
    memset(&model, 0, sizeof(Model))
    model.advance = advance_linear
    model.to_relative = to_relative
    model.from_relative = from_relative
    model.proportional = True
    return model


cdef inline Model two_body_model() noexcept nogil:
    """Return the model with nonlinear two-body relative motion (Lovell and Lee, section 4.2)."""
    cdef Model model = cartesian_model()
    model.advance = advance_two_body
    model.nonlinear = True
    return model
