# The thrust since the free path was laid. It is gathered over cycles, and enters the path as one impulse.

from libc.stdint cimport int64_t

from fsw.core.math.elementary cimport nanoseconds, square
from fsw.core.math.vector cimport Vec, add_scaled, norm
from fsw.core.safety.free_drift cimport FreeDrift, add_burn, execution_sigma
from relnav_codec cimport Settings


cdef struct PendingDeltaV:
    Vec pending
    int64_t start_ns
    int64_t end_ns
    double settled  # The size of all that has entered the path.


cdef inline void gather_thrust(PendingDeltaV* coast, int64_t start_ns, double dt, Vec thrust) noexcept nogil:
    if coast.start_ns == coast.end_ns:
        coast.start_ns = start_ns
    coast.end_ns = start_ns + nanoseconds(dt)
    coast.pending = add_scaled(coast.pending, dt, thrust)


cdef inline void settle(PendingDeltaV* coast, FreeDrift* path, const Settings* settings) noexcept nogil:
    """A thruster errs the same way throughout, so the variance is that of the sum."""
    cdef double total = coast.settled + norm(coast.pending)
    if path.known and coast.start_ns != coast.end_ns:
        add_burn(path, coast.start_ns + (coast.end_ns - coast.start_ns) // 2, coast.pending,
                 square(execution_sigma(settings, total)) - square(execution_sigma(settings, coast.settled)))
    coast[0] = PendingDeltaV(Vec(0, 0, 0), 0, 0, total)
