# A track: all that is known of one target. It has a camera filter and a LIDAR filter, and the one that gives
# the solution is said to lead. Only the chosen track can use its LIDAR filter.

from libc.stdint cimport int64_t

from fsw.core.health.divergence cimport is_settled
from fsw.core.health.journal cimport note_event, note_sample
from fsw.core.health.staleness cimport is_stale
from fsw.core.math cimport Factors, Vec, add_scaled, clear, copy, factorise, load, norm, scale, seconds
from fsw.core.math cimport store, subtract
from fsw.core.orbit.earth cimport MAX_COAST_S, period_ratio
from fsw.core.orbit.frames cimport RADIAL_RATE
from fsw.core.own.attitude cimport Attitude, has_attitude
from fsw.core.own.ledger cimport ACCUMULATED, FLOWN, LedgerEntry, unrecorded_burn
from fsw.core.samples.screening cimport gate_for
from fsw.core.tracking.camera.filter cimport apply_bearing, apply_impulse, finish_cycle
from fsw.core.tracking.camera.start cimport start_from_state
from fsw.core.tracking.camera.workspace cimport CameraFilter, Workspace, end_probation, is_running, stop
from fsw.core.tracking.context cimport Context
from fsw.core.tracking.impulses cimport Impulses, is_news
from fsw.core.tracking.lidar.filter cimport LidarFilter, describe_lidar, drag_of, is_joined, relative_at
from fsw.core.tracking.lidar.filter cimport seed_lidar, stop_lidar
from fsw.core.tracking.observations cimport Impulse, Observation, Observations
from fsw.core.tracking.solution cimport FARTHEST_TARGET_M, THRUST_SLACK, Geometry, Solution, TrackStatus
from fsw.core.tracking.solution cimport add_spread, extrapolate, is_converged, range_of
from relnav_codec cimport *

cdef enum:
    OLDEST_LIDAR_SEED_S = 600
    CAMERA_MISSES = 3  # After so many rejected bearings in a row, the estimate itself is suspect.


cdef struct FirstState:
    # A state to start a filter from. It waits for the chaser's orbit and, for a LIDAR, its attitude.
    bint waiting
    int64_t time_ns
    double state[6]
    double covariance[21]


cdef struct Track:
    int number  # From 1, once it has been confirmed in the spots. Zero before that.
    double missed_s  # For how long it has been in view and unseen.
    int64_t facing_ns  # By when the sensors will face the target again, after a turn to burn.
    Solution solution
    bint handed_over  # The LIDAR filter has taken over from the camera's.
    LidarFilter lidar
    double thrust_error  # Of scale, as the last handover has shown it, until actuation takes it.
    unsigned int entries_read  # How many of the ledger's entries the solution includes.
    # It ends the part that minor cycles use, so that the checksum can leave out its room.
    Observations waiting
    # Only major cycles, commands and the check of a burn touch what follows.
    FirstState first
    CameraFilter camera  # It comes last, so that the checksum can leave out a closed bank.


cdef inline bint lidar_leads(const Track* track, const Settings* settings) noexcept nogil:
    return <int>settings.filter == FILTER_LIDAR or track.handed_over


cdef inline bint is_lidar_stale(const Track* track, const Settings* settings, int64_t now_ns) noexcept nogil:
    """Its age does not count while the vehicle looks away to burn, for as long as a camera may be blind."""
    cdef int64_t fused_ns = track.lidar.monitor.fused_ns
    return (is_stale(settings, SENSOR_LIDAR, seconds(now_ns - max(fused_ns, track.facing_ns)))
            or track.facing_ns > fused_ns and is_stale(settings, SENSOR_CAMERA, seconds(now_ns - fused_ns)))


cdef inline void excuse_silence(Track* track, int64_t until_ns) noexcept nogil:
    """No measurement is to be expected before then, because of a burn. So the track is not dropped, and the
    LIDAR filter keeps the lead: a camera filter that took over in the middle would get a part of it twice."""
    track.facing_ns = max(track.facing_ns, until_ns)


cdef inline void trust_lidar(LidarFilter* lidar) noexcept nogil:
    lidar.jumped = lidar.off_course = False
    lidar.retry_ns = 0


cdef inline void restart_track(Track* track, Attitude* attitude, const Settings* settings) noexcept nogil:
    stop(&track.camera)
    stop_lidar(attitude, settings)
    track.solution.valid = track.handed_over = False
    trust_lidar(&track.lidar)


cdef inline void offer_first_state(Track* track, int64_t time_ns, const double* state,
                                   const double* covariance) noexcept nogil:
    """The next major cycle starts a filter from it, unless the covariance is not positive definite."""
    cdef Factors factors
    if not factorise(covariance, 6, &factors):
        return
    track.first.waiting, track.first.time_ns = True, time_ns
    copy(state, track.first.state, 6)
    copy(covariance, track.first.covariance, 21)


cdef inline void use_first_state(Track* track, Attitude* attitude, const Context* context,
                                 Workspace* work) noexcept nogil:
    cdef FirstState* first = &track.first
    cdef double age = seconds(context.now_ns - first.time_ns)
    cdef bint for_lidar = <int>context.settings.filter == FILTER_LIDAR
    if not first.waiting or age < 0 or (for_lidar and not has_attitude(attitude)):
        return
    first.waiting = False
    if for_lidar and age <= OLDEST_LIDAR_SEED_S:
        seed_lidar(&track.lidar, attitude, context, first.time_ns, first.state, first.covariance)
    elif not for_lidar and age <= MAX_COAST_S:
        start_from_state(work, first.time_ns, first.state, first.covariance)


cdef inline void apply_observations(const Track* track, bint chosen, const Impulses* impulses,
                                    Workspace* work) noexcept nogil:
    """Give the camera filter its bearings and the chaser's impulses, in the order of their times."""
    cdef const Observation* seen
    cdef const LedgerEntry* entry
    cdef int bearings = 0, applied = 0, _
    for _ in range(track.waiting.count + impulses.count):
        seen = &track.waiting.entries[bearings]
        entry = &impulses.entries[applied]
        if bearings == track.waiting.count or applied < impulses.count and entry.time_ns <= seen.time_ns:
            applied += 1
            if is_news(entry, chosen):
                apply_impulse(work, entry.time_ns,
                              Impulse(entry.delta_v, entry.variance, entry.kind in (FLOWN, ACCUMULATED)))
            continue
        bearings += 1
        if lidar_leads(track, work.ref.settings):
            note_sample(work.journal, seen.sensor, seen.time_ns, OUTCOME_STANDBY)
        else:
            apply_bearing(work, seen.sensor, seen.time_ns, &seen.bearing,
                          gate_for(work.ref.settings, seen.sensor))


cdef inline void allow_for_burn(Solution* solution, const Context* context, double rate) noexcept nogil:
    """A camera filter takes in a burn in parts. Add what it has not had to its solution, with the first
    order of the Coriolis force."""
    cdef LedgerEntry flown = unrecorded_burn(context.ledger, context.settings.thrust_scale_error)
    cdef double age = seconds(context.now_ns - flown.time_ns), before = range_of(solution)
    cdef Vec turned = scale(rate * age, Vec(flown.delta_v.y, -flown.delta_v.x, 0))
    cdef double effect[6]
    cdef int axis
    store(add_scaled(load(solution.state), -age, add_scaled(flown.delta_v, 4. / 3, turned)), solution.state)
    store(subtract(load(&solution.state[RADIAL_RATE]), add_scaled(flown.delta_v, 2, turned)),
          &solution.state[RADIAL_RATE])
    for axis in range(3):
        clear(effect, 6)
        effect[axis], effect[RADIAL_RATE + axis] = age, 1
        add_spread(solution.covariance, 2 * flown.variance, effect)  # Its own error, and that of scale.
    solution.range_low = max(solution.range_low + range_of(solution) - before, 0.0)
    solution.range_high += range_of(solution) - before


cdef inline void solve(Track* track, const Attitude* attitude, const Context* context,
                       Workspace* work) noexcept nogil:
    """End a major cycle with the solution of the filter that leads."""
    track.waiting.count, track.entries_read = 0, context.ledger.count
    if not lidar_leads(track, context.settings):
        finish_cycle(work, context.now_ns, &track.solution)
        if track.solution.valid and context.ledger.burning:
            allow_for_burn(&track.solution, context, track.camera.epoch_rate)
    elif is_joined(attitude):
        describe_lidar(&track.lidar, attitude, context, &track.solution)


cdef inline TrackStatus status_of(const Track* track, bint chosen, const Attitude* attitude,
                                  const Settings* settings, int64_t now_ns) noexcept nogil:
    cdef const Solution* solution = &track.solution
    cdef const LidarFilter* lidar = &track.lidar
    cdef TrackStatus status
    cdef double age_s
    status.lidar.running = is_joined(attitude)
    status.lidar.settled = is_settled(&lidar.monitor)
    status.lidar.refused = now_ns < lidar.retry_ns
    status.solution, status.number, status.chosen = solution, track.number, chosen
    status.on_lidar = lidar_leads(track, settings)
    if status.on_lidar:
        status.stale = is_lidar_stale(track, settings, now_ns)
        status.disputed = lidar.broken and status.stale or lidar.jumped and not track.handed_over
    else:
        age_s = solution.age_s + seconds(now_ns - solution.time_ns)
        status.stale = is_stale(settings, SENSOR_CAMERA, age_s / period_ratio(track.camera.epoch_rate))
        status.disputed = solution.disputed
    status.off_course = lidar.off_course
    return status


cdef inline bint locate_target(const Track* track, const Attitude* attitude, const Settings* settings,
                               Geometry* now) noexcept nogil:
    """Fill in the best relative state at this instant. Returns False if there is none."""
    cdef const Solution* solution = &track.solution
    if is_joined(attitude) and lidar_leads(track, settings):
        now.drag_mps2 = drag_of(&track.lidar, settings)
        relative_at(&track.lidar, attitude, &now.frame, now.time_ns, now.relative)
        return True
    if solution.valid:
        extrapolate(solution, now.time_ns, now.relative)
    return solution.valid


cdef inline void restart_if_suspect(Track* track, Attitude* attitude, const Context* context) noexcept nogil:
    """Before a second attempt at a rendezvous. The fault that ended the first may have removed the true
    hypothesis from the Gaussian-sum bank, or have left an estimate whose gate rejects a sound camera."""
    cdef TrackStatus status = status_of(track, True, attitude, context.settings, context.now_ns)
    cdef bint rejects = is_running(&track.camera) and track.camera.monitor.misses >= CAMERA_MISSES
    if rejects or track.camera.bank.open and not is_converged(&status, context.settings, THRUST_SLACK):
        restart_track(track, attitude, context.settings)
        note_event(context.journal, EVENT_FILTER_RESTARTED, 0)
    end_probation(&track.camera)


cdef inline bint is_first_state(const FirstStatePacket* first) noexcept nogil:
    cdef Factors factors
    return factorise(first.covariance, 6, &factors) and 0 < norm(load(first.state)) < FARTHEST_TARGET_M
