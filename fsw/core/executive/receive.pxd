# The way in: bytes to frames, and each valid packet to its handler.

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcpy

from fsw.core.executive.checkpoint cimport is_loadable, load_checkpoint, send_checkpoint
from fsw.core.executive.commands cimport take_request
from fsw.core.executive.cycle cimport check_major, check_minor, run_cycle
from fsw.core.executive.state cimport Core, initialise, is_time, next_tick_ns
from fsw.core.link.downlink cimport raise_event, send
from fsw.core.link.framing cimport MAX_FRAME_BYTES, open_frame, rescue_frame
from fsw.core.link.inbox cimport admit, is_sample
from fsw.core.math.elementary cimport nanoseconds
from relnav_codec cimport *

cdef enum:
    MAX_EARLY_S = 30  # How far beyond the next tick a sample may be tagged, as it is after a stalled cycle.


cdef inline void take_reset(Core* core, int64_t time_ns) noexcept nogil:
    cdef BootPacket boot = BootPacket(PROTOCOL_VERSION, CORE_VERSION)
    cdef ResetPacket reset
    unpack_reset(core.out.packet, &reset)
    if reset.protocol > PROTOCOL_VERSION:
        raise_event(&core.out, EVENT_PROTOCOL_REFUSED, reset.protocol)
        return
    initialise(core)
    core.out.now_ns = time_ns
    core.clock.trusted = time_ns > 0
    if 1e-3 <= reset.clock_rate <= 1e4:
        core.clock.rate = reset.clock_rate
    send(&core.out, BOOT_ID, pack_boot(&boot, core.out.packet))


cdef inline void take_checkpoint(Core* core, int64_t time_ns) noexcept nogil:
    cdef CheckpointPacket saved
    if not (unpack_checkpoint(core.out.packet, &saved) and is_loadable(&saved, time_ns)):
        raise_event(&core.out, EVENT_CHECKPOINT_REFUSED, saved.version)
        return
    initialise(core)
    core.out.now_ns = time_ns
    core.clock.cycle, core.clock.rate, core.clock.ticking = saved.cycle, saved.clock_rate, True
    load_checkpoint(&saved, time_ns, core)
    saved.restored = True
    send_checkpoint(core, &saved)


cdef inline void take_sensor_packet(Core* core, int64_t time_ns) noexcept nogil:
    cdef int64_t latest_ns = time_ns
    if core.clock.trusted:
        latest_ns = next_tick_ns(core) + nanoseconds(MAX_EARLY_S)
    if admit(&core.inbox, &core.minor.settings, latest_ns, &core.out):
        core.clock.newest_tag_ns = max(core.clock.newest_tag_ns, time_ns)


cdef inline bint is_for_core(int identification) noexcept nogil:
    return identification & 0x1000 or identification == CHECKPOINT_ID


cdef inline void take_frame(Core* core) noexcept nogil:
    cdef uint32_t length = core.frame_bytes
    cdef uint8_t* packet = core.out.packet
    cdef int size = 0
    cdef bint clean = False
    core.frame_bytes = 0
    if length < MAX_FRAME_BYTES:
        size = open_frame(core.frame, length, packet)
        clean = size > 0
        if not clean:
            size = rescue_frame(core.frame, length, packet)
    cdef int identification = get_uint16(packet) if size else 0
    cdef int64_t time_ns = get_int64(&packet[6]) if size else 0
    if not (is_for_core(identification) and is_time(time_ns)):
        identification, clean = 0, False
    core.out.counters.bad_frames += not clean
    if identification == TICK_ID:
        run_cycle(core, time_ns)
        return
    core.input_bytes += length + 1
    core.out.counters.good_frames += identification != 0
    if identification == RESET_ID:
        take_reset(core, time_ns)
    elif identification == CHECKPOINT_ID:
        take_checkpoint(core, time_ns)
    elif is_sample(identification):
        take_sensor_packet(core, time_ns)
    elif identification:
        check_minor(core)
        check_major(core)
        take_request(core, identification, time_ns)


cdef inline size_t receive(Core* core, const uint8_t* data, size_t size) noexcept nogil:
    """Take bytes until they end or there is output, and return how many were taken."""
    cdef size_t taken = 0, run
    cdef const uint8_t* delimiter
    while taken < size and core.out.length == 0:
        delimiter = <const uint8_t*>memchr(&data[taken], 0, size - taken)
        run = size - taken if delimiter == NULL else <size_t>(delimiter - &data[taken])
        if core.frame_bytes < MAX_FRAME_BYTES:
            memcpy(&core.frame[core.frame_bytes], &data[taken],
                   min(run, <size_t>(MAX_FRAME_BYTES - core.frame_bytes)))
        core.frame_bytes += run
        taken += run
        if delimiter != NULL:
            taken += 1
            take_frame(core)
    return taken
