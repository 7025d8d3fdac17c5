# The check of thrust against GNSS: whether the chaser's velocity has changed as the ledger says it should.
#
# Each fix's velocity is compared with the one predicted from the fix before, which includes the commanded
# thrust. These residuals are summed with a fading memory, and the noise of all but the last fix cancels in
# the sum. So one test finds a burn that fell short, a stray push and a thruster that is stuck on.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from fsw.core.math cimport Vec, add_scaled, dot, nanoseconds, norm, scale, seconds, square, subtract
from fsw.core.orbit.earth cimport State
from fsw.core.own.ledger cimport Ledger, Total
from fsw.core.own.orbit cimport FIX_SIGMA_M

cdef enum:
    LONGEST_FIX_GAP_S = 90  # Over this, gravity beyond J2 adds less to a residual than the noise does.
    NOISE_MEMORY = 64  # In fixes.
    FEWEST_FIXES = 16  # Nothing is judged until so many have measured the noise.
    # The threshold for an error that fits a burn or that the LIDAR confirms, for one that is too sudden to be
    # gravity, and for any other.
    LIKELY_SIGMAS = 4
    SUDDEN_SIGMAS = 5
    ERROR_SIGMAS = 7
    RESIDUAL_MEMORY_S = 300  # The weakest vehicle, of 1e-3 m/s², passes the first in this time.
    EPISODE_S = 120
    SUDDEN_S = 30  # A LIDAR may take this long to see a push.

cdef extern from *:
    const double FAILED_SHARE "0.25"  # Of the commanded Δv: five sigmas of a coarse thruster.
    const double UNMODELLED_MPS2 "1.3e-4"  # Gravity beyond J2 at 400 km, rms.


cdef struct ThrustCheck:
    bint failed  # It stays set until the ground commands another approach.
    Total opened  # The ledger's total at the last fix.
    Vec residuals  # This and the next two are the fading sums, in inertial axes.
    Vec commanded
    Vec displacement  # Of the residuals of position, which thrust hardly changes.
    int64_t quiet_ns  # When the sum was last within its noise.
    # A receiver whose position is wrong predicts a wrong gravity, and so shows thrust for ever. It is suspect
    # once its position has moved, or if it shows thrust that nobody commanded beyond one episode.
    bint suspect
    int64_t episode_end_ns  # Zero before the first.
    bint pushed  # Its first error was far more than the commanded thrust, so it was no shortfall.
    double error_mps  # The last error that was found, and its threshold.
    double threshold_mps
    int fixes
    double variance  # Of a residual, on each axis.


cdef struct ThrustError:
    Vec delta_v  # What was delivered less what was commanded, in inertial axes. It is zero if none was found.
    int64_t time_ns
    double variance
    double threshold
    bint is_shortfall  # It is a part of the commanded thrust.


cdef inline double noise_of(const ThrustCheck* check) noexcept nogil:
    return sqrt(0.5 * check.variance + square(UNMODELLED_MPS2 * RESIDUAL_MEMORY_S))


cdef inline void clear_sums(ThrustCheck* check, int64_t time_ns) noexcept nogil:
    check.residuals = check.commanded = check.displacement = Vec(0, 0, 0)
    check.quiet_ns = time_ns


cdef inline bint shows_across(const ThrustCheck* check, double burn_mps, double gap_s) noexcept nogil:
    """True if a burn made in a long gap between fixes can be judged, since the threshold for its shortfall
    stands clear of the gravity that is not modelled. A dead link loses both the fixes and the burn."""
    cdef double least = LIKELY_SIGMAS * noise_of(check)
    return burn_mps > least and max(least, FAILED_SHARE * burn_mps) > LIKELY_SIGMAS * UNMODELLED_MPS2 * gap_s


cdef inline void add_residual(ThrustCheck* check, const Ledger* ledger, int64_t time_ns, double gap_s,
                              State residual, bint jumped) noexcept nogil:
    """A fix has `jumped` if those before it were rejected."""
    cdef double kept = RESIDUAL_MEMORY_S / (RESIDUAL_MEMORY_S + gap_s)
    cdef Vec burn = subtract(ledger.commanded.inertial, check.opened.inertial)
    check.commanded = add_scaled(burn, kept, check.commanded)
    check.residuals = add_scaled(residual.velocity, kept, check.residuals)
    check.displacement = add_scaled(residual.position, kept, check.displacement)
    check.opened = ledger.commanded
    cdef bint moved = norm(check.displacement) > FIX_SIGMA_M + gap_s * norm(check.residuals)
    check.suspect |= moved and check.fixes >= FEWEST_FIXES and (jumped or gap_s <= LONGEST_FIX_GAP_S)
    if moved or (gap_s > LONGEST_FIX_GAP_S and not shows_across(check, norm(burn), gap_s)):
        clear_sums(check, time_ns)
    elif check.fixes < FEWEST_FIXES or norm(check.residuals) < 0.5 * LIKELY_SIGMAS * noise_of(check):
        check.fixes, check.quiet_ns = min(check.fixes + 1, <int>NOISE_MEMORY), time_ns
        check.variance += (dot(residual.velocity, residual.velocity) / 3 - check.variance) / check.fixes


cdef inline bint is_pushed(const ThrustCheck* check, int64_t now_ns) noexcept nogil:
    """A push that goes on against the abort looks like a shortfall, and must not be taken for one."""
    return check.pushed and now_ns < check.episode_end_ns


cdef inline ThrustError thrust_error(const ThrustCheck* check, int64_t fix_ns, bint confirmed) noexcept nogil:
    """A shortfall takes some of each thruster's part, so it lies in the ball with the command as diameter."""
    cdef double noise = noise_of(check), size = norm(check.residuals), commanded = norm(check.commanded)
    cdef bint is_short = commanded > LIKELY_SIGMAS * noise and norm(
        add_scaled(check.residuals, 0.5, check.commanded)) < 0.5 * commanded + 2 * noise
    cdef bint is_sudden = seconds(fix_ns - check.quiet_ns) <= SUDDEN_S
    cdef int sigmas = LIKELY_SIGMAS if is_short or confirmed else SUDDEN_SIGMAS if is_sudden else ERROR_SIGMAS
    cdef double threshold = max(sigmas * noise, FAILED_SHARE * commanded)
    return ThrustError(scale(check.fixes >= FEWEST_FIXES and size > threshold, check.residuals),
                       fix_ns - nanoseconds(0.5 * seconds(fix_ns - check.quiet_ns)), square(noise), threshold,
                       is_short and not is_pushed(check, fix_ns))


cdef inline bint is_first_episode(const ThrustCheck* check, int64_t now_ns) noexcept nogil:
    return check.episode_end_ns == 0 or now_ns < check.episode_end_ns


cdef inline bint is_believed_alone(const ThrustCheck* check, bint has_lidar, int64_t now_ns) noexcept nogil:
    """For an error that no LIDAR has confirmed. One that is running would have, unless the error is
    sudden."""
    cdef bint is_sudden = seconds(now_ns - check.quiet_ns) <= SUDDEN_S
    return not check.suspect and (is_sudden or not has_lidar)


cdef inline void note_failure(ThrustCheck* check, const ThrustError* error, int64_t now_ns) noexcept nogil:
    check.pushed |= not check.episode_end_ns and norm(error.delta_v) > 3 * norm(check.commanded)
    check.error_mps, check.threshold_mps = norm(error.delta_v), error.threshold
    check.failed, check.episode_end_ns = True, check.episode_end_ns or now_ns + nanoseconds(EPISODE_S)


cdef inline void trust_thrust(ThrustCheck* check) noexcept nogil:
    check.failed = check.suspect = check.pushed = False
    check.episode_end_ns, check.error_mps = 0, 0
