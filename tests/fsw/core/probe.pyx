"""Opens the core's inner functions to the tests."""

import numpy as np

cimport fsw.core.math.elementary as elementary

from libc.string cimport memset

from fsw.core.link.crc cimport crc32
from fsw.core.math.matrix cimport Matrix, clear, inverted
from fsw.core.math.parity cimport fold
from fsw.core.math.quaternion cimport Quaternion, from_rotvec, inverse, multiply, to_rotvec
from fsw.core.math.ud cimport ACCEPTED, GATED, MAX_STATES, NOT_FINITE, Factors, Innovation, Measurement, Step
from fsw.core.math.ud cimport add_noise, add_variance, begin_step, column_start, factorise, fuse
from fsw.core.math.ud cimport gate_threshold, predict, take_out
from fsw.core.math.vector cimport Axes, Vec, unit
from fsw.core.math cimport Axes
from fsw.core.orbit.earth cimport J2, State, gravity, gravity_gradient
from fsw.core.orbit.sun cimport earth_velocity
from fsw.core.own.attitude cimport Attitude, PastAttitude, forget_history, turn_body
from fsw.core.own.star_tracker cimport measure_tracker
from fsw.core.parameters.settings cimport set_defaults
from fsw.core.safety.abort cimport Abort, AbortLimits, is_decided, review_abort
from fsw.core.safety.clearance cimport predict_clearance
from fsw.core.safety.free_drift cimport FreeDrift, initialise_drift, drift_state
from fsw.core.safety.hazard cimport HAZARDS, Hazard
from fsw.core.storage.state cimport FlightState
from fsw.core.tracking.camera.estimate cimport BurnEffect, Estimate, View, fill_burn, measure, move_by_burn
from fsw.core.tracking.camera.estimate cimport view_state
from fsw.core.tracking.camera.posterior cimport normal_tail
from fsw.core.tracking.catalogue cimport model_for
from fsw.core.tracking.lidar.model cimport Forces, measure_lidar, move_target
from fsw.core.tracking.model cimport Model, ReferenceOrbit, locate
from fsw.core.tracking.observations cimport Bearing, Impulse
from relnav_codec cimport Settings


def flight_state_bytes():
    return sizeof(FlightState)


def sin(double x):
    return elementary.sincos(x).sin


def cos(double x):
    return elementary.sincos(x).cos


def atan2(double y, double x):
    return elementary.atan2(y, x)


def asin(double x):
    return elementary.asin(x)


def exp(double x):
    return elementary.exp(x)


def log(double x):
    return elementary.log(x)


def threshold(double sigmas, int count):
    return gate_threshold(sigmas, count)


def parity(const unsigned char[::1] memory, int start, int size):
    return fold(&memory[start], size)


def crc(const unsigned char[::1] memory, int start, int size):
    return crc32(&memory[start], size)


def inverse_of(values):
    cdef Matrix matrix
    matrix.at = values
    matrix = inverted(&matrix)
    return np.array(matrix.at)


cdef Vec vec(values) except *:
    return Vec(values[0], values[1], values[2])


cdef object listed(Vec a):
    return [a.x, a.y, a.z]


cdef object padded(values, int count):
    return np.pad(np.asarray(values, float), (0, count - len(values)))


cdef object transition_of(const Step* step):
    return np.array([[step.columns[j][i] for j in range(step.size)] for i in range(step.size)])


cdef object residual_and_partials(const Measurement* measurement, int size):
    rows = range(measurement.count)
    return (np.array([measurement.residual[i] for i in rows]),
            np.array([[measurement.partials[i][j] for j in range(size)] for i in rows]))


def gravity_and_gradient(position):
    cdef Axes rows = gravity_gradient(vec(position), J2)
    return np.array(listed(gravity(vec(position), J2))), np.array([listed(rows.x), listed(rows.y),
                                                                   listed(rows.z)])


def orbital_velocity_of_earth(long long time_ns):
    return np.array(listed(earth_velocity(time_ns)))


def tail(double z):
    return normal_tail(z)


cdef class Filter:
    """The UD algebra, with dense matrices in and out."""

    cdef Factors factors

    def __init__(self, covariance):
        cdef double[::1] triangle = covariance[np.tril_indices(len(covariance))]
        if not factorise(&triangle[0], len(covariance), &self.factors):
            raise ValueError("not positive definite")

    def unpacked(self):
        """U and the diagonal of D."""
        size = self.factors.size
        packed = np.zeros((size, size))
        packed[np.tril_indices(size)] = [self.factors.packed[i] for i in range(column_start(size))]
        return np.triu(packed.T, 1) + np.eye(size), packed.diagonal()

    def predict(self, transition, sources, variances):
        cdef Step step
        cdef double* column
        begin_step(&step, self.factors.size)
        for j in range(step.size):
            step.columns[j] = padded(transition[:, j], MAX_STATES)
        for source, variance in zip(sources, variances):
            column = add_noise(&step, variance)
            for i in range(step.size):
                column[i] = source[i]
        predict(&self.factors, &step)

    def take_out(self, partials):
        """The variance along them, and the regression on it."""
        cdef double[::1] given = np.array(partials, float), slide = np.zeros(self.factors.size)
        return take_out(&self.factors, &given[0], &slide[0]), np.asarray(slide)

    def add_variance(self, double variance, double[::1] direction):
        add_variance(&self.factors, variance, &direction[0])

    def fuse(self, residual, partials, variances, double gate_sigmas):
        """The result, the correction and the chi-square value."""
        cdef Measurement measurement
        cdef Innovation innovation
        cdef double correction[MAX_STATES]
        clear(correction, MAX_STATES)
        measurement.count = len(residual)
        for i in range(measurement.count):
            measurement.residual[i], measurement.variance[i] = residual[i], variances[i]
            measurement.partials[i] = padded(partials[i], MAX_STATES)
        fuse(&self.factors, &measurement, gate_sigmas, correction, &innovation)
        result = {ACCEPTED: "accepted", GATED: "gated", NOT_FINITE: "not finite"}[innovation.result]
        return result, np.array(correction)[:self.factors.size], innovation.chi_square


cdef class CameraModel:
    """One camera filter's model, ten minutes after its epoch. States have 13 values."""

    cdef Settings settings
    cdef ReferenceOrbit ref
    cdef Model model

    def __init__(self, int kind, int pole, chaser, double rate, int sense=0):
        set_defaults(&self.settings)
        memset(&self.ref, 0, sizeof(ReferenceOrbit))
        self.settings.clock_sigma_s = 1
        self.settings.pole, self.model = pole, model_for(kind)
        self.ref.settings, self.ref.epoch_rate = &self.settings, rate
        self.ref.theory.j2, self.ref.theory.second_order, self.ref.theory.higher_rates = J2, True, True
        self.ref.theory.sense = sense
        locate(&self.model, &self.ref, 600_000_000_000, State(vec(chaser), vec(chaser[3:])))

    def from_relative(self, double[::1] relative):
        cdef double state[6]
        self.model.from_relative(&self.ref, &relative[0], state)
        return padded(state, 13)

    def to_relative(self, double[::1] state):
        cdef View view
        view_state(&self.model, &self.ref, &state[0], &view)
        return np.array(view.relative), np.pad(view.jacobian.at, ((0, 0), (0, 7)))

    def advance(self, state, double dt):
        cdef double[::1] moved = state.copy()
        cdef Step step
        begin_step(&step, 13)
        self.model.advance(&self.ref, dt, &moved[0], &step)
        return np.asarray(moved), transition_of(&step)

    def burn(self, state, delta_v):
        cdef Estimate estimate
        cdef Step step
        estimate.state, estimate.factors.size = state, 13
        cdef Impulse impulse = Impulse(vec(delta_v), 0, True)
        cdef BurnEffect effect = move_by_burn(&self.model, &self.ref, impulse, &estimate)
        fill_burn(&effect, impulse, 13, &step)
        return np.array(estimate.state), transition_of(&step)

    def measure(self, double[::1] state, position):
        """Of two angles and the range to this position."""
        cdef Bearing bearing = Bearing(unit(vec(position)), Vec(1, 0, 0), 1e-8, np.linalg.norm(position))
        cdef Measurement measurement
        cdef View view
        view_state(&self.model, &self.ref, &state[0], &view)
        measure(&view, &state[0], &bearing, &self.ref, &measurement)
        return residual_and_partials(&measurement, 13)


cdef class JointModel:
    """The 18-state filter's model. A state's first three values turn the body from a fixed attitude."""

    cdef Settings settings
    cdef Attitude body
    cdef State offset
    cdef Quaternion attitude
    cdef PastAttitude past

    def __init__(self, turn, rate, turn_since_sample):
        set_defaults(&self.settings)
        self.settings.bias_time_s = 100
        self.attitude, self.body.gyro, self.body.factors.size = from_rotvec(vec(turn)), vec(rate), 18
        self.past = PastAttitude(True, from_rotvec(vec(turn_since_sample)), 0)

    cdef void put(self, state) except *:
        self.body.time_ns, self.body.state = 0, state[:12]
        self.offset = State(vec(state[12:]), vec(state[15:]))
        self.body.quaternion = multiply(self.attitude, from_rotvec(vec(state)))
        forget_history(&self.body)

    def tracker(self, state, turn):
        cdef Measurement measurement
        self.put(state)
        measure_tracker(&self.body, &self.settings, &self.past, from_rotvec(vec(turn)), &measurement)
        return residual_and_partials(&measurement, 18)

    def lidar(self, state, seen):
        cdef Measurement measurement
        self.put(state)
        measure_lidar(&self.body, self.offset, &self.settings, &self.past, Quaternion(Vec(0, 0, 0), 1), 0.4,
                      vec(seen), &measurement)
        return residual_and_partials(&measurement, 18)

    def advance(self, state, chaser):
        """By a second. The turn is then from where the fixed attitude has gone with no gyro bias."""
        cdef Quaternion reference = multiply(self.attitude, from_rotvec(self.body.gyro))
        cdef Forces forces = Forces(Vec(0.01, 0, 0), 1, 0)
        cdef Step step
        self.put(state)
        begin_step(&step, 18)
        turn_body(&self.body, &self.settings, 1_000_000_000, 0, &step)
        move_target(&self.offset, self.body.quaternion, &self.settings, State(vec(chaser), vec(chaser[3:])),
                    1, &forces, &step)
        turn = listed(to_rotvec(multiply(inverse(reference), self.body.quaternion)))
        target = listed(self.offset.position) + listed(self.offset.velocity)
        return np.array(turn + list(self.body.state)[3:] + target), transition_of(&step)

    def target_noise(self, chaser, double dt, thrust, double in_plane, double across):
        """The covariance that a step adds to the target's position and velocity."""
        cdef Forces forces = Forces(vec(thrust), 100, 0)
        cdef Step step
        self.put(np.ones(18))
        self.settings.in_plane_noise, self.settings.cross_noise = in_plane, across
        begin_step(&step, 18)
        move_target(&self.offset, self.attitude, &self.settings, State(vec(chaser), vec(chaser[3:])), dt,
                    &forces, &step)
        sources = np.array(step.columns)[18:step.count, 12:]
        return sources.T * np.array(step.weights)[18:step.count] @ sources


cdef void initialise(FreeDrift* drift, chaser, relative, covariance) except *:
    cdef double[::1] state = np.array(relative, float)
    cdef double[::1] triangle = np.asarray(covariance, float)[np.tril_indices(6)]
    memset(drift, 0, sizeof(FreeDrift))
    initialise_drift(drift, 0, State(vec(chaser[:3]), vec(chaser[3:])), &state[0], &triangle[0])


def free_states(chaser, relative, times_s):
    cdef FreeDrift drift
    cdef double state[6]
    initialise(&drift, chaser, relative, np.zeros((6, 6)))
    states = []
    for time_s in times_s:
        drift_state(&drift, round(time_s * 1e9), state)
        states.append(list(state))
    return np.array(states)


def clear_for(chaser, relative, covariance, double horizon_s, double radius, double sigmas):
    cdef FreeDrift drift
    initialise(&drift, chaser, relative, covariance)
    return predict_clearance(&drift, 0, horizon_s, radius, sigmas).clear_s


def abort_from(chaser, relative, covariance, double keep_out_m, double thrust_mps2=1):
    """The burn, or None if no candidate passes."""
    cdef Hazard hazards[HAZARDS]
    cdef Settings settings
    cdef AbortLimits limits = AbortLimits(Axes(Vec(1, 0, 0), Vec(0, 1, 0), Vec(0, 0, 1)), 10, False, 0)
    cdef Abort abort
    set_defaults(&settings)
    settings.keep_out_m, settings.max_thrust_mps2 = keep_out_m, thrust_mps2
    memset(&abort, 0, sizeof(Abort))
    memset(hazards, 0, sizeof(hazards))
    initialise(&hazards[0].drift, chaser, relative, covariance)
    while not is_decided(&abort):
        abort.budget = 1000
        review_abort(&abort, hazards, 0, &settings, &limits, 0)
    return listed(abort.delta_v) if abort.clearance.safe else None
