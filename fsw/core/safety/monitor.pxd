# The safety monitor's major cycle. It renews each hazard from its track, keeps an abort burn ready, and
# predicts whether a target would enter the keep-out sphere. Its findings go to `decide` in decision.pxd.

from fsw.core.guidance.requests cimport is_guided
from fsw.core.health.journal cimport note_event
from fsw.core.health.staleness cimport gyro_timeout
from fsw.core.math cimport PI, seconds
from fsw.core.orbit.frames cimport frame_of
from fsw.core.safety.abort cimport ABORT_HORIZON_S, CANDIDATES, avoid, is_decided, review_abort
from fsw.core.safety.clearance cimport Clearance, predict_clearance
from fsw.core.safety.decision cimport Findings, ModeRules, no_findings, rules_for
from fsw.core.safety.free_drift cimport FreeDrift, initialise_drift
from fsw.core.safety.hazard cimport MONITOR_SIGMAS, OUTAGE_S, REACTION_S, Hazard, initialise_hazard
from fsw.core.safety.hazard cimport is_located
from fsw.core.safety.range_check cimport check_range, proven_bias
from fsw.core.safety.state cimport Safety, Situation, failure_of, is_abort_due, update_hazards
from fsw.core.tracking.solution cimport NO_TRACK, Solution, TrackStatus, chosen_first, has_small_covariance
from fsw.core.tracking.solution cimport is_drift_known
from relnav_codec cimport *

cdef enum:
    REVIEW_S = 60  # The period at which a safe abort candidate is tested again.
    CONFIRMATION_S = 1800  # For so long after an abort burn, the whole day ahead is predicted.
    PAUSE_S = 60  # The least time between two abort burns,
    UNSAFE_PAUSE_S = 900  # and the same if no candidate has been shown to be safe.
    ALARM_S = 600  # The least time between two alarms.
    SEARCH_BUDGET = 300  # The evaluations in a major cycle,
    BUDGET_BESIDE_BANK = 60  # and the same while a Gaussian-sum bank takes most of the cycle.

cdef extern from *:
    # Times `converged_sigma`. A larger covariance would always raise the alarm.
    const double DRIFT_SLACK "2.0"
    const double OLDEST_OTHER_RAD "12.6"  # So would another target's trajectory after two orbits.


cdef inline bint is_usable(const Safety* safety, const Hazard* hazard, const TrackStatus* track,
                           const Situation* now) noexcept nogil:
    """True if the track's solution should replace the hazard's trajectory.

    The camera looks at the chosen target, so the others may be long out of view, and need not be recent."""
    if track.disputed or track.chosen and track.stale or not has_small_covariance(track, now.settings,
                                                                                  DRIFT_SLACK):
        return False
    if track.on_lidar:
        return track.solution.age_s <= gyro_timeout(now.settings)
    cdef bint was_known = now.mode == MODE_APPROACH if track.chosen else (
        hazard.drift.known and hazard.number == track.number)
    return not safety.ignores_camera and (was_known and not track.solution.manoeuvring or is_drift_known(
        track.solution, now.settings, frame_of(now.chaser).rate, DRIFT_SLACK))


cdef inline bint is_closing_after_burn(const FreeDrift* before, const Solution* solution,
                                       const Situation* now) noexcept nogil:
    """True if a target that has just manoeuvred could reach the sphere within an outage. In a retreat only
    its estimate counts, without the covariance, or the aborts would never end."""
    if not (before.known and solution.valid and solution.manoeuvring) or solution.disputed:
        return False
    cdef const double* covariance = NULL
    if now.mode != MODE_RETREAT:
        covariance = &solution.covariance[0]
    cdef FreeDrift drift = before[0]
    initialise_drift(&drift, now.now_ns, now.chaser, solution.state, covariance)
    return is_located(&drift, now.now_ns) and not predict_clearance(
        &drift, now.now_ns, OUTAGE_S + REACTION_S, now.settings.keep_out_m, MONITOR_SIGMAS).safe


cdef inline void renew_hazard(Safety* safety, Hazard* hazard, const TrackStatus* track,
                              const Situation* now) noexcept nogil:
    cdef const Solution* solution = track.solution
    cdef bint usable = is_usable(safety, hazard, track, now)
    hazard.closing = not (usable or track.on_lidar or safety.ignores_camera) and is_closing_after_burn(
        &hazard.drift, solution, now)
    if usable:
        initialise_hazard(hazard, track, now.settings, now.chaser, now.now_ns, now.ledger,
                          solution.covariance)
        if track.on_lidar and now.mode == MODE_FINAL_APPROACH:
            check_range(&safety.range_check, solution, now.settings, now.chaser, now.ledger)
    elif hazard.closing:  # No abort could be safe for all of so large a covariance, so it is left out.
        initialise_hazard(hazard, track, now.settings, now.chaser, now.now_ns, now.ledger, NULL)
    elif (not track.chosen
          and seconds(now.now_ns - hazard.drift.epoch_ns) * hazard.drift.orbit.rate > OLDEST_OTHER_RAD):
        hazard.drift.known = False


cdef inline double horizon_of(const Safety* safety, int index, const Situation* now) noexcept nogil:
    """For how many seconds a hazard must stay clear.

    It is an orbit, so that a threat is met while an abort is still cheap. Under feedback the chaser drifts
    only if the board is lost, so an outage is enough, plus a margin that grows with the trajectory's age."""
    cdef const FreeDrift* drift = &safety.hazards[index].drift
    cdef double orbit_s = 2 * PI / drift.orbit.rate, margin_s = 2 * seconds(now.now_ns - drift.epoch_ns)
    if index != now.chosen:
        return OUTAGE_S + REACTION_S + REVIEW_S if is_guided(now.mode) else orbit_s
    if now.mode == MODE_RETREAT and seconds(now.now_ns - safety.aborted_ns) < CONFIRMATION_S:
        return ABORT_HORIZON_S - CONFIRMATION_S
    cdef bint needs_lidar = now.rendezvous and is_guided(now.mode)  # Its loss is itself a cause to retreat.
    if needs_lidar or now.mode != MODE_IDLE and now.mode != MODE_RETREAT and now.track.on_lidar:
        return OUTAGE_S + REACTION_S + min(margin_s, orbit_s)
    if now.mode == MODE_FAR_RANGE:  # The range is uncertain, but is being learnt faster than it can close.
        return min(orbit_s / 3 + margin_s, orbit_s)
    return orbit_s


cdef inline void raise_alarm(Safety* safety, int index, const Situation* now, double clear_s) noexcept nogil:
    if safety.alarmed_ns == 0 or seconds(now.now_ns - safety.alarmed_ns) >= ALARM_S:
        safety.alarmed_ns = now.now_ns
        note_event(now.journal, EVENT_KEEP_OUT_ALARM, clear_s)
        if index != now.chosen and safety.hazards[index].number:
            note_event(now.journal, EVENT_TRACK_THREATENS, safety.hazards[index].number)


cdef inline bint monitor_hazard(Safety* safety, int index, const Situation* now) noexcept nogil:
    """Predict its clearance. If it is unsafe, raise the alarm and return True."""
    cdef Clearance clearance = predict_clearance(&safety.hazards[index].drift, now.now_ns,
                                                 horizon_of(safety, index,
                                                            now), now.settings.keep_out_m, MONITOR_SIGMAS)
    safety.abort.budget -= clearance.evaluations * (index != now.chosen)
    if not clearance.safe:
        raise_alarm(safety, index, now, clearance.clear_s)
    return not clearance.safe


cdef inline int monitor_another(Safety* safety, const Situation* now) noexcept nogil:
    """Check one of the other targets, in turn, or the same one for as long as it is the threat. Returns its
    index if it threatens, and else NO_TRACK."""
    cdef const Hazard* hazard
    cdef int index, _
    for _ in range(MAX_TRACKS - 1):
        safety.monitored = (safety.monitored + 1) % (MAX_TRACKS - 1)
        if safety.abort.threat != now.chosen:
            safety.monitored = chosen_first(now.chosen, safety.abort.threat) - 1
        index = chosen_first(now.chosen, safety.monitored + 1)
        hazard = &safety.hazards[index]
        if hazard.closing:
            raise_alarm(safety, index, now, OUTAGE_S + REACTION_S)
            return index
        if hazard.drift.known:
            return index if is_located(&hazard.drift, now.now_ns) and monitor_hazard(safety, index,
                                                                                     now) else NO_TRACK
    return NO_TRACK


cdef inline bint find_threat(Safety* safety, const Situation* now) noexcept nogil:
    """Aim the abort at the hazard that threatens, and return True, or else at the chosen one."""
    cdef const FreeDrift* chosen = &safety.hazards[now.chosen].drift
    cdef bint by_chosen = chosen.known and monitor_hazard(safety, now.chosen, now)
    cdef int other = NO_TRACK
    # One that cannot be avoided must not hide the rest.
    if not (by_chosen and is_located(chosen, now.now_ns)):
        other = monitor_another(safety, now)
    if other != NO_TRACK:
        avoid(&safety.abort, other)
    elif by_chosen or not (is_abort_due(safety, now.mode, now.firing)
                           and safety.hazards[safety.abort.threat].drift.known):
        avoid(&safety.abort, now.chosen)
    return by_chosen or other != NO_TRACK


cdef inline void keep_abort_ready(Safety* safety, const Situation* now) noexcept nogil:
    """Once an abort is due, the search goes on in each minor cycle instead (thrust.pxd)."""
    cdef bint due = seconds(now.now_ns - safety.reviewed_ns) >= REVIEW_S or not is_decided(&safety.abort)
    if due and safety.hazards[safety.abort.threat].drift.known and not is_abort_due(safety, now.mode,
                                                                                    now.firing):
        safety.reviewed_ns = now.now_ns
        review_abort(&safety.abort, safety.hazards, now.chosen, now.settings, now.now_ns)


cdef inline Findings monitor(Safety* safety, const TrackStatus* tracks, int count,
                             const Situation* now) noexcept nogil:
    cdef ModeRules rules = rules_for(now.mode)
    cdef Findings found = no_findings()
    cdef int i
    safety.abort.budget = SEARCH_BUDGET
    for i in range(count):
        renew_hazard(safety, &safety.hazards[i], &tracks[i], now)
        if tracks[i].solution.valid and tracks[i].solution.hypotheses > 2:
            safety.abort.budget = BUDGET_BESIDE_BANK
    safety.ignores_camera |= rules.leaves_on_failure and now.track.disputed and not now.track.on_lidar
    cdef double bias = proven_bias(&safety.range_check, now.settings) if rules.needs_abort else 0
    found.range_biased = bias > 0 and safety.thrust_enabled
    if found.range_biased:
        note_event(now.journal, EVENT_RANGE_BIASED, bias)
    update_hazards(safety, now)
    keep_abort_ready(safety, now)
    # In the middle of a burn the trajectories are not yet those for which the burn was found safe.
    found.threatened = not now.firing.active and find_threat(safety, now)
    found.threat_located = found.threatened and is_located(&safety.hazards[safety.abort.threat].drift,
                                                           now.now_ns)
    found.failure, found.target_closing = failure_of(now), safety.hazards[now.chosen].closing
    found.no_safe_abort, found.stale = safety.abort.failures == CANDIDATES, now.track.stale
    found.lidar_lost = now.rendezvous and not (now.track.solution.valid and now.track.on_lidar)
    found.may_abort_again = seconds(now.now_ns - safety.aborted_ns) >= (
        PAUSE_S if safety.abort.clearance.safe else UNSAFE_PAUSE_S)
    return found
