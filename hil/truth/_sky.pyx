"""The Sun or the Moon from the Earth's centre, in the on-board frame: chords between brahe's places."""

cimport cython
from libc.math cimport NAN, floor

from hil.truth.geometry cimport Vector, from_vector, minus, plus_scaled, scaled, to_vector

from gse.astro.frames import board_from_gcrf
from gse.astro.time import epoch

cdef double SPACING_S = 600  # The Moon's chord then sags by 3e-7 of its distance.


@cython.final
cdef class Body:
    def __init__(self, position_at, start_ns):
        """`position_at` is brahe's `sun_position` or `moon_position`. Times are seconds since the start."""
        self.position_at, self.start, self.board = position_at, epoch(start_ns), board_from_gcrf(start_ns)
        self.node_s = NAN

    def state(self, double time_s):
        return from_vector(self.position(time_s)) + from_vector(self.rate(time_s))

    cdef Vector position(self, double time_s):
        self.move_to(time_s)
        return plus_scaled(self.place, time_s - self.node_s, self.velocity)

    cdef Vector rate(self, double time_s):
        self.move_to(time_s)
        return self.velocity

    cdef int move_to(self, double time_s) except -1:
        if not self.node_s <= time_s < self.node_s + SPACING_S:
            self.node_s = SPACING_S * floor(time_s / SPACING_S)
            self.place = to_vector((self.board @ self.position_at(self.start + self.node_s)).tolist())
            following = self.board @ self.position_at(self.start + (self.node_s + SPACING_S))
            self.velocity = scaled(1 / SPACING_S, minus(to_vector(following.tolist()), self.place))
        return 0
