# All that the supervisor may know of the chaser's own state.


cdef struct OwnStatus:
    bint has_started  # There has been an attitude, and an orbit.
    bint in_control  # Orbit and attitude are known, and a sensor keeps the attitude up to date.
    bint failing  # One of them lives on borrowed time.
    bint thrust_failed  # GNSS has seen far less of a burn than was commanded.
