# All that the safety monitor may know of the chaser's own state.


cdef struct OwnStatus:
    bint has_started  # An attitude and an orbit have been known at some time.
    bint in_control  # Both are known now, and a sensor keeps the attitude up to date.
    bint failing  # The attitude is drifting on the gyro, or the star tracker or GNSS has jumped.
    bint thrust_failed  # GNSS or the gyro has shown thrust that differs from the command.
    bint pushed  # That was a push from outside, which may still be going on.
    double thrust_error_mps  # What GNSS has seen of that, and its threshold.
    double thrust_threshold_mps
