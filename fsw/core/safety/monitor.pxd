# The safety monitor's major cycle. It renews each hazard from its track, keeps an abort burn ready, and
# predicts whether a target would enter the keep-out sphere.

from fsw.core.guidance.requests cimport is_guided, is_planned
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport PI, Vec, load, seconds, subtract
from fsw.core.orbit.frames cimport RADIAL_RATE, frame_of
from fsw.core.safety.abort cimport AbortLimits, avoid, is_decided, review_abort
from fsw.core.safety.budget cimport DAY_S
from fsw.core.safety.clearance cimport MOST_EVALUATIONS, Clearance, predict_clearance
from fsw.core.safety.decision cimport Findings, judge
from fsw.core.safety.free_drift cimport FreeDrift, drift_state, initialise_drift
from fsw.core.safety.hazard cimport BY_BEARINGS, HAZARDS, LEAST_SLACK_MPS, MONITOR_SIGMAS, REACTION_S
from fsw.core.safety.hazard cimport Hazard, apply_pending_thrust, initialise_hazard, is_located, outage_of
from fsw.core.safety.state cimport Safety, Situation, abort_limits, is_abort_due, update_hazards
from fsw.core.safety.verification cimport note_lack
from fsw.core.tracking.solution cimport NO_TRACK, Solution, TrackStatus, chosen_first, has_small_covariance
from fsw.core.tracking.solution cimport is_drift_known, velocity_sigma
from fsw.core.tracking.target_size cimport has_size
from relnav_codec cimport *

cdef enum:
    BUDGET_BESIDE_BANK = 60  # The evaluations in a major cycle of which a Gaussian-sum bank takes most.

cdef extern from *:
    const double DRIFT_SLACK "2.0"  # Times `converged_sigma`. A larger covariance would always alarm.


cdef inline bint is_usable(const Safety* safety, const Hazard* hazard, const TrackStatus* track,
                           const Situation* now) noexcept nogil:
    """True if the track's solution should replace the hazard's trajectory. Bearings need a sound attitude.

    The camera looks at the chosen target, so the others may be long out of view, and need not be recent."""
    if (track.disputed or track.chosen and (track.stale or safety.ignores_range)
            or not has_small_covariance(track, now.settings, DRIFT_SLACK)):
        return False
    if track.on_lidar:
        return track.solution.age_s <= gyro_timeout(now.settings)
    cdef bint was_known = is_planned(now.mode) if track.chosen else (
        hazard.drift.known and hazard.number == track.number)
    cdef double slack = DRIFT_SLACK if track.chosen else 1  # Or a far target's ellipsoid bars every abort.
    return not (safety.ignores_camera or now.own.failing) and (
        was_known and not track.solution.manoeuvring
        or has_small_covariance(track, now.settings, slack)
        and is_drift_known(track.solution, now.settings, frame_of(now.chaser).rate, slack))


cdef inline bint is_closing_after_burn(const FreeDrift* before, const Solution* solution,
                                       const Situation* now) noexcept nogil:
    """True if a target that has just manoeuvred could reach the sphere within an outage. In a retreat only
    its estimate counts, without the covariance."""
    if not (before.known and solution.valid and solution.manoeuvring) or solution.disputed:
        return False
    cdef FreeDrift drift = before[0]
    cdef const double* covariance = NULL
    if now.mode != MODE_RETREAT:
        covariance = &solution.covariance[0]
    initialise_drift(&drift, now.now_ns, now.chaser, solution.state, covariance)
    return is_located(&drift, now.now_ns) and not predict_clearance(
        &drift, now.now_ns, outage_of(now.settings), now.settings.keep_out_m, MONITOR_SIGMAS).safe


cdef inline void renew_hazard(Safety* safety, Hazard* hazard, const TrackStatus* track,
                              const Situation* now) noexcept nogil:
    """No abort could be safe for all the covariance of a target that is closing, so that is left out."""
    cdef const Solution* solution = track.solution
    cdef bint usable = is_usable(safety, hazard, track, now)
    cdef double expected[6]
    hazard.closing = not (usable or track.on_lidar or safety.ignores_camera) and is_closing_after_burn(
        &hazard.drift, solution, now)
    if usable and track.on_lidar and hazard.from_lidar and now.mode == MODE_RETREAT:
        apply_pending_thrust(hazard, now.ledger, now.settings)
        drift_state(&hazard.drift, now.now_ns, expected)
        note_lack(&safety.verification,
                  subtract(load(&solution.state[RADIAL_RATE]), load(&expected[RADIAL_RATE])))
    if usable or hazard.closing:
        initialise_hazard(hazard, track, now.settings, now.chaser, now.now_ns, now.ledger, usable)


cdef inline void renew_by_bearings(Safety* safety, const Situation* now) noexcept nogil:
    """The chosen target has a second hazard, which no drift of the LIDAR's range can move. An abort must
    clear both. It replaces the first once that range has proved biased.

    Bearings of a target with a size seldom give a covariance that an abort could clear, so the estimate then
    counts without it, provided that its range differs from zero."""
    cdef TrackStatus track = now.track
    cdef Hazard* hazard = &safety.hazards[now.chosen if safety.ignores_range else BY_BEARINGS]
    track.solution = now.range_check.solution
    if safety.ignores_range:
        safety.hazards[BY_BEARINGS].drift.known = False
    if track.solution == NULL or track.disputed or now.track.solution.age_s > gyro_timeout(now.settings):
        return
    cdef bint is_precise = has_small_covariance(&track, now.settings,
                                                DRIFT_SLACK if safety.ignores_range else 1)
    if is_precise or has_size(now.settings) and now.range_check.sigma < 1 / MONITOR_SIGMAS:
        initialise_hazard(hazard, &track, now.settings, now.chaser, now.now_ns, now.ledger, is_precise)
        hazard.from_lidar = False
    elif not safety.ignores_range:
        hazard.drift.known = False


cdef inline double horizon_of(const Safety* safety, int index, const Situation* now) noexcept nogil:
    """For how many seconds a hazard must stay clear.

    It is an orbit, so that a threat is met while an abort is still cheap. Under feedback the chaser drifts
    only if the board is lost, so an outage is enough, plus a margin that grows with the trajectory's age.
    So is it while a new LIDAR estimate settles. For three outages after an abort that abort is verified, for
    the rest of its day."""
    cdef const FreeDrift* drift = &safety.hazards[index].drift
    cdef double orbit_s = 2 * PI / drift.orbit.rate, margin_s = 2 * seconds(now.now_ns - drift.epoch_ns)
    cdef double outage_s = outage_of(now.settings) + now.turn_s
    cdef bint has_settled = velocity_sigma(now.track.solution) < LEAST_SLACK_MPS
    cdef bint coasts_for_good = now.mode == MODE_RETREAT or now.mode == MODE_IDLE and has_settled
    if index != now.chosen:
        return outage_s + REACTION_S if is_guided(now.mode) else orbit_s
    if now.mode == MODE_RETREAT and seconds(now.now_ns - safety.aborted_ns) < 3 * outage_s:
        return max(DAY_S - 3 * outage_s, orbit_s)
    if now.rendezvous and is_guided(now.mode) or now.track.on_lidar and not coasts_for_good:
        return outage_s + min(margin_s, orbit_s)
    if now.mode == MODE_FAR_RANGE:  # The range is uncertain, but is being learnt faster than it can close.
        return min(orbit_s / 3 + margin_s, orbit_s)
    return orbit_s


cdef inline bint threatens(Safety* safety, int index, const Situation* now, Findings* found) noexcept nogil:
    """Judge a hazard. One that is not the chosen track's counts only if its direction is known."""
    cdef const Hazard* hazard = &safety.hazards[index]
    cdef double horizon_s = horizon_of(safety, index, now)
    cdef Clearance clearance = predict_clearance(&hazard.drift, now.now_ns, horizon_s,
                                                 now.settings.keep_out_m, MONITOR_SIGMAS)
    safety.abort.budget -= clearance.evaluations * (index != now.chosen)
    if clearance.safe and not hazard.closing:
        return False
    cdef bint located = is_located(&hazard.drift, now.now_ns)
    judge(found, RULE_KEEP_OUT if located else RULE_POSSIBLE_KEEP_OUT, located or index == now.chosen,
          outage_of(now.settings) if clearance.safe else clearance.clear_s, horizon_s)
    return located


cdef inline int next_other(Safety* safety, int chosen) noexcept nogil:
    """The other targets take turns, but one that is the threat keeps its turn."""
    cdef int _
    if safety.abort.threat != chosen and safety.hazards[safety.abort.threat].drift.known:
        return safety.abort.threat
    for _ in range(MAX_TRACKS - 1):
        safety.monitored = (safety.monitored + 1) % (MAX_TRACKS - 1)
        if safety.hazards[chosen_first(chosen, safety.monitored + 1)].drift.known:
            return chosen_first(chosen, safety.monitored + 1)
    return NO_TRACK


cdef inline void find_threat(Safety* safety, const Situation* now, Findings* found) noexcept nogil:
    """Aim the abort at the hazard that threatens, or else at the chosen one, unless an abort is due."""
    cdef bint by_chosen = safety.hazards[now.chosen].drift.known and threatens(safety, now.chosen, now, found)
    cdef int other = NO_TRACK if by_chosen else next_other(safety, now.chosen)
    if other != NO_TRACK and threatens(safety, other, now, found):
        avoid(&safety.abort, other)
    elif by_chosen or not (is_abort_due(safety, now.mode, now.firing)
                           and safety.hazards[safety.abort.threat].drift.known):
        avoid(&safety.abort, now.chosen)


cdef inline void keep_abort_ready(Safety* safety, const Situation* now) noexcept nogil:
    """Once an abort is due, the search goes on in each minor cycle instead (thrust.pxd)."""
    cdef bint due = seconds(now.now_ns - safety.reviewed_ns) >= REACTION_S or not is_decided(&safety.abort)
    cdef AbortLimits limits = abort_limits(safety, now)
    if (due and safety.hazards[safety.abort.threat].drift.known
            and not is_abort_due(safety, now.mode, now.firing)):
        safety.reviewed_ns = now.now_ns
        review_abort(&safety.abort, safety.hazards, now.chosen, now.settings, &limits, now.now_ns)


cdef inline void monitor(Safety* safety, const TrackStatus* tracks, int count, const Situation* now,
                         Findings* found) noexcept nogil:
    """A hazard that is not the chosen track's is dropped after two orbits, when it would always alarm. While
    a burn is flown or an abort is due, the trajectories are not yet those that were found safe."""
    cdef const FreeDrift* drift
    cdef int i
    safety.abort.budget = 2 * MOST_EVALUATIONS
    for i in range(count):
        renew_hazard(safety, &safety.hazards[i], &tracks[i], now)
        if tracks[i].solution.valid and tracks[i].solution.hypotheses > 2:
            safety.abort.budget = BUDGET_BESIDE_BANK
    renew_by_bearings(safety, now)
    for i in range(HAZARDS):
        drift = &safety.hazards[i].drift
        if i != now.chosen and seconds(now.now_ns - drift.epoch_ns) * drift.orbit.rate > 4 * PI:
            safety.hazards[i].drift.known = False
    update_hazards(safety, now)
    keep_abort_ready(safety, now)
    if seconds(now.now_ns - max(safety.aborted_ns, now.firing.end_ns)) > outage_of(now.settings):
        safety.verification.planned = Vec(0, 0, 0)  # Later errors are not the abort's.
    cdef bint can_burn = safety.thrust_enabled and now.hardware == CAUSE_NONE and now.own.in_control
    if not (now.firing.active or can_burn and is_abort_due(safety, now.mode, now.firing)):
        find_threat(safety, now, found)
