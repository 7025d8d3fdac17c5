"""From the on-board frame to the ITRF: a uniform spin between two slow rotations, which are interpolated."""

cimport cython
from libc.math cimport M_PI, NAN, cos, floor, sin

from hil.truth.geometry cimport Vector, about_z, cross, mapped, minus, plus_scaled, scaled, to_matrix

import erfa
import numpy as np

from gse.astro import orientation
from gse.astro.frames import board_from_gcrf
from gse.astro.time import NS

cdef double SPACING_S = 3600  # Chords then follow the nutation to under 1 mm in low orbit.
cdef double SPIN = 2 * M_PI * 1.00273781191135448 / 86400  # IERS Conventions 2010, Eq. 5.15.


cdef inline Vector between(const Matrix* nodes, double share, Vector v) noexcept:
    return plus_scaled(scaled(1 - share, mapped(nodes[0], v)), share, mapped(nodes[1], v))


@cython.final
cdef class EarthFrame:
    def __init__(self, start_ns):
        """Times are seconds since the start."""
        self.start_ns, self.board, self.node_s = start_ns, board_from_gcrf(start_ns), NAN

    cdef State fixed(self, double time_s, State inertial):
        self.move_to(time_s)
        cdef double share = (time_s - self.node_s) / SPACING_S
        cdef double cosine = cos(SPIN * time_s), sine = -sin(SPIN * time_s)
        cdef Vector position = about_z(cosine, sine, between(self.celestial, share, inertial.position))
        cdef Vector velocity = about_z(cosine, sine, between(self.celestial, share, inertial.velocity))
        velocity = minus(velocity, cross(Vector(0, 0, SPIN), position))
        return State(between(self.polar, share, position), between(self.polar, share, velocity))

    cdef int move_to(self, double time_s) except -1:
        if self.node_s <= time_s < self.node_s + SPACING_S:
            return 0
        self.node_s = SPACING_S * floor(time_s / SPACING_S)
        nodes_s = np.array([self.node_s, self.node_s + SPACING_S])
        times_ns = self.start_ns + nodes_s.astype(np.int64) * NS
        unspun = orientation.earth_angle(times_ns) - SPIN * nodes_s
        celestial = erfa.rz(unspun, orientation.cirs_from_gcrf(times_ns) @ self.board.T)
        polar = orientation.itrf_from_tirs(times_ns)
        for i in range(2):
            self.celestial[i], self.polar[i] = to_matrix(celestial[i].T), to_matrix(polar[i].T)
        return 0
