"""Random numbers, drawn from numpy in blocks and handed out one by one."""

cimport cython
from libc.math cimport exp, sqrt

from hil.truth.buffers cimport doubles
from hil.truth.geometry cimport Vector, plus_scaled

cdef enum:
    BLOCK = 2048


@cython.final
cdef class Noise:
    def __init__(self, draw):
        """`draw` is a generator's method, such as `standard_normal`."""
        self.draw = draw

    cdef double next(self) except? -1:
        if not self.left:
            self.block = self.draw(BLOCK)
            self.values, self.left = doubles(self.block, BLOCK), BLOCK
        self.left -= 1
        return self.values[BLOCK - 1 - self.left]

    cdef Vector pair(self, double sigma):
        cdef double x = self.next()
        return Vector(sigma * x, sigma * self.next(), 0)

    cdef Vector vector(self, double sigma):
        cdef Vector drawn = self.pair(sigma)
        drawn.z = sigma * self.next()
        return drawn


@cython.final
cdef class GaussMarkov:
    """A first-order process on three axes, or on x and y if planar, that starts in its steady state."""

    def __init__(self, double sigma, double time_s, double step_s, random, bint planar=False):
        self.noise, self.planar = Noise(random.standard_normal), planar
        self.decay = exp(-step_s / time_s)
        self.kick = sigma * sqrt(1 - self.decay * self.decay)
        self.value = self.noise.pair(sigma) if planar else self.noise.vector(sigma)

    cdef Vector next(self):
        cdef Vector kick
        if self.kick:
            kick = self.noise.pair(self.kick) if self.planar else self.noise.vector(self.kick)
            self.value = plus_scaled(kick, self.decay, self.value)
        return self.value
