"""The wiring between the devices and the link: samples into frames, and frames into actuation."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

from hil.devices._actuators cimport Actuator
from hil.devices._sensors cimport MOST_VALUES, Sensor
from hil.truth._plant cimport Plant
from hil.truth._present cimport Present
from hil.truth.geometry cimport Vector
from relnav_codec cimport (
    ACTUATION_BYTES, ACTUATION_ID, CRC_BYTES, GUIDANCE_BYTES, GUIDANCE_ID, HEADER_BYTES, SEQUENCE_MODULUS,
    TICK_ID, ActuationPacket, GuidancePacket, get_uint16, put_header, put_uint32, unpack_actuation,
    unpack_guidance)

import zlib

from fsw.core import _core

cdef extern from "relnav_packets.h":
    bint put_double "relnav_put_double"(uint8_t* at, double value)

cdef object crc32 = zlib.crc32, frame = _core.frame, unframe = _core.unframe


cdef bytes framed(int identification, int sequence, int64_t time_ns, const double* values, int count):
    cdef uint8_t packet[HEADER_BYTES + 8 * MOST_VALUES + CRC_BYTES]
    cdef int body = HEADER_BYTES + 8 * count, i
    put_header(packet, identification, sequence, body + CRC_BYTES, time_ns)
    for i in range(count):
        put_double(&packet[HEADER_BYTES + 8 * i], values[i])
    put_uint32(&packet[body], crc32(PyBytes_FromStringAndSize(<char*>packet, body)))
    return frame(PyBytes_FromStringAndSize(<char*>packet, body + CRC_BYTES))


cdef bytes last_packet(bytes whole, int identification, int size):
    """The last valid packet of a short type in these frames, or None."""
    cdef const char* start = whole
    cdef const char* end = start + len(whole)
    cdef const char* delimiter
    cdef bytes packet, found = None
    while True:
        delimiter = <const char*>memchr(start, 0, end - start)
        if delimiter == NULL:
            return found
        if delimiter - start == size + 1:
            packet = unframe(PyBytes_FromStringAndSize(start, size + 1))
            if packet is not None and get_uint16(packet) == identification:
                found = packet
        start = delimiter + 1


@cython.final
cdef class Outlet:
    """One source of samples. It numbers its packets, and passes them through the faults that now act."""

    cdef Sensor sensor
    cdef int identification, count, sequence
    cdef public list faults

    def __init__(self, kind, Sensor sensor=None):
        self.identification, self.count = kind.identification, sum([field.count for field in kind.fields])
        if self.count > MOST_VALUES or any([field.code != "d" for field in kind.fields]):
            raise ValueError(f"the {kind.name} packet is not a few doubles")
        self.sensor, self.faults = sensor, []

    cpdef int send(self, list frames, cycle, tag_ns, list values) except -1:
        cdef double spoilt[MOST_VALUES]
        cdef int i
        for fault in self.faults:
            sample = fault.apply(cycle, tag_ns, values)
            if sample is None:
                return 0
            tag_ns, values = sample
        for i in range(self.count):
            spoilt[i] = values[i]
        return self.pack(frames, tag_ns, spoilt)

    cdef int pack(self, list frames, int64_t tag_ns, const double* values) except -1:
        frames.append(framed(self.identification, self.sequence, tag_ns, values, self.count))
        self.sequence = (self.sequence + 1) % SEQUENCE_MODULUS
        return 0


def sample(list outlets not None, Present now not None):
    """The frames of all the sensors that have a sample in this cycle."""
    cdef list frames = []
    cdef Outlet outlet
    cdef Sensor sensor
    cdef int64_t tag_ns
    cdef int i
    for outlet in outlets:
        sensor = outlet.sensor
        if sensor is None or now.cycle % sensor.every or not sensor.measure(now):
            continue
        tag_ns = now.time_ns + sensor.clock_offset_ns
        if outlet.faults:
            outlet.send(frames, now.cycle, tag_ns, [sensor.values[i] for i in range(outlet.count)])
        else:
            outlet.pack(frames, tag_ns, sensor.values)
    return frames


def tick(Present now not None):
    """The frame that runs this cycle."""
    return framed(TICK_ID, 0, now.tick_ns, NULL, 0)


def actuate(Plant plant not None, Actuator wheels not None, Actuator thrusters not None,
            bytes whole not None):
    """Obey the last actuation packet in these frames during the next cycle. With none, apply nothing."""
    cdef Vector torque = Vector(0, 0, 0), thrust = Vector(0, 0, 0)
    cdef ActuationPacket order
    cdef bytes packet = last_packet(whole, ACTUATION_ID, ACTUATION_BYTES)
    if packet is not None and unpack_actuation(packet, &order):
        torque = Vector(order.torque_nm[0], order.torque_nm[1], order.torque_nm[2])
        thrust = Vector(order.thrust_mps2[0], order.thrust_mps2[1], order.thrust_mps2[2])
    plant.actuate(wheels.deliver(torque), thrusters.deliver(thrust))


def last_mode(bytes whole not None):
    """That of the last guidance packet in these frames, or None."""
    cdef GuidancePacket guidance
    cdef bytes packet = last_packet(whole, GUIDANCE_ID, GUIDANCE_BYTES)
    return guidance.mode if packet is not None and unpack_guidance(packet, &guidance) else None
