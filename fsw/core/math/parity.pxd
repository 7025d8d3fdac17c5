# Computes the XOR of all words in a block of memory, which any single flipped bit changes.

from libc.stdint cimport uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 8 && !defined(__clang__)
    #define RELNAV_WIDEST __attribute__((target_clones("avx512f", "avx2", "default"))) void
    #else
    #define RELNAV_WIDEST void
    #endif
    """
    # This replaces `void`. The function is compiled for each width of x86's vector registers, and the
    # loader takes the widest that the processor has. XOR gives the same bits in any order.
    ctypedef void widest "RELNAV_WIDEST"

cdef enum:
    LINE_BYTES = 64  # This is the size of a cache line.
    LANES = 16  # Independent accumulators keep each XOR from waiting for the one before.


cdef inline uint64_t word_at(const uint8_t* bytes, size_t index) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, &bytes[8 * index], 8)
    return word


cdef inline uint64_t fold_few(const uint8_t* bytes, size_t words) noexcept nogil:
    cdef uint64_t total = 0
    cdef size_t index
    for index in range(words):
        total ^= word_at(bytes, index)
    return total


cdef inline widest fold_words(const uint8_t* bytes, size_t words, uint64_t* total) noexcept nogil:
    """XOR the words into `total`. Those before the first whole cache line go first, to align the rest."""
    cdef size_t head = min(-<uintptr_t>bytes % LINE_BYTES // 8, words), _
    cdef int lane
    cdef uint64_t lanes[LANES]
    memset(lanes, 0, sizeof(lanes))
    total[0] = fold_few(bytes, head)
    bytes, words = &bytes[8 * head], words - head
    for _ in range(words // (2 * LANES)):
        for lane in range(LANES):
            lanes[lane] ^= word_at(bytes, lane) ^ word_at(bytes, LANES + lane)
        bytes += 16 * LANES
    total[0] ^= fold_few(<const uint8_t*>lanes, LANES) ^ fold_few(bytes, words % (2 * LANES))


cdef inline uint64_t fold(const void* memory, size_t size) noexcept nogil:
    cdef uint64_t total
    fold_words(<const uint8_t*>memory, size // 8, &total)
    return total
