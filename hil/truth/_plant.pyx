"""Two spacecraft and the chaser's rotation, integrated by Runge-Kutta."""

cimport cython
from libc.math cimport ceil, sqrt

from hil.truth._gravity cimport oblate_gravity
from hil.truth.buffers cimport doubles
from hil.truth.geometry cimport (
    Matrix, axis_by_axis, cross, dot, into_body, length, mapped, minus, multiply, out_of_body, plus,
    plus_scaled, scaled, to_vector, unit)

import numpy as np

from fsw.errors import InputError
from gse.astro import field
from gse.astro.time import NS, format_utc

cdef double MU = field.MU, LOWEST_RADIUS = field.RADIUS + 90e3
cdef double LONGEST_HOLD_S = 5  # Of the small forces, which are taken at the middle of that time.
# A step's error is about the fifth power of its angle over 120, and a quaternion's angle is half the body's.
cdef double ORBIT_STEP_RAD = 0.0065  # Under 1 µm in low orbit.
cdef double BODY_STEP_RAD = 0.05  # Under 0.0001″.
cdef double SHORTEST_STEP_S = 0.05


cdef inline State orbit_rates(State spacecraft, double j2_area, Vector push) noexcept:
    return State(spacecraft.velocity, plus(oblate_gravity(MU, j2_area, spacecraft.position), push))


cdef inline Vector from_rtn(State spacecraft, Vector push) noexcept:
    if not (push.x or push.y or push.z):
        return push
    cdef Vector radial = unit(spacecraft.position)
    cdef Vector normal = unit(cross(spacecraft.position, spacecraft.velocity))
    return mapped(Matrix(radial, cross(normal, radial), normal), push)


cdef inline State ahead(State spacecraft, double span_s) noexcept:
    return State(plus_scaled(spacecraft.position, span_s, spacecraft.velocity), spacecraft.velocity)


cdef inline double angular_rate(State spacecraft) noexcept:
    return sqrt(dot(spacecraft.velocity, spacecraft.velocity) / dot(spacecraft.position, spacecraft.position))


@cython.final
cdef class Plant:
    def __init__(self, first, start_ns, double period_s, double j2_area, Force chaser_forces not None,
                 Force target_forces not None):
        """`first` is both states. `j2_area` is J2 times the Earth's radius squared."""
        cdef const State* states = <const State*>doubles(first, 12)
        self.state.truth.chaser, self.state.truth.target = states[0], states[1]
        self.start_ns, self.j2_area = start_ns, j2_area
        self.chaser_forces, self.target_forces = chaser_forces, target_forces
        self.pieces = <long long>ceil(period_s / LONGEST_HOLD_S - 0.01)  # A slow clock's 5 s stay whole.
        self.pieces = max(self.pieces, 1)
        self.piece_s = period_s / self.pieces
        self.pieces_in_hold = max(<long long>(LONGEST_HOLD_S / self.piece_s + 0.01), 1)

    def release(self, attitude, body_rate, inertia, double shake_nm, random):
        """Let the chaser rotate. `shake_nm` is the sigma of each cycle's disturbing torque."""
        self.state.truth.attitude = Quaternion(to_vector(attitude[:3]), attitude[3])
        self.state.body_rate, self.inertia = to_vector(body_rate), to_vector(inertia)
        self.inverse_inertia = Vector(1 / self.inertia.x, 1 / self.inertia.y, 1 / self.inertia.z)
        self.rotating, self.shake_nm, self.shaking = True, shake_nm, Noise(random.standard_normal)

    def coast(self, pushes):
        """Both states after each of the next cycles, which have a row of pushes each."""
        cdef Py_ssize_t count = len(pushes), row
        rows = np.empty((count, TRUTH_SIZE))
        cdef Truth* truths = <Truth*>doubles(rows, count * TRUTH_SIZE)
        cdef const Pushes* each = <const Pushes*>doubles(pushes, count * PUSHES_SIZE)
        for row in range(count):
            self.advance(&each[row])
            truths[row] = self.state.truth
        return rows[:, :12]

    cdef int actuate(self, Vector torque, Vector thrust) except -1:
        """What the actuators deliver during the next cycle."""
        self.torque, self.thrust = plus(torque, self.shaking.vector(self.shake_nm)), thrust
        return 0

    cdef int advance(self, const Pushes* pushes) except -1:
        """By one cycle."""
        cdef int steps, _piece, _step
        for _piece in range(self.pieces):
            if self.pieces_done % self.pieces_in_hold == 0:
                self.refresh_forces()
            self.chaser_push = plus(self.chaser_small, from_rtn(self.state.truth.chaser, pushes.chaser))
            self.target_push = plus(self.target_small, from_rtn(self.state.truth.target, pushes.target))
            steps = self.steps()
            for _step in range(steps):
                self.integrate(self.piece_s / steps)
            self.pieces_done += 1
        return 0

    cdef int refresh_forces(self) except -1:
        cdef const Truth* now = &self.state.truth
        cdef double time_s = self.pieces_done * self.piece_s, lead_s = self.pieces_in_hold * self.piece_s / 2
        cdef double lowest = min(length(now.chaser.position), length(now.target.position))
        if self.j2_area and not lowest > LOWEST_RADIUS:  # A point mass lets a paper's orbit pass underground.
            when = format_utc(np.array([self.start_ns + round(time_s * NS)]))[0]
            raise InputError(f"a spacecraft falls below 90 km at {when}, {time_s:g} s into the run")
        self.chaser_small = self.chaser_forces.on(time_s + lead_s, ahead(now.chaser, lead_s))
        self.target_small = self.target_forces.on(time_s + lead_s, ahead(now.target, lead_s))
        return 0

    cdef int steps(self) noexcept:
        """For the next piece: as few as keep the orbits and the body within their angles."""
        cdef double orbit = max(angular_rate(self.state.truth.chaser), angular_rate(self.state.truth.target))
        cdef double spin_up = self.piece_s * length(axis_by_axis(self.inverse_inertia, self.torque))
        cdef double body = length(self.state.body_rate) + spin_up
        cdef double per_s = max(orbit / ORBIT_STEP_RAD, body / BODY_STEP_RAD)
        return <int>ceil(self.piece_s * (per_s if per_s < 1 / SHORTEST_STEP_S else 1 / SHORTEST_STEP_S))

    cdef void integrate(self, double h) noexcept:
        cdef Dynamics slopes[4]
        cdef Dynamics trial = self.state
        cdef double* state = <double*>&self.state
        cdef double* tried = <double*>&trial
        cdef double (*k)[DYNAMICS_SIZE]
        k = <double (*)[DYNAMICS_SIZE]>slopes
        cdef Quaternion* attitude = &self.state.truth.attitude
        cdef double size
        cdef int stage, i
        for stage in range(3):
            self.rates_at(&trial, &slopes[stage])
            for i in range(DYNAMICS_SIZE):
                tried[i] = state[i] + (h if stage == 2 else h / 2) * k[stage][i]
        self.rates_at(&trial, &slopes[3])
        for i in range(DYNAMICS_SIZE):
            state[i] += h / 6 * (k[0][i] + 2 * (k[1][i] + k[2][i]) + k[3][i])
        if self.rotating:
            size = sqrt(dot(attitude.axial, attitude.axial) + attitude.scalar * attitude.scalar)
            attitude[0] = Quaternion(scaled(1 / size, attitude.axial), attitude.scalar / size)

    cdef void rates_at(self, const Dynamics* state, Dynamics* rates) noexcept:
        """The orbits, and Euler's equations with the gravity-gradient torque."""
        cdef Quaternion attitude = state.truth.attitude
        cdef Vector w = state.body_rate
        cdef Vector push = plus(self.chaser_push, out_of_body(attitude, self.thrust))
        rates.truth.chaser = orbit_rates(state.truth.chaser, self.j2_area, push)
        rates.truth.target = orbit_rates(state.truth.target, self.j2_area, self.target_push)
        rates.truth.attitude = multiply(attitude, Quaternion(scaled(0.5, w), 0))
        cdef Vector up = into_body(attitude, state.truth.chaser.position)
        cdef double r2 = dot(state.truth.chaser.position, state.truth.chaser.position)
        cdef double tide = 3 * MU / (r2 * r2 * sqrt(r2))
        cdef Vector gradient = scaled(tide, cross(up, axis_by_axis(self.inertia, up)))
        cdef Vector torque = minus(plus(self.torque, gradient), cross(w, axis_by_axis(self.inertia, w)))
        rates.body_rate = axis_by_axis(self.inverse_inertia, torque)
