"""A vehicle's reaction wheels. They start at rest, and have no friction."""

cimport cython
from libc.math cimport fabs

from hil.truth.geometry cimport clipped, plus_scaled, to_vector

from gse.formats.vehicle import unit
from hil.devices.errors import misaligned
from hil.scenario.seeds import generator


@cython.final
cdef class Wheels:
    def __init__(self, scenario, double period_s):
        settings, random = scenario.wheels, generator(scenario.seed, "wheels")
        self.count, self.period_s = len(scenario.vehicle.wheels), period_s
        self.noise_nm, self.white = settings.noise, Noise(random.standard_normal)
        cdef Wheel* wheel
        for i, drawing in enumerate(scenario.vehicle.wheels):
            wheel = &self.each[<int>i]
            wheel.axis = to_vector(misaligned(unit(drawing.axis), settings.misalignment_arcsec, random))
            wheel.gain = 1 + settings.scale_error * random.standard_normal()
            wheel.bias_nm = settings.bias * random.standard_normal()
            wheel.max_torque_nm, wheel.max_momentum_nms = drawing.max_torque_nm, drawing.max_momentum_nms

    cdef Vector deliver(self, const double* torques_nm):
        """The torque on the body in the next cycle. A wheel near its limit gets there as that ends."""
        cdef Vector total = Vector(0, 0, 0)
        cdef Wheel* wheel
        cdef double torque, after
        cdef int i
        for i in range(self.count):
            if not torques_nm[i]:
                continue
            wheel = &self.each[i]
            torque = wheel.gain * torques_nm[i] + wheel.bias_nm
            if self.noise_nm:
                torque += self.noise_nm * self.white.next()
            torque = clipped(torque, wheel.max_torque_nm)
            after = clipped(wheel.momentum_nms - torque * self.period_s, wheel.max_momentum_nms)
            total = plus_scaled(total, (wheel.momentum_nms - after) / self.period_s, wheel.axis)
            wheel.momentum_nms = after
            self.highest_share = max(self.highest_share, fabs(after) / wheel.max_momentum_nms)
        return total
