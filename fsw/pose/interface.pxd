# The types of pose.h, which says what each field means.

from libc.stdint cimport int32_t

cdef extern from "pose.h":
    enum:
        POSE_BYTES "RELNAV_POSE_BYTES"
        TABLE_BYTES "RELNAV_POSE_TABLE_BYTES"
        LEAST_POINTS "RELNAV_POSE_LEAST_POINTS"
        USED_POINTS "RELNAV_POSE_USED_POINTS"
        MOST_POINTS "RELNAV_POSE_MOST_POINTS"
        SOLVED "RELNAV_POSE_SOLVED"
        TOO_FEW "RELNAV_POSE_TOO_FEW"
        MISFIT "RELNAV_POSE_MISFIT"
        AMBIGUOUS "RELNAV_POSE_AMBIGUOUS"
        BAD_INPUT "RELNAV_POSE_BAD_INPUT"

    ctypedef struct Pose "relnav_pose":
        double position_m[3]
        double quaternion[4]

    ctypedef struct Result "relnav_pose_result":
        int32_t status
        int32_t tracked
        int32_t points
        int32_t inliers
        double noise_m
        double misfit_m
        double coverage
        Pose pose
        double centre_m[3]
        double covariance[6][6]
        double unobservable[3][3]
