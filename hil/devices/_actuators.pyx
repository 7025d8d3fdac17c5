"""Wheels and thrusters (Okasha and Newman, Eq. 8 and 9)."""

cimport cython

from hil.truth.geometry cimport axis_by_axis, mapped, plus, to_matrix, to_vector

from hil.devices.errors import distortion
from hil.faults.thrust import share_delivered


@cython.final
cdef class Actuator:
    def __init__(self, settings, random):
        self.distortion = to_matrix(distortion(settings.scale_error, settings.misalignment_arcsec, random))
        self.bias = to_vector(settings.bias * random.standard_normal(3))
        self.noise, self.white = settings.noise, Noise(random.standard_normal)
        self.shares = Vector(1, 1, 1)

    def suffer(self, faults):
        """These act from now on."""
        self.shares = to_vector([share_delivered(faults, axis) for axis in range(3)])

    cdef Vector deliver(self, Vector command):
        """An actuator that is told nothing does nothing."""
        cdef Vector error = axis_by_axis(self.shares, plus(self.bias, self.white.vector(self.noise)))
        if not (command.x or command.y or command.z):
            return command
        return plus(mapped(self.distortion, axis_by_axis(self.shares, command)), error)
