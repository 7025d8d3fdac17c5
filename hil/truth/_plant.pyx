"""Two spacecraft and the chaser's rotation, integrated by Runge-Kutta."""

cimport cython
from libc.math cimport ceil, sqrt

from hil.truth._gravity cimport oblate_gravity
from hil.truth.buffers cimport doubles
from hil.truth.geometry cimport (
    Matrix, axis_by_axis, cross, dot, into_body, length, mapped, minus, multiply, out_of_body, plus,
    plus_scaled, scaled, to_vector, unit)
from hil.truth.magnetism cimport geomagnetic_field

import brahe
import numpy as np

from fsw.errors import InputError
from gse.astro import field, orientation
from gse.astro.time import NS, format_utc

cdef double MU = field.MU, LOWEST_RADIUS = field.RADIUS + 90e3, SPIN = brahe.OMEGA_EARTH
cdef double LONGEST_HOLD_S = 5  # Of the small forces, which are taken at the middle of that time.
# A step's error is about the fifth power of its angle over 120, and a quaternion's angle is half the body's.
cdef double ORBIT_STEP_RAD = 0.0065  # Under 1 µm in low orbit.
cdef double BODY_STEP_RAD = 0.05  # Under 0.0001″.
cdef double SHORTEST_STEP_S = 0.05
cdef double NUTATION_STEP_RAD = 0.25  # Under 1e-5 of the nutation that the wheels' momentum causes.
cdef double FASTEST_NUTATION_RADPS = 250
cdef double SAME_TIME_S = 1e-10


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
        self.parts = 1

    def release(self, attitude, body_rate, inertia, double shake_nm, random):
        """Let the chaser rotate. `shake_nm` is the sigma of each cycle's disturbing torque."""
        self.state.truth.attitude = Quaternion(to_vector(attitude[:3]), attitude[3])
        self.state.body_rate, self.inertia = to_vector(body_rate), to_vector(inertia)
        self.inverse_inertia = Vector(1 / self.inertia.x, 1 / self.inertia.y, 1 / self.inertia.z)
        self.rotating, self.shake_nm, self.shaking = True, shake_nm, Noise(random.standard_normal)

    def make_vehicle(self, double mass_kg, pressure_centre_m):
        """Let the chaser feel its wheels' momentum, its magnetorquers and the torque of drag."""
        self.is_vehicle, self.mass_kg, self.pressure_centre = True, mass_kg, to_vector(pressure_centre_m)
        self.full_mass_kg = mass_kg
        self.first_earth_angle = orientation.earth_angle(np.array([self.start_ns]))[0]

    def divide_cycles(self, int parts):
        """Keep the attitude at the end of so many equal parts of each cycle."""
        if not 1 <= parts <= MOST_PARTS:
            raise ValueError(f"a cycle cannot have {parts} parts")
        self.parts = parts

    def set_stray_push(self, acceleration):
        self.stray_push = to_vector(acceleration)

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
        cdef int piece
        self.parts_done = 0
        for piece in range(self.pieces):
            if self.pieces_done % self.pieces_in_hold == 0:
                self.refresh_forces()
            self.chaser_push = plus(self.chaser_small,
                                    from_rtn(self.state.truth.chaser, plus(pushes.chaser, self.stray_push)))
            self.target_push = plus(self.target_small, from_rtn(self.state.truth.target, pushes.target))
            if self.pulse_count or self.parts > 1:
                self.fly_between_edges(piece * self.piece_s, (piece + 1) * self.piece_s)
            else:
                self.fly(self.piece_s)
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
        if self.is_vehicle:
            # The area stays as the tank empties, so drag slows a lighter vehicle more.
            self.chaser_small = plus_scaled(self.chaser_small, self.full_mass_kg / self.mass_kg - 1,
                                            self.chaser_forces.drag)
            self.magnetic_field = geomagnetic_field(self.first_earth_angle + SPIN * (time_s + lead_s),
                                                    ahead(now.chaser, lead_s).position)
        return 0

    cdef void fly_between_edges(self, double time_s, double end_s) noexcept:
        """No step spans the edge of a pulse or of a part. The times count from the cycle's start."""
        cdef Vector thrust = self.thrust, torque = self.torque
        cdef double part_s = self.pieces * self.piece_s / self.parts, part_end_s, until_s
        while time_s < end_s - SAME_TIME_S:
            part_end_s = (self.parts_done + 1) * part_s
            until_s = self.add_pulses(time_s, min(end_s, part_end_s))
            self.fly(until_s - time_s)
            self.thrust, self.torque, time_s = thrust, torque, until_s
            if time_s >= part_end_s - SAME_TIME_S:
                self.attitudes[self.parts_done] = self.state.truth.attitude
                self.parts_done += 1

    cdef double add_pulses(self, double time_s, double until_s) noexcept:
        """Add those that are on to the thrust and the torque. Returns the next edge, or else `until_s`."""
        cdef const Pulse* pulse
        cdef int i
        for i in range(self.pulse_count):
            pulse = &self.pulses[i]
            if pulse.start_s > time_s + SAME_TIME_S:
                until_s = min(until_s, pulse.start_s)
            elif pulse.start_s + pulse.span_s > time_s + SAME_TIME_S:
                until_s = min(until_s, pulse.start_s + pulse.span_s)
                self.thrust = plus_scaled(self.thrust, 1 / self.mass_kg, pulse.force)
                self.torque = plus(self.torque, pulse.torque)
        return until_s

    cdef void fly(self, double span_s) noexcept:
        cdef int steps = self.steps(span_s), _step
        for _step in range(steps):
            self.integrate(span_s / steps)

    cdef int steps(self, double span_s) noexcept:
        """As few as keep the orbits and the body within their angles."""
        cdef double orbit = max(angular_rate(self.state.truth.chaser), angular_rate(self.state.truth.target))
        cdef double spin_up = span_s * length(axis_by_axis(self.inverse_inertia, self.torque))
        cdef double body = length(self.state.body_rate) + spin_up
        cdef double per_s = max(orbit / ORBIT_STEP_RAD, body / BODY_STEP_RAD)
        per_s = per_s if per_s < 1 / SHORTEST_STEP_S else 1 / SHORTEST_STEP_S
        cdef double nutation
        if self.is_vehicle:
            nutation = length(self.state.stored) + span_s * length(self.wheel_torque)
            nutation *= max(self.inverse_inertia.x, self.inverse_inertia.y, self.inverse_inertia.z)
            per_s = max(per_s, min(nutation, FASTEST_NUTATION_RADPS) / NUTATION_STEP_RAD)
        return <int>ceil(span_s * per_s)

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
        if self.is_vehicle:
            torque = plus(torque, self.vehicle_torque(state))
        rates.body_rate = axis_by_axis(self.inverse_inertia, torque)
        rates.stored = scaled(-1, self.wheel_torque)

    cdef Vector vehicle_torque(self, const Dynamics* state) noexcept:
        """The wheels' gyroscopic torque, and those of the magnetorquers and of drag."""
        cdef Vector drag = into_body(state.truth.attitude, scaled(self.full_mass_kg, self.chaser_forces.drag))
        cdef Vector magnetic = cross(self.dipole, into_body(state.truth.attitude, self.magnetic_field))
        return plus(cross(state.stored, state.body_rate), plus(magnetic, cross(self.pressure_centre, drag)))
