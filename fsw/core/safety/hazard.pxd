# A hazard: the free-drift trajectory of one track's target, kept up to date from the Δv ledger.
#
# Applying an impulse is dear, so commanded thrust is left pending until the trajectory is next needed.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fsw.core.math cimport norm, seconds, square
from fsw.core.orbit.earth cimport Atmosphere, State, drag, period_ratio
from fsw.core.own.ledger cimport SHORTFALL, Ledger, LedgerEntry, Total, mark_of, thrust_since
from fsw.core.safety.clearance cimport distance_bound
from fsw.core.safety.free_drift cimport FreeDrift, add_burn, execution_sigma, initialise_drift
from fsw.core.tracking.solution cimport Solution, TrackStatus, range_of
from relnav_codec cimport MAX_TRACKS, Settings

cdef enum:
    REACTION_S = 60  # After an outage the board needs this long to restart and to abort.
    # The index of the chosen target's second hazard, which has no LIDAR range in it.
    BY_BEARINGS = MAX_TRACKS
    HAZARDS = MAX_TRACKS + 1

cdef extern from *:
    const double MONITOR_SIGMAS "3.0"  # The size of the error ellipsoid that must stay outside the sphere.
    const double SUNLIGHT_SIGMA_MPS2 "1.5e-8"  # On a high orbit it is treated as drag, which overstates it.
    const double LEAST_SLACK_MPS "0.01"  # A LIDAR filter's own error of velocity.


cdef struct Hazard:
    int number  # Of the track that it came from.
    bint closing  # The target has manoeuvred, and may reach the sphere before its estimate has settled.
    bint from_lidar
    FreeDrift drift
    Total included  # The ledger's mark. Thrust after it is pending.
    double applied  # The size of all the thrust that has been applied since the trajectory was initialised.


cdef inline double outage_of(const Settings* settings) noexcept nogil:
    """From a loss of the board until it could abort."""
    return settings.outage_s + REACTION_S


cdef inline void set_disturbances(FreeDrift* drift, const Settings* settings, State chaser,
                                  double estimated_drag, bint on_lidar) noexcept nogil:
    """The trajectory has no drag, so the drag that is known is covered by its uncertainty instead. A high
    orbit has none, and what a filter takes for it there is an error of thrust."""
    cdef Atmosphere atmosphere = Atmosphere(settings.density_kgpm3, settings.scale_height_m)
    cdef double ballistic = settings.target_drag_m2pkg - settings.chaser_drag_m2pkg
    cdef double known_drag = norm(drag(chaser, ballistic, atmosphere)) + fabs(estimated_drag)
    drift.drag_sigma = settings.drag_sigma_mps2 + (
        SUNLIGHT_SIGMA_MPS2 if period_ratio(drift.orbit.rate) > 1 else known_drag / MONITOR_SIGMAS)
    drift.noise = settings.in_plane_noise if on_lidar else 0


cdef inline void initialise_hazard(Hazard* hazard, const TrackStatus* track, const Settings* settings,
                                   State chaser, int64_t now_ns, const Ledger* ledger,
                                   bint with_covariance) noexcept nogil:
    cdef const double* covariance = NULL
    if with_covariance:
        covariance = &track.solution.covariance[0]
    initialise_drift(&hazard.drift, now_ns, chaser, track.solution.state, covariance)
    set_disturbances(&hazard.drift, settings, chaser, track.solution.drag_mps2, track.on_lidar)
    hazard.number, hazard.from_lidar = track.number, track.on_lidar
    hazard.included, hazard.applied = mark_of(&ledger.commanded, now_ns), 0


cdef inline bint is_located(const FreeDrift* drift, int64_t now_ns) noexcept nogil:
    """True if the chaser is outside the 1σ ellipsoid. If it is inside, no direction is known to lead away."""
    return distance_bound(drift, seconds(now_ns - drift.epoch_ns), 1) > 0


cdef inline double thrust_slack(const Solution* solution, const Settings* settings) noexcept nogil:
    """The Δv that feedback may spend between two checks of safety, or between two checkpoints. In an
    outage it would move the chaser by a tenth of its clearance."""
    return max(0.1 * (range_of(solution) - settings.keep_out_m) / outage_of(settings), LEAST_SLACK_MPS)


cdef inline void apply_pending_thrust(Hazard* hazard, const Ledger* ledger,
                                      const Settings* settings) noexcept nogil:
    """A thruster errs the same way throughout, so the variance is that of all the thrust applied so far."""
    if not (hazard.drift.known and ledger.commanded.spent > hazard.included.spent):
        return
    cdef LedgerEntry pending = thrust_since(&ledger.commanded, &hazard.included)
    cdef double before = hazard.applied
    hazard.included, hazard.applied = ledger.commanded, before + norm(pending.delta_v)
    add_burn(&hazard.drift, pending.time_ns, pending.delta_v,
             square(execution_sigma(settings, hazard.applied)) - square(execution_sigma(settings, before)))


cdef inline bint apply_entry(Hazard* hazard, const LedgerEntry* entry) noexcept nogil:
    """A trajectory that the LIDAR has given since a burn shows its shortfall already. Returns True if
    the entry was applied."""
    cdef bint seen = entry.kind == SHORTFALL and hazard.from_lidar and hazard.drift.epoch_ns > entry.time_ns
    if hazard.drift.known and not seen:
        add_burn(&hazard.drift, entry.time_ns, entry.delta_v, entry.variance)
    return hazard.drift.known and not seen
