"""Opens the core's inner functions to the tests."""

import numpy as np

cimport fsw.core.math.elementary as elementary
from libc.string cimport memset

from fsw.core.executive.settings cimport set_defaults
from fsw.core.math.matrix cimport clear
from fsw.core.math.quaternion cimport Quaternion, from_turn, inverse, multiply, to_turn
from fsw.core.math.ud cimport MAX_STATES, Factors, Innovation, Measurement, Step, add_noise, begin_step
from fsw.core.math.ud cimport column_start, factorise, fuse, gate_threshold, predict
from fsw.core.math.vector cimport Axes, Vec, unit
from fsw.core.nav.attitude cimport Past, Pose, forget_history, measure_tracker, turn_body
from fsw.core.nav.catalogue cimport model_for
from fsw.core.nav.estimate cimport Estimate, Sighting, View, fill_burn, measure, view_state
from fsw.core.nav.lidar cimport measure_lidar, move_target
from fsw.core.nav.model cimport Model, Scene, locate
from fsw.core.orbit.earth cimport J2, State, gravity, gravity_gradient
from relnav_codec cimport Settings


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

    def fuse(self, residual, partials, variances, double gate_sigmas):
        """The outcome, the correction and the chi-square value."""
        cdef Measurement measurement
        cdef Innovation innovation
        cdef double correction[MAX_STATES]
        clear(correction, MAX_STATES)
        measurement.count = len(residual)
        for i in range(measurement.count):
            measurement.residual[i], measurement.variance[i] = residual[i], variances[i]
            measurement.partials[i] = padded(partials[i], MAX_STATES)
        outcome = fuse(&self.factors, &measurement, gate_sigmas, correction, &innovation)
        return outcome, np.array(correction)[:self.factors.size], innovation.chi_square


cdef class CameraModel:
    """One camera filter's model, ten minutes after its epoch. States have nine values."""

    cdef Settings settings
    cdef Scene scene
    cdef Model model

    def __init__(self, int kind, int pole, chaser, double rate):
        set_defaults(&self.settings)
        memset(&self.scene, 0, sizeof(Scene))
        self.settings.pole, self.model = pole, model_for(kind)
        self.scene.settings, self.scene.first_rate = &self.settings, rate
        self.scene.theory.j2, self.scene.theory.second_order, self.scene.theory.higher_rates = J2, True, True
        locate(&self.model, &self.scene, 600_000_000_000, State(vec(chaser), vec(chaser[3:])))

    def from_relative(self, double[::1] relative):
        cdef double state[6]
        self.model.from_relative(&self.scene, &relative[0], state)
        return padded(state, 9)

    def to_relative(self, double[::1] state):
        cdef View view
        view_state(&self.model, &self.scene, &state[0], &view)
        return np.array(view.relative), np.pad(view.jacobian.at, ((0, 0), (0, 3)))

    def advance(self, state, double dt):
        cdef double[::1] moved = state.copy()
        cdef Step step
        begin_step(&step, 9)
        self.model.advance(&self.scene, dt, &moved[0], &step)
        return np.asarray(moved), transition_of(&step)

    def burn(self, state, delta_v):
        cdef Estimate estimate
        cdef Step step
        estimate.state, estimate.factors.size = state, 9
        fill_burn(&self.model, &self.scene, vec(delta_v), 0, &estimate, &step)
        return np.array(estimate.state), transition_of(&step)

    def measure(self, double[::1] state, position):
        """Of two angles and the range to this position."""
        cdef Sighting sighting = Sighting(unit(vec(position)), Vec(1, 0, 0), 1e-8, np.linalg.norm(position))
        cdef Measurement measurement
        cdef View view
        view_state(&self.model, &self.scene, &state[0], &view)
        measure(&view, &state[0], &sighting, &self.settings, &measurement)
        return residual_and_partials(&measurement, 9)


cdef class PoseModel:
    """The 18-state filter's model. A state's first three values turn the body from a fixed attitude."""

    cdef Settings settings
    cdef Pose pose
    cdef Quaternion attitude
    cdef Past past

    def __init__(self, turn, rate, turn_since_sample):
        set_defaults(&self.settings)
        self.settings.bias_time_s = 100
        self.attitude, self.pose.gyro, self.pose.factors.size = from_turn(vec(turn)), vec(rate), 18
        self.past = Past(True, from_turn(vec(turn_since_sample)), 0)

    cdef void put(self, state) except *:
        self.pose.time_ns, self.pose.state = 0, state
        self.pose.attitude = multiply(self.attitude, from_turn(vec(state)))
        forget_history(&self.pose)

    def tracker(self, state, turn):
        cdef Measurement measurement
        self.put(state)
        measure_tracker(&self.pose, &self.settings, &self.past, from_turn(vec(turn)), &measurement)
        return residual_and_partials(&measurement, 18)

    def lidar(self, state, seen):
        cdef Measurement measurement
        self.put(state)
        measure_lidar(&self.pose, &self.settings, &self.past, 0.4, vec(seen), &measurement)
        return residual_and_partials(&measurement, 18)

    def advance(self, state, chaser):
        """By a second. The turn is then from where the fixed attitude has gone with no gyro bias."""
        cdef Quaternion reference = multiply(self.attitude, from_turn(self.pose.gyro))
        cdef Step step
        self.put(state)
        begin_step(&step, 18)
        turn_body(&self.pose, &self.settings, 1_000_000_000, 0, &step)
        move_target(&self.pose, &self.settings, State(vec(chaser), vec(chaser[3:])), 1, Vec(0.01, 0, 0),
                    &step)
        turn = listed(to_turn(multiply(inverse(reference), self.pose.attitude)))
        return np.array(turn + list(self.pose.state)[3:]), transition_of(&step)
