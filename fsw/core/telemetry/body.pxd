# The packet that reports the target as a rigid body.

from libc.math cimport sqrt
from libc.stdint cimport uint8_t

from fsw.core.math cimport basis, dot, square, store, store_quaternion, variance_of
from fsw.core.telemetry.events cimport Telemetry, send, single
from fsw.core.tracking.body.centre cimport IN_MODEL, first_variance, off_axis_variance
from fsw.core.tracking.body.estimator cimport Body
from fsw.core.tracking.body.rotation cimport TURN, Rotation, rate_of, rate_sigma
from relnav_codec cimport *


cdef inline void describe_axis(const Body* body, const Settings* settings, int axis,
                               TargetStatePacket* fields) noexcept nogil:
    cdef const Rotation* rotation = &body.rotation
    cdef double misalignment = square(settings.lidar_misalignment_rad) + square(
        settings.tracker_misalignment_rad)
    cdef bint is_known = not rotation.free_axes >> axis & 1
    fields.centre_sigma_m[axis] = single(dot(body.seen_sigma, basis(axis)))
    fields.in_model_m[axis] = single(dot(body.centre.in_model, basis(axis)))
    fields.in_model_sigma_m[axis] = single(sqrt(
        variance_of(&body.centre.factors, IN_MODEL + axis)
        if first_variance(settings, rotation.free_axes, axis) else off_axis_variance(settings, rotation)))
    fields.attitude_sigma_rad[axis] = fields.rate_radps[axis] = fields.rate_sigma_radps[axis] = 0
    if is_known:
        fields.attitude_sigma_rad[axis] = single(
            sqrt(variance_of(&rotation.factors, TURN + axis) + misalignment))
        fields.rate_radps[axis] = single(dot(rate_of(rotation), basis(axis)))
        fields.rate_sigma_radps[axis] = single(rate_sigma(rotation, axis))


cdef inline void send_target_state(Telemetry* telemetry, const Body* body,
                                   const Settings* settings) noexcept nogil:
    cdef TargetStatePacket fields
    cdef uint8_t packet[TARGET_STATE_BYTES]
    cdef int axis
    fields.unknown_axes = body.rotation.free_axes
    store(body.seen, fields.centre_m)
    store_quaternion(body.rotation.attitude, fields.quaternion)
    for axis in range(3):
        describe_axis(body, settings, axis, &fields)
    send(telemetry, packet, TARGET_STATE_ID, body.time_ns, pack_target_state(&fields, packet))
