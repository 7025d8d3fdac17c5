# All of the core's state, in one struct of fixed size with no pointer in it.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fsw.core.control.control cimport Firing
from fsw.core.control.modes cimport Craft, Guidance
from fsw.core.executive.settings cimport set_defaults
from fsw.core.link.downlink cimport Downlink
from fsw.core.link.framing cimport MAX_FRAME_BYTES
from fsw.core.link.inbox cimport Inbox
from fsw.core.math.elementary cimport nanoseconds
from fsw.core.nav.camera_filter cimport CameraFilter
from fsw.core.nav.major cimport FirstState
from fsw.core.nav.navigator cimport Navigator
from relnav_codec cimport CHECKPOINT_BYTES, RECENT_COMMANDS, Settings


cdef struct Minor:
    # What every cycle works on.
    Settings settings
    Navigator nav
    Guidance guidance
    Firing firing
    int64_t major_due_ns
    int64_t checkpoint_due_ns
    bint checkpoint_wanted
    uint32_t recent_commands[RECENT_COMMANDS]  # The newest first.


cdef struct Major:
    # What only major cycles and commands touch. It is most of the memory, and is checked only then.
    CameraFilter camera
    FirstState first


cdef struct Clock:
    uint32_t cycle
    bint ticking  # Until the first tick, the downlink's time is that of the first tick to come.
    bint trusted  # After a boot or a restart the time is unknown, until a sensor's tag gives it.
    int64_t newest_tag_ns
    double rate
    int64_t period_ns  # Copied when the parameters are known to be sound, for use between cycles.


cdef struct Pace:
    # The runtime's deadlines. Nothing that the core sends depends on them.
    bint armed
    int64_t deadline_ns
    uint32_t overruns


cdef struct Saved:
    bint fresh  # The runtime has not taken it yet.
    uint8_t packet[CHECKPOINT_BYTES]


cdef struct Core:
    Minor minor
    Major major
    uint64_t minor_seal
    uint64_t major_seal
    Clock clock
    Pace pace
    Saved saved
    Inbox inbox
    Downlink out
    uint32_t input_bytes
    uint32_t frame_bytes  # Since the last delimiter, whether or not they fitted.
    uint8_t frame[MAX_FRAME_BYTES]


cdef inline uint64_t fold(const void* memory, size_t size) noexcept nogil:
    """The XOR of all words, which any one flipped bit changes."""
    cdef const uint8_t* bytes = <const uint8_t*>memory
    cdef uint64_t lanes[16]  # So that no word waits for the one before.
    cdef uint64_t total = 0, word
    cdef size_t index, lane
    memset(lanes, 0, sizeof(lanes))
    for index in range(size // 128):
        for lane in range(16):
            memcpy(&word, &bytes[128 * index + 8 * lane], 8)
            lanes[lane] ^= word
    for index in range(size // 128 * 16, size // 8):
        memcpy(&word, &bytes[8 * index], 8)
        total ^= word
    for lane in range(16):
        total ^= lanes[lane]
    return total


cdef inline void seal(Core* core, bint major) noexcept nogil:
    core.clock.period_ns = nanoseconds(core.minor.settings.minor_period_s)
    core.minor_seal = fold(&core.minor, sizeof(Minor))
    if major:
        core.major_seal = fold(&core.major, sizeof(Major))


cdef inline void wipe_sealed(Core* core) noexcept nogil:
    memset(&core.minor, 0, sizeof(Minor))
    memset(&core.major, 0, sizeof(Major))
    set_defaults(&core.minor.settings)
    core.out.mode = core.minor.guidance.mode


cdef inline void initialise(Core* core) noexcept nogil:
    memset(core, 0, sizeof(Core))
    core.clock.rate = 1
    wipe_sealed(core)
    seal(core, True)


cdef inline int64_t next_tick_ns(const Core* core) noexcept nogil:
    return core.out.now_ns + (core.clock.period_ns if core.clock.ticking else 0)


cdef inline Craft craft_of(Core* core) noexcept nogil:
    return Craft(&core.minor.guidance, &core.minor.nav, &core.major.camera, &core.minor.settings, &core.out)


cdef inline bint is_time(int64_t time_ns) noexcept nogil:
    """From 1980 to 2126, so that no difference of two times overflows."""
    return 0 <= time_ns < (<int64_t>1 << 62)
