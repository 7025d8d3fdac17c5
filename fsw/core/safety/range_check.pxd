# A check of the LIDAR's range against the dynamics. It finds a bias that was there from the first sample.
#
# A range that is too long by b displaces the estimate by b u, where u is the line of sight. Off the V-bar,
# gravity at that false position differs from gravity at the true one. So the change of estimated velocity
# that gravity and thrust do not explain is summed over windows, and fitted by least squares to b and to a
# scale error of the thrust, on the radial and the cross-track axis.

from libc.stdint cimport int64_t

from fsw.core.math cimport Vec, add, add_scaled, column_start, dot, load, norm, scale, seconds, square
from fsw.core.math cimport subtract
from fsw.core.orbit.earth cimport State
from fsw.core.orbit.frames cimport CROSS_RATE, RADIAL_RATE, frame_of
from fsw.core.orbit.relative cimport free_acceleration
from fsw.core.own.ledger cimport Ledger, LedgerEntry
from fsw.core.tracking.solution cimport Solution
from relnav_codec cimport Settings

cdef enum:
    WINDOW_S = 400  # Longer than the LIDAR filter remembers, so that windows are independent.

cdef extern from *:
    const double GRADIENT_ERROR "4e-3"  # J2's share of the gravity gradient.
    const double SIGNAL_SIGMAS "5.0"
    const double BIAS_SIGMAS "4.0"
    # A bias under this share of the gap between hold and sphere is ignored,
    const double HARMLESS_SHARE "0.4"
    const double HARMLESS_BIAS_M "10.0"  # and so is one under this.


cdef struct Fit:
    # Weighted sums of products of b's effect (h), the thrust (g) and the unexplained velocity (y).
    double hh, hg, gg, hy, gy


cdef struct RangeCheck:
    int64_t opened_ns  # Zero while no window is open.
    int64_t time_ns
    Vec unexplained  # The change of velocity in this window, less that due to gravity.
    Vec bias_effect  # What a bias of one metre would add to that.
    Vec thrust_before  # The ledger's total when the window opened.
    Vec opening_variance  # Of the velocity.
    Fit radial
    Fit cross


cdef inline void add_window(Fit* fit, double h, double g, double y, double variance,
                            double distance) noexcept nogil:
    """The estimate's noise is in both h and y, so a window in which h is mostly noise would mimic a bias."""
    if square(h * distance) < square(SIGNAL_SIGMAS) * variance:
        return
    fit.hh += h * h / variance
    fit.hg += h * g / variance
    fit.gg += g * g / variance
    fit.hy += h * y / variance
    fit.gy += g * y / variance


cdef inline Vec velocity_variance(const Solution* solution) noexcept nogil:
    return Vec(solution.covariance[column_start(RADIAL_RATE) + RADIAL_RATE], 0,
               solution.covariance[column_start(CROSS_RATE) + CROSS_RATE])


cdef inline void weigh_window(RangeCheck* check, const Solution* solution, const Settings* settings,
                              double rate, Vec g) noexcept nogil:
    cdef Vec y = add(check.unexplained, g), h = check.bias_effect
    cdef double span = seconds(check.time_ns - check.opened_ns), distance = norm(load(solution.state))
    cdef double variance = square(GRADIENT_ERROR * square(rate) * distance * span) + square(
        settings.thrust_pointing_error_rad * norm(g))
    cdef Vec ends = add(check.opening_variance, velocity_variance(solution))
    add_window(&check.radial, h.x, g.x, y.x, variance + ends.x + square(settings.in_plane_noise) * span,
               distance)
    add_window(&check.cross, h.z, g.z, y.z, variance + ends.z + square(settings.cross_noise) * span, distance)


cdef inline void check_range(RangeCheck* check, const Solution* solution, const Settings* settings,
                             State chaser, const Ledger* ledger) noexcept nogil:
    """Take in each usable solution of the final approach. A gap in them discards the open window."""
    cdef Vec position = load(solution.state), velocity = load(&solution.state[RADIAL_RATE])
    cdef Vec sight = scale(1 / norm(position), position)
    cdef Vec turn = scale(1 / norm(position), add_scaled(velocity, -dot(velocity, sight), sight))
    cdef double rate = frame_of(chaser).rate, dt = seconds(solution.time_ns - check.time_ns)
    cdef Vec gravity = free_acceleration(chaser, rate, position, velocity)
    cdef Vec pull = free_acceleration(chaser, rate, sight, turn)
    check.time_ns = solution.time_ns
    if check.opened_ns and dt < 1.5 * settings.major_cycles * settings.minor_period_s:
        check.unexplained = add_scaled(check.unexplained, -dt, gravity)
        check.bias_effect = add_scaled(check.bias_effect, -dt, pull)
        if seconds(check.time_ns - check.opened_ns) < WINDOW_S:
            return
        check.unexplained = add(check.unexplained, add_scaled(velocity, 0.5 * dt, gravity))
        check.bias_effect = add(check.bias_effect, add_scaled(turn, 0.5 * dt, pull))
        weigh_window(check, solution, settings, rate, subtract(ledger.commanded.delta_v, check.thrust_before))
    dt = settings.major_cycles * settings.minor_period_s  # The trapezoid rule halves the ends.
    check.opened_ns, check.thrust_before = solution.time_ns, ledger.commanded.delta_v
    check.opening_variance = velocity_variance(solution)
    check.unexplained = subtract(scale(-0.5 * dt, gravity), velocity)
    check.bias_effect = subtract(scale(-0.5 * dt, pull), turn)


cdef inline void allow_for_entry(RangeCheck* check, const LedgerEntry* entry) noexcept nogil:
    check.thrust_before = subtract(check.thrust_before, entry.delta_v)
    check.opening_variance = add_scaled(check.opening_variance, entry.variance, Vec(1, 1, 1))


cdef inline double proven_bias(const RangeCheck* check, const Settings* settings) noexcept nogil:
    """Returns by how much the range is too long, if that is both significant and harmful, and else zero."""
    cdef double information = 0, evidence = 0, share
    cdef const Fit* fit
    cdef int axis
    for axis in range(2):
        fit = &check.cross if axis else &check.radial
        share = square(settings.thrust_scale_error) / (1 + square(settings.thrust_scale_error) * fit.gg)
        information += fit.hh - share * square(fit.hg)
        evidence += fit.hy - share * fit.hg * fit.gy
    cdef double margin = settings.hold_range_m - settings.keep_out_m
    cdef double harmless = max(HARMLESS_SHARE * margin, HARMLESS_BIAS_M)
    if evidence > harmless * information > 0 and square(evidence) > square(BIAS_SIGMAS) * information:
        return evidence / information
    return 0
