"""The wiring between the devices and the link: samples into frames, and frames into actuation."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs, llround
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcpy, memset

from fsw.core.link.downlink cimport complete_packet
from fsw.core.link.framing cimport MAX_FRAME_BYTES, encode_frame, open_frame
from hil.devices._actuators cimport Actuator
from hil.devices._sensors cimport MOST_VALUES, Sensor
from hil.devices._thrusters cimport Thruster, Thrusters
from hil.devices._wheels cimport MOST_WHEELS, Wheel, Wheels
from hil.truth._plant cimport MOST_PULSES, Plant
from hil.truth._present cimport Present
from hil.truth.geometry cimport Vector, clipped, from_vector
from relnav_codec cimport (
    ACKNOWLEDGEMENT_ID, ACTUATION_BYTES, ACTUATION_ID, ACTUATORS_BYTES, ACTUATORS_ID, CRC_BYTES, EVENT_ID,
    GUIDANCE_BYTES, GUIDANCE_ID, HEADER_BYTES, MISSION_STATUS_ID, SEQUENCE_MODULUS, TICK_ID, ActuationPacket,
    ActuatorsPacket, GuidancePacket, MissionStatusPacket, get_uint16, packet_bytes, unpack_actuation,
    unpack_actuators, unpack_guidance, unpack_mission_status)

from collections import deque

cdef extern from "relnav_packets.h":
    bint put_double "relnav_put_double"(uint8_t* at, double value)


cdef bytes framed(int identification, int sequence, int64_t time_ns, const double* values, int count):
    cdef uint8_t packet[HEADER_BYTES + 8 * MOST_VALUES + CRC_BYTES]
    cdef uint8_t frame[MAX_FRAME_BYTES]
    cdef int size = HEADER_BYTES + 8 * count + CRC_BYTES, i
    for i in range(count):
        put_double(&packet[HEADER_BYTES + 8 * i], values[i])
    complete_packet(packet, identification, size, sequence, time_ns)
    return PyBytes_FromStringAndSize(<char*>frame, encode_frame(packet, size, frame))


cdef bint find_last(bytes whole, int identification, uint8_t* found) except -1:
    """Copy out the last valid packet of a short type in these frames. Returns False if there is none."""
    cdef uint8_t packet[MAX_FRAME_BYTES]
    cdef const uint8_t* start = whole
    cdef const uint8_t* end = start + len(whole)
    cdef const uint8_t* delimiter = <const uint8_t*>memchr(start, 0, end - start)
    cdef int size = packet_bytes(identification)
    cdef bint has_one = False
    while delimiter != NULL:
        if (delimiter - start == size + 1 and open_frame(start, size + 1, packet)
                and get_uint16(packet) == identification):
            memcpy(found, packet, size)
            has_one = True
        start = delimiter + 1
        delimiter = <const uint8_t*>memchr(start, 0, end - start)
    return has_one


cdef ActuationPacket actuation_in(bytes whole) except *:
    """The last in these frames. With none, nothing is ordered."""
    cdef uint8_t packet[ACTUATION_BYTES]
    cdef ActuationPacket order
    if not (find_last(whole, ACTUATION_ID, packet) and unpack_actuation(packet, &order)):
        memset(&order, 0, sizeof(order))
    return order


cdef ActuatorsPacket actuators_in(bytes whole) except *:
    """The last in these frames. With none, nothing is ordered."""
    cdef uint8_t packet[ACTUATORS_BYTES]
    cdef ActuatorsPacket order
    if not (find_last(whole, ACTUATORS_ID, packet) and unpack_actuators(packet, &order)):
        memset(&order, 0, sizeof(order))
    return order


@cython.final
cdef class Outlet:
    """One source of samples. It numbers its packets, and passes them through the faults that now act."""

    cdef Sensor sensor
    cdef int identification, count, sequence
    cdef object on_the_way  # The late samples: when each arrives by the board's clock, and its frames.
    cdef public list faults

    def __init__(self, kind, Sensor sensor=None):
        self.identification, self.count = kind.identification, sum([field.count for field in kind.fields])
        if self.count > MOST_VALUES or any([field.code != "d" for field in kind.fields]):
            raise ValueError(f"the {kind.name} packet is not a few doubles")
        self.sensor, self.faults, self.on_the_way = sensor, [], deque()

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

    cdef int take_samples(self, list frames, Present now) except -1:
        """Those of this cycle, the oldest first."""
        cdef Sensor sensor = self.sensor
        cdef list sent = frames
        cdef int64_t age_ns, tag_ns
        cdef int index, i
        for index in range(sensor.samples):
            sensor.index = index
            if not sensor.measure(now):
                continue
            age_ns = llround((sensor.samples - 1 - index) * sensor.period_s * 1e9)
            tag_ns = now.time_ns - age_ns + sensor.clock_offset_ns
            if sensor.latency_ns:
                sent = []
                self.on_the_way.append((now.tick_ns - age_ns + sensor.latency_ns, sent))
            if self.faults:
                self.send(sent, now.cycle, tag_ns, [sensor.values[i] for i in range(self.count)])
            else:
                self.pack(sent, tag_ns, sensor.values)
        return 0


def sample(list outlets not None, Present now not None):
    """The frames of all the sensors whose samples arrive in this cycle."""
    cdef list frames = []
    cdef Outlet outlet
    for outlet in outlets:
        if outlet.sensor is None:
            continue
        if now.cycle % outlet.sensor.every == 0:
            outlet.take_samples(frames, now)
        while outlet.sensor.latency_ns and outlet.on_the_way and outlet.on_the_way[0][0] <= now.tick_ns:
            frames += outlet.on_the_way.popleft()[1]
    return frames


def tick(Present now not None):
    """The frame that runs this cycle."""
    return framed(TICK_ID, 0, now.tick_ns, NULL, 0)


def actuate(Plant plant not None, Actuator wheels not None, Actuator thrusters not None,
            bytes whole not None):
    """Obey the last actuation packet in these frames during the next cycle."""
    cdef ActuationPacket order = actuation_in(whole)
    plant.actuate(wheels.deliver(Vector(order.torque_nm[0], order.torque_nm[1], order.torque_nm[2])),
                  thrusters.deliver(Vector(order.thrust_mps2[0], order.thrust_mps2[1], order.thrust_mps2[2])))


def actuate_vehicle(Plant plant not None, Wheels wheels not None, Thrusters thrusters not None,
                    double max_dipole_am2, bytes whole not None):
    """The same for a vehicle, which obeys the actuators packet."""
    cdef ActuatorsPacket order = actuators_in(whole)
    cdef double on_times_s[MOST_PULSES]
    cdef double torques_nm[MOST_WHEELS]
    cdef int i
    for i in range(MOST_PULSES):
        on_times_s[i] = order.on_times_s[i]
    for i in range(MOST_WHEELS):
        torques_nm[i] = order.wheel_torques_nm[i]
    thrusters.fire(plant, on_times_s, order.closed_valves)
    plant.wheel_torque = wheels.deliver(torques_nm)
    plant.dipole = Vector(clipped(order.dipole_am2[0], max_dipole_am2),
                          clipped(order.dipole_am2[1], max_dipole_am2),
                          clipped(order.dipole_am2[2], max_dipole_am2))
    plant.actuate(plant.wheel_torque, Vector(0, 0, 0))


def ideal_actuation(Actuator wheels not None, Actuator thrusters not None, bytes whole not None):
    """What `actuate` would deliver, for a user's plant."""
    cdef ActuationPacket order = actuation_in(whole)
    cdef Vector torque = Vector(order.torque_nm[0], order.torque_nm[1], order.torque_nm[2])
    cdef Vector thrust = Vector(order.thrust_mps2[0], order.thrust_mps2[1], order.thrust_mps2[2])
    return {"torque_nm": from_vector(wheels.deliver(torque)),
            "thrust_mps2": from_vector(thrusters.deliver(thrust))}


def vehicle_actuation(Wheels wheels not None, Thrusters thrusters not None, double max_dipole_am2,
                      bytes whole not None):
    """What the valves and drives make of the actuators packet. A user's plant does the rest."""
    cdef ActuatorsPacket order = actuators_in(whole)
    cdef double asked_s
    cdef int i
    on_times_s, forces_n, torques_nm = [], [], []
    for i in range(thrusters.count):
        asked_s = thrusters.board_period_s if thrusters.each[i].is_stuck else order.on_times_s[i]
        on_times_s.append(valve_time(thrusters, i, 0 if order.closed_valves >> i & 1 else asked_s))
        forces_n.append(thruster_force(thrusters, i, on_times_s[i] > 0))
    for i in range(wheels.count):
        torques_nm.append(motor_torque(wheels, i, order.wheel_torques_nm[i]))
    dipole_am2 = [clipped(order.dipole_am2[i], max_dipole_am2) for i in range(3)]
    return {"on_times_s": on_times_s, "forces_n": forces_n, "wheel_torques_nm": torques_nm,
            "dipole_am2": dipole_am2}


cdef double valve_time(Thrusters thrusters, int index, double asked_s) noexcept:
    """A board's fast clock puts the shortest pulse just under `min_on_s`, where a plant would drop it."""
    cdef Thruster* thruster = &thrusters.each[index]
    cdef bint continues = thruster.is_open
    cdef double on_s = thrusters.open_time(thruster, asked_s if thrusters.used_kg < thrusters.tank_kg else 0)
    return on_s if continues or not on_s else max(on_s, thruster.min_on_s)


cdef double thruster_force(Thrusters thrusters, int index, bint fires) except? -1:
    cdef double noise_n = thrusters.noise_n * thrusters.white.next() if fires else 0
    return thrusters.each[index].share * max(thrusters.each[index].force_n + noise_n, 0.0)


cdef double motor_torque(Wheels wheels, int index, double asked_nm) except? -1:
    cdef const Wheel* wheel = &wheels.each[index]
    return wheel.gain * asked_nm + wheel.bias_nm + wheels.noise_nm * wheels.white.next() if asked_nm else 0


def as_built(Thrusters thrusters not None, Wheels wheels not None):
    """Each thruster's direction and force, and each wheel's axis."""
    cdef int i
    return ([(list(from_vector(thrusters.each[i].direction)), thrusters.each[i].force_n)
             for i in range(thrusters.count)],
            [list(from_vector(wheels.each[i].axis)) for i in range(wheels.count)])


def take_back(Thrusters thrusters not None, Wheels wheels not None, state):
    """Set the wheels' momenta and the thrusters' totals to those of a user's plant."""
    cdef Wheel* wheel
    cdef int i
    thrusters.used_kg, thrusters.delta_v_mps = state.propellant_used_kg, state.delta_v_mps
    for i in range(wheels.count):
        wheel = &wheels.each[i]
        wheel.momentum_nms = state.wheel_momenta_nms[i]
        wheels.highest_share = max(wheels.highest_share, fabs(wheel.momentum_nms) / wheel.max_momentum_nms)


def last_mode(bytes whole not None):
    """That of the last guidance packet in these frames, or None."""
    cdef GuidancePacket guidance
    cdef uint8_t packet[GUIDANCE_BYTES]
    cdef bint found = find_last(whole, GUIDANCE_ID, packet) and unpack_guidance(packet, &guidance)
    return guidance.mode if found else None


def has_mission_news(bytes whole not None, int stage, int step):
    """True if these frames have an event, an acknowledgement, or a mission at another stage or step."""
    cdef MissionStatusPacket status
    cdef uint8_t packet[MAX_FRAME_BYTES]
    if find_last(whole, MISSION_STATUS_ID, packet) and unpack_mission_status(packet, &status):
        if status.stage != stage or status.step != step:
            return True
    return find_last(whole, EVENT_ID, packet) or find_last(whole, ACKNOWLEDGEMENT_ID, packet)
