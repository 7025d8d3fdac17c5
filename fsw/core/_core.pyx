"""The core's C API, and a thin Python face on it."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.bytearray cimport PyByteArray_AsString, PyByteArray_FromStringAndSize, PyByteArray_Resize
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcpy, memset

from fsw.codegen.cursor cimport require_room
from fsw.core.executive.deadlines cimport next_deadline, run_due_cycle
from fsw.core.executive.receive cimport receive
from fsw.core.executive.state cimport Core as State, initialise
from fsw.core.link.downlink cimport OUTPUT_BYTES, complete_packet
from fsw.core.link.framing cimport MAX_FRAME_BYTES, encode_frame, open_frame
from fsw.core.link.uplink cimport time_of
from fsw.core.samples.readings cimport Reading
from fsw.core.storage.checkpoint cimport MOST_CHECKPOINT_BYTES, take_frames
from relnav_codec cimport CYCLE_END_BYTES, CYCLE_END_ID, MAX_PACKET_BYTES, SAMPLE_VALUES, SEQUENCE_MODULUS
from relnav_codec cimport get_uint16, packet_bytes

cdef extern from "relnav.h":  # Lets the C compiler check the header against the definitions below.
    enum:
        CORE_BYTES "RELNAV_CORE_BYTES"
        CHECKPOINT_FRAMES_BYTES "RELNAV_MAX_FRAME_BYTES"

cdef enum:
    APIDS = 2048


cdef public void* relnav_init(void* memory, size_t size) noexcept nogil:
    require_room(SAMPLE_VALUES * sizeof(double), sizeof(Reading))
    require_room(CORE_BYTES, sizeof(State))
    require_room(CHECKPOINT_FRAMES_BYTES, MOST_CHECKPOINT_BYTES)
    if size < sizeof(State):
        return NULL
    initialise(<State*>memory, False)
    return memory


cdef public size_t relnav_receive(void* core, const uint8_t* data, size_t size) noexcept nogil:
    return receive(<State*>core, data, size)


cdef public size_t relnav_take_output(void* core, const uint8_t** data) noexcept nogil:
    cdef State* state = <State*>core
    cdef size_t size = min(state.telemetry.downlink.length, <unsigned int>OUTPUT_BYTES)
    data[0] = state.telemetry.downlink.output
    state.telemetry.downlink.length = 0
    return size


cdef public size_t relnav_take_checkpoint(void* core, uint8_t* frame) noexcept nogil:
    return take_frames(&(<State*>core).store, frame)


cdef public uint32_t relnav_cycles(const void* core) noexcept nogil:
    return (<const State*>core).clock.cycle


cdef public int64_t relnav_deadline(void* core, int64_t clock_ns) noexcept nogil:
    return next_deadline(<State*>core, clock_ns)


cdef public int64_t relnav_run_due_cycle(void* core, int64_t clock_ns) noexcept nogil:
    return run_due_cycle(<State*>core, clock_ns)


cdef public uint32_t relnav_overruns(const void* core) noexcept nogil:
    return (<const State*>core).deadlines.overruns


cdef public size_t relnav_frame_packet(uint8_t* packet, int identification, uint32_t sequence,
                                       int64_t time_ns, uint8_t* frame) noexcept nogil:
    cdef int size = packet_bytes(identification)
    if size == 0:
        return 0
    complete_packet(packet, identification, size, sequence % <uint32_t>SEQUENCE_MODULUS, time_ns)
    return encode_frame(packet, size, frame)


cdef public size_t relnav_open_frame(const uint8_t* frame, size_t length, uint8_t* packet) noexcept nogil:
    return open_frame(frame, length, packet) if length < <size_t>MAX_FRAME_BYTES else 0


cdef int extend(bytearray buffer, const uint8_t* data, size_t size) except -1:
    cdef Py_ssize_t length = len(buffer)
    PyByteArray_Resize(buffer, length + size)
    memcpy(PyByteArray_AsString(buffer) + length, data, size)
    return 0


cdef class Core:
    """The flight core: a pure function from a stream of bytes to a stream of bytes."""

    cdef State state

    def __cinit__(self):
        relnav_init(&self.state, sizeof(State))

    def feed(self, bytes data not None):
        """Take any piece of the uplink, and return all the downlink that it causes."""
        cdef const uint8_t* start = data
        cdef const uint8_t* output
        cdef size_t size = len(data), taken = relnav_receive(&self.state, start, size)
        cdef size_t produced = relnav_take_output(&self.state, &output)
        cdef bytes first = PyBytes_FromStringAndSize(<const char*>output, produced)
        if taken == size:  # As when one cycle is fed: no need to gather.
            return first
        cdef bytearray downlink = bytearray(first)
        while taken < size:
            taken += relnav_receive(&self.state, start + taken, size - taken)
            produced = relnav_take_output(&self.state, &output)
            extend(downlink, output, produced)
        return bytes(downlink)

    def take_checkpoint(self):
        """The newest checkpoint's frames, or no bytes if it has been taken before. Feed them to resume."""
        cdef uint8_t frame[CHECKPOINT_FRAMES_BYTES]
        return PyBytes_FromStringAndSize(<char*>frame, relnav_take_checkpoint(&self.state, frame))

    def deadline(self, int64_t clock_ns):
        """When, on the caller's monotonic clock, the next real-time cycle is due."""
        return relnav_deadline(&self.state, clock_ns)

    def run_due_cycle(self, int64_t clock_ns):
        """Run the real-time cycle that is due. Returns the time of its tick, and its downlink."""
        cdef int64_t time_ns = relnav_run_due_cycle(&self.state, clock_ns)
        cdef const uint8_t* output
        cdef size_t size = relnav_take_output(&self.state, &output)
        return time_ns, PyBytes_FromStringAndSize(<const char*>output, size)

    @property
    def cycles(self):
        return relnav_cycles(&self.state)

    @property
    def overruns(self):
        return relnav_overruns(&self.state)


STATE_BYTES = sizeof(State)


def frame(bytes packet not None):
    """A packet as it goes on the wire: COBS-encoded, with a zero after it."""
    cdef uint8_t framed[MAX_FRAME_BYTES]
    if len(packet) > MAX_PACKET_BYTES:
        raise ValueError(f"a packet has at most {<int>MAX_PACKET_BYTES} bytes, not {len(packet)}")
    return PyBytes_FromStringAndSize(<char*>framed, encode_frame(packet, len(packet), framed))


def unframe(bytes framed not None):
    """The packet in one frame, with or without its zero. None unless its type, length and CRC are right."""
    cdef uint8_t packet[MAX_FRAME_BYTES]
    cdef Py_ssize_t length = len(framed) - framed.endswith(b"\0")
    cdef int size = open_frame(framed, length, packet) if length < MAX_FRAME_BYTES else 0
    return PyBytes_FromStringAndSize(<char*>packet, size) if size else None


def ends_cycle(bytes whole not None, int64_t tick_ns):
    """True if the last of these frames ends the cycle of this tick."""
    cdef uint8_t packet[MAX_FRAME_BYTES]
    cdef const uint8_t* frames = whole
    cdef Py_ssize_t start = len(whole) - (CYCLE_END_BYTES + 2)
    return ((start == 0 or start > 0 and frames[start - 1] == 0)
            and open_frame(&frames[start], CYCLE_END_BYTES + 1, packet) > 0
            and get_uint16(packet) == CYCLE_END_ID and time_of(packet) == tick_ns)


def sort_frames(bytes data not None):
    """The valid packets in whole frames, laid end to end for each APID, and the count of other frames."""
    cdef const uint8_t* start = data
    cdef const uint8_t* end = start + len(data)
    cdef const uint8_t* delimiter = <const uint8_t*>memchr(start, 0, end - start)
    cdef bytearray opened = PyByteArray_FromStringAndSize(NULL, end - start)  # No packet outgrows its frame.
    cdef uint8_t* first = <uint8_t*>PyByteArray_AsString(opened)
    cdef uint8_t* packet = first
    cdef Py_ssize_t sizes[APIDS]
    cdef int size, damaged = 0
    memset(sizes, 0, sizeof(sizes))
    while delimiter != NULL:
        size = open_frame(start, delimiter - start, packet) if delimiter - start < MAX_FRAME_BYTES else 0
        if size:
            sizes[get_uint16(packet) % APIDS] += size
        packet, damaged, start = packet + size, damaged + (size == 0), delimiter + 1
        delimiter = <const uint8_t*>memchr(start, 0, end - start)
    return by_apid(first, packet, sizes), damaged


cdef dict by_apid(const uint8_t* packet, const uint8_t* end, Py_ssize_t* sizes):
    """Sort consecutive packets, given the bytes that each APID has in all. It clears those `sizes`."""
    cdef char* places[APIDS]
    cdef dict packets = {}
    cdef int apid, size
    while packet < end:
        apid, size = get_uint16(packet) % APIDS, packet_bytes(get_uint16(packet))
        if sizes[apid]:
            packets[apid] = room = PyByteArray_FromStringAndSize(NULL, sizes[apid])
            places[apid], sizes[apid] = PyByteArray_AsString(room), 0
        memcpy(places[apid], packet, size)
        places[apid] += size
        packet += size
    return packets
