# The types of vision.h, which says what each field means.

from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from "vision.h":
    enum:
        VISION_BYTES "RELNAV_VISION_BYTES"
        LEAST_SIDE "RELNAV_VISION_LEAST_SIDE"
        MOST_SIDE "RELNAV_VISION_MOST_SIDE"
        TERMS "RELNAV_VISION_TERMS"
        FRAME_BYTES "RELNAV_VISION_FRAME_BYTES"
        SOLVED "RELNAV_VISION_SOLVED"
        BLINDED "RELNAV_VISION_BLINDED"
        EMPTY "RELNAV_VISION_EMPTY"
        NO_MATCH "RELNAV_VISION_NO_MATCH"
        MISFIT "RELNAV_VISION_MISFIT"
        BAD_INPUT "RELNAV_VISION_BAD_INPUT"
        PINHOLE "RELNAV_VISION_PINHOLE"
        STEREOGRAPHIC "RELNAV_VISION_STEREOGRAPHIC"
        EQUIDISTANT "RELNAV_VISION_EQUIDISTANT"
        EQUISOLID "RELNAV_VISION_EQUISOLID"
        ORTHOGRAPHIC "RELNAV_VISION_ORTHOGRAPHIC"
        MOSAIC "RELNAV_VISION_MOSAIC"
        STRIPES "RELNAV_VISION_STRIPES"
        BORDER "RELNAV_VISION_BORDER"
        COVER "RELNAV_VISION_COVER"
        TRAILS "RELNAV_VISION_TRAILS"

    ctypedef struct Setup "relnav_vision_setup":
        int32_t width
        int32_t height
        double focal_x_px
        double focal_y_px
        double centre_x_px
        double centre_y_px
        double distortion_u[21]
        double distortion_v[21]
        double centre_sigma_rad
        double corner_sigma_rad
        double mounting[4]
        double search_rad
        double confident_snr

    ctypedef struct Image "relnav_vision_image":
        const void* pixels
        int32_t bytes_per_pixel
        int32_t stride
        int32_t full_scale
        int64_t time_ns
        double attitude[4]
        double velocity_mps[3]

    ctypedef struct Result "relnav_vision_result":
        int32_t status
        int32_t stars
        int32_t unknown
        int32_t left_out
        double rms_rad
        size_t length
        uint8_t frames[1136]
