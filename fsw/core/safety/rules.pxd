# The rules that need no prediction: each compares one measured value with its threshold. And the alarms.

from libc.math cimport sqrt

from fsw.core.guidance.requests cimport Progress, distance_beyond_swing, is_guided, is_planned
from fsw.core.health.journal cimport note_event
from fsw.core.math cimport Vec, clamp, dot, load, norm, seconds, square, subtract, unit
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.safety.abort cimport CANDIDATES
from fsw.core.safety.budget cimport DAY_S, Allowance, left_of
from fsw.core.safety.decision cimport FAILURES, Findings, judge, rules_for
from fsw.core.safety.hazard cimport MONITOR_SIGMAS, Hazard, outage_of
from fsw.core.safety.state cimport Safety, Situation, abort_limits, excess_at, flight_allowance
from fsw.core.safety.state cimport mode_allowance
from fsw.core.tracking.solution cimport RangeStatus, range_of
from relnav_codec cimport *

cdef extern from *:
    const double BIAS_SIGMAS "6.5"  # The gain's error has a long tail: it passed five in six weeks of holds.
    const double SMALL_BURN_SIGMA "0.1"  # Of a gain that rests on a few burns of centimetres a second.


cdef inline void judge_health(const Situation* now, Findings* found) noexcept nogil:
    cdef const Settings* settings = now.settings
    cdef double age_s = now.track.solution.age_s
    cdef bint measured = now.own.thrust_error_mps > 0
    judge(found, RULE_THRUST_ERROR, now.own.thrust_failed or now.track.off_course,
          now.own.thrust_error_mps if measured else 1, now.own.thrust_threshold_mps if measured else 0)
    judge(found, RULE_OWN_STATE, now.own.failing, 1, 0)
    judge(found, RULE_SENSOR_STEP, now.track.disputed, age_s,
          settings.lidar_stale_s if now.track.on_lidar else 0.5 * settings.divergence_s)
    judge(found, RULE_LIDAR_LOST, now.rendezvous and not (now.track.solution.valid and now.track.on_lidar),
          max(age_s, settings.lidar_stale_s), settings.lidar_stale_s)
    judge(found, RULE_STALE, now.track.stale, age_s,
          settings.lidar_stale_s if now.track.on_lidar else settings.camera_stale_s)


cdef inline void judge_range(const Situation* now, Findings* found) noexcept nogil:
    """The range is biased if the gain is too high by BIAS_SIGMAS, or by three where the target would then be
    on the sphere. That is harmless while the target stays beyond four radii. A range that is too short only
    wastes propellant, and is borne until it is surely less than half of the true one. The range is unchecked
    if, after time for a few excursions, the target may be inside the sphere at half of it.

    A plan and a planned orbit have no excursions, so the gain can stay uncertain and wander. There the excess
    must also be three sigmas of the gain itself."""
    cdef const RangeStatus* check = &now.range_check
    if check.solution == NULL:
        return
    cdef double growth = max(check.gain, 1.0)
    cdef double share = sqrt(square(check.sigma / growth) + square(now.settings.thrust_scale_error)
                             + is_planned(now.mode) * square(SMALL_BURN_SIGMA))
    cdef double range_m = range_of(now.track.solution), keep_out_m = now.settings.keep_out_m
    cdef double radii = range_m / keep_out_m
    cdef bint has_excursions = now.rendezvous and not is_planned(now.mode)
    cdef double most = max(1 + clamp(radii - 1 - share, MONITOR_SIGMAS * share, BIAS_SIGMAS * share),
                           radii / 4, 0 if has_excursions else 1 + MONITOR_SIGMAS * check.sigma)
    cdef double least = 0.5 - MONITOR_SIGMAS * check.sigma
    cdef double least_m = range_m / (check.gain + MONITOR_SIGMAS * share * growth)
    cdef double allowed_m = min(keep_out_m, 0.5 * range_m)
    cdef bint has_had_time = check.age_s > 2 * outage_of(now.settings)
    judge(found, RULE_RANGE_BIASED, check.gain > most, check.gain, most)
    judge(found, RULE_RANGE_BIASED, has_excursions and check.gain < least, check.gain, least)
    judge(found, RULE_RANGE_UNCHECKED, has_had_time and least_m < allowed_m, least_m, allowed_m)


cdef inline void judge_leg(const Situation* now, Findings* found) noexcept nogil:
    """A plan's own speed, and its leg's length, widen its limits. The target's size widens the corridor,
    since the estimate may wander from one end of the body to the other, and the hold's deadband is wider."""
    cdef const Progress* leg = &now.progress
    cdef const Settings* settings = now.settings
    cdef Vec position = load(now.track.solution.state)
    cdef Vec velocity = load(&now.track.solution.state[RADIAL_RATE])
    cdef double to_go = norm(subtract(leg.end, leg.reference))
    cdef double off = distance_beyond_swing(subtract(position, leg.reference), leg.swing_m)
    cdef double closing = -dot(velocity, unit(position))
    cdef double narrowest = (max(settings.corridor_m, 2 * settings.hold_deadband_m)
                             + 2 * settings.target_size_m)
    cdef double corridor = narrowest + settings.corridor_slope * (to_go + leg.planned_length)
    cdef double fastest = settings.closing_speed_mps + settings.closing_slope * to_go + leg.planned_speed
    judge(found, RULE_CORRIDOR, off > corridor, off, corridor)
    judge(found, RULE_CLOSING_SPEED, closing > fastest, closing, fastest)


cdef inline void judge_budgets(const Safety* safety, const Situation* now, Findings* found) noexcept nogil:
    cdef Allowance mode = mode_allowance(safety, now, now.mode)
    cdef Allowance flight = flight_allowance(safety, now, now.mode != MODE_RETREAT)
    cdef double asked = safety.budgets.refused
    judge(found, RULE_MODE_BUDGET, left_of(mode) <= asked, mode.spent + asked, mode.limit)
    judge(found, RULE_FLIGHT_BUDGET, left_of(flight) <= asked, flight.spent + asked, flight.limit)


cdef inline void judge_rules(Safety* safety, const Situation* now, Findings* found) noexcept nogil:
    """A sensor that has failed stays suspect until the ground commands another approach. Weak thrust too
    makes the LIDAR's range seem short, so the nearer of the two ranges is the one that is kept."""
    judge_health(now, found)
    judge_range(now, found)
    judge_budgets(safety, now, found)
    if now.progress.on_leg and now.track.on_lidar and now.track.solution.valid and not now.track.stale:
        judge_leg(now, found)
    judge(found, RULE_NO_ABORT, safety.abort.failures == CANDIDATES, safety.abort.clearance.clear_s, DAY_S)
    safety.ignores_range |= found.broken >> RULE_RANGE_BIASED & (now.range_check.gain > 1)
    safety.ignores_camera |= (now.track.disputed and not now.track.on_lidar
                              and (now.mode == MODE_RETREAT or rules_for(now.mode) & FAILURES == FAILURES))


cdef inline bint has_new_evidence(const Safety* safety, const Situation* now) noexcept nogil:
    """For another abort: a Δv that the last did not allow for, or a measurement since it ended. A camera's
    needs time to be independent."""
    cdef const Hazard* threat = &safety.hazards[safety.abort.threat]
    cdef double needed_s = 0 if threat.from_lidar or threat.closing else outage_of(now.settings)
    return ((safety.disturbed or seconds(threat.drift.epoch_ns - now.firing.end_ns) > needed_s)
            and abort_limits(safety, now).most_mps > 0)


cdef inline bint raise_alarm(Safety* safety, const Situation* now, const Findings* found,
                             int rule) noexcept nogil:
    """Send the event of a broken rule that has one, at most once in an outage. Returns True if it did."""
    cdef double value = found.values[rule]
    cdef int number = safety.hazards[safety.abort.threat].number
    if seconds(now.now_ns - safety.alarmed_ns) >= now.settings.outage_s:
        safety.alarmed &= ~(<unsigned int>1 << RULE_KEEP_OUT | <unsigned int>1 << RULE_POSSIBLE_KEEP_OUT)
    if not (found.broken & ~safety.alarmed) >> rule & 1:
        return False
    if rule == RULE_KEEP_OUT or rule == RULE_POSSIBLE_KEEP_OUT:
        safety.alarmed_ns = now.now_ns
        note_event(now.journal, EVENT_KEEP_OUT_ALARM, value)
        if number and number != now.track.number:
            note_event(now.journal, EVENT_TRACK_THREATENS, number)
    elif rule == RULE_RANGE_BIASED:
        note_event(now.journal, EVENT_RANGE_BIASED, excess_at(now, value))
    elif rule == RULE_RANGE_UNCHECKED and is_guided(now.mode):
        note_event(now.journal, EVENT_RANGE_UNCHECKED, value)
    elif rule == RULE_MODE_BUDGET or rule == RULE_FLIGHT_BUDGET:
        note_event(now.journal, EVENT_BUDGET_SPENT, found.thresholds[rule])
    else:
        return False
    safety.alarmed |= 1 << rule
    return True
