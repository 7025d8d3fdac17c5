"""A vehicle's on/off thrusters and their tank.

Thrust follows its valve with a first-order lag. In each cycle the plant gets, for each thruster, the one
rectangular pulse that has the same impulse and the same first moment in time.
"""

cimport cython
from libc.math cimport exp, log1p

from hil.truth.geometry cimport cross, length, plus_scaled, scaled, to_vector

import numpy as np

from gse.formats.vehicle import unit
from hil.devices.errors import misaligned
from hil.faults.thrust import is_stuck_on, share_delivered
from hil.scenario.seeds import generator

cdef double STANDARD_GRAVITY = 9.80665
cdef double ROUNDING = 1 - 1e-6  # On-times come in single precision.
cdef double LEAST_LEVEL = 1e-9  # A tail-off ends here.


cdef struct Decay:  # Of exp(-t / time constant) over a span.
    double last
    double area
    double moment


cdef inline Decay decay(double constant_s, double span_s) noexcept:
    if span_s <= 0:
        return Decay(1, 0, 0)
    cdef double last = exp(-span_s / constant_s) if span_s < 40 * constant_s else 0
    cdef double area = constant_s * (1 - last)
    return Decay(last, area, constant_s * (area - span_s * last))


@cython.final
cdef class Thrusters:
    def __init__(self, scenario, double period_s, double board_period_s):
        """A cycle lasts `period_s` in truth. On-times are counted by the board's clock."""
        vehicle, settings = scenario.vehicle, scenario.thrusters
        random = generator(scenario.seed, "thrusters")
        self.count, self.period_s, self.board_period_s = len(vehicle.thrusters), period_s, board_period_s
        self.rise_s, self.tail_off_s = settings.rise_s, settings.tail_off_s
        self.full_mass_kg, self.tank_kg = vehicle.mass_kg, vehicle.propellant_kg
        self.noise_n, self.white = settings.noise * vehicle.mass_kg, Noise(random.standard_normal)
        cdef Thruster* thruster
        for i, drawing in enumerate(vehicle.thrusters):
            thruster, nominal = &self.each[<int>i], unit(drawing.direction)
            thruster.direction = to_vector(misaligned(nominal, settings.misalignment_arcsec, random))
            thruster.arm_m = cross(to_vector(drawing.position_m), thruster.direction)
            thruster.force_n = drawing.force_n * (1 + settings.scale_error * random.standard_normal())
            thruster.force_n += settings.bias * vehicle.mass_kg * random.standard_normal()
            thruster.min_on_s, thruster.exhaust_mps = drawing.min_on_s, STANDARD_GRAVITY * drawing.isp_s
            thruster.share, thruster.axis = 1, int(np.abs(nominal).argmax())

    def suffer(self, faults):
        """These act from now on."""
        for i in range(self.count):
            self.each[i].share = share_delivered(faults, self.each[i].axis, i + 1)
            self.each[i].is_stuck = is_stuck_on(faults, i + 1)

    cdef int fire(self, Plant plant, const double* on_times_s, unsigned int closed_valves) except -1:
        """Give the plant the pulses of the next cycle."""
        cdef Thruster* thruster
        cdef Pulse* pulse
        cdef double on_s, force_n, needed_kg = 0
        cdef int i
        plant.pulse_count = 0
        if self.used_kg >= self.tank_kg:
            return 0
        for i in range(self.count):
            thruster = &self.each[i]
            on_s = self.board_period_s if thruster.is_stuck else on_times_s[i]
            on_s = self.open_time(thruster, 0 if closed_valves >> i & 1 else on_s)
            if not (on_s or thruster.level):
                continue
            pulse = &plant.pulses[plant.pulse_count]
            plant.pulse_count += 1
            self.place(thruster, on_s, pulse)
            force_n = thruster.share * max(thruster.force_n + self.noise_n * self.white.next(), 0.0)
            pulse.force, pulse.torque = scaled(force_n, thruster.direction), scaled(force_n, thruster.arm_m)
            needed_kg += force_n * pulse.span_s / thruster.exhaust_mps
        if needed_kg > 0:
            self.spend(plant, needed_kg)
        return 0

    cdef double open_time(self, Thruster* thruster, double asked_s) noexcept:
        """Works the valve. One that is still open continues its pulse, so it has no minimum on-time."""
        cdef bint continues = thruster.is_open
        thruster.is_open = False
        if not asked_s > 0 or (not continues and asked_s < ROUNDING * thruster.min_on_s):
            return 0
        self.pulses += not continues
        thruster.is_open = asked_s >= ROUNDING * self.board_period_s
        return self.period_s if thruster.is_open else asked_s * self.period_s / self.board_period_s

    cdef void place(self, Thruster* thruster, double on_s, Pulse* pulse) noexcept:
        """Sets the pulse's times, and carries the thruster's level to the end of the cycle."""
        cdef Decay rise = decay(self.rise_s, on_s), tail = decay(self.tail_off_s, self.period_s - on_s)
        cdef double lacking = 1 - thruster.level, peak = 1 - lacking * rise.last
        cdef double area = on_s - lacking * rise.area + peak * tail.area
        cdef double moment = on_s * on_s / 2 - lacking * rise.moment + peak * (on_s * tail.area + tail.moment)
        pulse.span_s = max(area, 0.0)
        pulse.start_s = moment / area - area / 2 if area > 0 else 0
        thruster.level = peak * tail.last if peak * tail.last > LEAST_LEVEL else 0

    cdef void spend(self, Plant plant, double needed_kg) noexcept:
        """The last of the propellant shortens all the cycle's pulses alike."""
        cdef double left_kg = self.tank_kg - self.used_kg, mass_kg = self.full_mass_kg - self.used_kg
        cdef double spent_kg = min(needed_kg, left_kg)
        cdef Vector impulse = Vector(0, 0, 0)
        cdef int i
        for i in range(plant.pulse_count):
            plant.pulses[i].span_s *= spent_kg / needed_kg
            impulse = plus_scaled(impulse, plant.pulses[i].span_s, plant.pulses[i].force)
        plant.mass_kg = -spent_kg / log1p(-spent_kg / mass_kg)  # The mean that obeys the rocket equation.
        self.used_kg = self.used_kg + spent_kg if spent_kg < left_kg else self.tank_kg
        self.delta_v_mps += length(impulse) / plant.mass_kg
