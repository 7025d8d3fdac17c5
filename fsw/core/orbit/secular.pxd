# The secular drift of mean elements under J2, J2², J4 and J6, and of relative elements with them.

from libc.math cimport sqrt

from fsw.core.math.elementary cimport Angle, angle_sum, sincos, square
from fsw.core.math.matrix cimport Matrix, copy, set_identity
from fsw.core.orbit.earth cimport EARTH_RADIUS, J4, J6, mean_motion
from fsw.core.orbit.elements cimport DELTA_A, DELTA_EX, DELTA_EY, DELTA_IX, DELTA_IY, DELTA_LAMBDA, Elements
from fsw.core.orbit.elements cimport add_relative_at
from fsw.core.orbit.equinoctial cimport elements_between, target_elements
from fsw.core.orbit.mean cimport Theory


cdef struct Rates:
    double anomaly
    double perigee  # From the axis in which the elements count.
    double node


cdef inline void add_zonal(Rates* rates, int degree, double size, double c, double legendre,
                           double slope) noexcept nogil:
    """An even zonal harmonic at small eccentricity, given its Legendre polynomial in c = cos i."""
    rates.anomaly += size * (degree + 1) * (2 - 0.5 * degree) * legendre
    rates.perigee += size * (0.5 * degree * (degree + 1) * legendre + c * slope)
    rates.node -= size * slope


cdef inline Rates secular_rates(const Theory* theory, const Elements* mean) noexcept nogil:
    return rates_at(theory, mean, sincos(mean.inclination).cos)


cdef inline Rates rates_at(const Theory* theory, const Elements* mean, double c) noexcept nogil:
    """Return the secular rates of the mean elements, given c = cos i."""
    cdef double n = mean_motion(mean.a)
    cdef double eta2 = 1 - mean.ex * mean.ex - mean.ey * mean.ey
    cdef double ratio = square(EARTH_RADIUS / (mean.a * eta2))
    cdef double g = theory.j2 * ratio
    cdef double c2 = c * c
    cdef Rates rates = Rates(0.75 * g * sqrt(eta2) * (3 * c2 - 1), 0.75 * g * (5 * c2 - 1), -1.5 * g * c)
    if theory.higher_rates:
        rates.anomaly += 3. / 64 * g * g * (13 + c2 * (137 * c2 - 78))
        rates.perigee += 3. / 64 * g * g * (7 + c2 * (395 * c2 - 114))
        rates.node += 3. / 8 * g * g * c * (4 - 19 * c2)
        add_zonal(&rates, 4, -3. / 8 * J4 * ratio * ratio, c,
                  (3 + c2 * (35 * c2 - 30)) / 8, c * (35 * c2 - 15) / 2)
        add_zonal(&rates, 6, 5. / 16 * J6 * ratio * ratio * ratio, c,
                  (c2 * (105 + c2 * (231 * c2 - 315)) - 5) / 16, c * (105 + c2 * (693 * c2 - 630)) / 8)
    return Rates(n + n * rates.anomaly, n * (rates.perigee + theory.sense * rates.node), n * rates.node)


cdef inline Elements drifted(const Elements* mean, Rates rates, double dt) noexcept nogil:
    cdef Angle turn = sincos(rates.perigee * dt)
    return Elements(mean.a, mean.u + (rates.anomaly + rates.perigee) * dt,
                    mean.ex * turn.cos - mean.ey * turn.sin, mean.ex * turn.sin + mean.ey * turn.cos,
                    mean.inclination, mean.node + rates.node * dt)


cdef struct Drift:
    # What the drift of any relative state over one interval shares.
    const Theory* theory
    const Elements* chaser
    Elements chaser_after
    Rates rates
    Angle tilt
    double dt


cdef inline void drift_one(const Drift* drift, const double* before, double* after) noexcept nogil:
    """Both orbits drift at their own rates. The difference holds the paper's tensor and all higher orders."""
    cdef Elements target = (target_elements(drift.chaser, before, drift.theory.sense) if drift.theory.sense
                            else add_relative_at(drift.chaser, drift.tilt, before))
    cdef Angle tilt = angle_sum(drift.tilt, sincos(target.inclination - drift.chaser.inclination))
    cdef Rates rates = rates_at(drift.theory, &target, tilt.cos)
    cdef double a = drift.chaser.a
    cdef double node = a * drift.dt * (rates.node - drift.rates.node)
    cdef double latitude = a * drift.dt * (
        (rates.anomaly - drift.rates.anomaly) + (rates.perigee - drift.rates.perigee))
    target = drifted(&target, rates, drift.dt)
    if drift.theory.sense:
        elements_between(&drift.chaser_after, &target, drift.theory.sense, after)
        after[DELTA_A], after[DELTA_LAMBDA] = before[DELTA_A], before[DELTA_LAMBDA] + latitude
        return
    after[DELTA_A] = before[DELTA_A]
    after[DELTA_LAMBDA] = before[DELTA_LAMBDA] + (latitude + node * drift.tilt.cos)
    after[DELTA_EX] = a * (target.ex - drift.chaser_after.ex)
    after[DELTA_EY] = a * (target.ey - drift.chaser_after.ey)
    after[DELTA_IX] = before[DELTA_IX]
    after[DELTA_IY] = before[DELTA_IY] + node * drift.tilt.sin


cdef inline void drift_relative(const Theory* theory, const Elements* chaser, double dt, double* relative,
                                Matrix* transition) noexcept nogil:
    """Advance relative elements. The transition matrix, unless NULL, comes from steps of one metre."""
    cdef Angle tilt = sincos(chaser.inclination)
    cdef Rates rates = rates_at(theory, chaser, tilt.cos)
    cdef Drift drift = Drift(theory, chaser, drifted(chaser, rates, dt), rates, tilt, dt)
    cdef double before[6]
    cdef double nudged[6]
    cdef double moved[6]
    cdef int i, j
    copy(relative, before, 6)
    drift_one(&drift, before, relative)
    if transition == NULL:
        return
    set_identity(transition)
    for j in range(6):
        if j == DELTA_LAMBDA or j == DELTA_IY and theory.sense == 0:  # No rate depends on these.
            continue
        copy(before, nudged, 6)
        nudged[j] += 1
        drift_one(&drift, nudged, moved)
        for i in range(6):
            transition.at[i][j] = moved[i] - relative[i]
