# Computes zlib's CRC-32, with which every packet ends.

from libc.stdint cimport uint8_t, uint32_t

from relnav_codec cimport CRC_TABLES

cdef extern from * nogil:
    """
    #if defined(__x86_64__) && defined(__GNUC__) && defined(__GLIBC__)
    #include <wmmintrin.h>
    #define relnav_can_fold() __builtin_cpu_supports("pclmul")
    __attribute__((target("pclmul")))
    static inline void relnav_fold_blocks(uint32_t crc, const uint8_t *data, int blocks, uint8_t *folded) {
        /* x^96 and x^160 modulo the polynomial, with their bits reflected and shifted left by one. */
        const __m128i powers = _mm_set_epi64x(0x0CCAA009E, 0x1751997D0);
        __m128i sum = _mm_loadu_si128((const __m128i *)data) ^ _mm_cvtsi32_si128((int)crc);
        for (int i = 1; i < blocks; i++)
            sum = _mm_clmulepi64_si128(sum, powers, 0x00) ^ _mm_clmulepi64_si128(sum, powers, 0x11)
                  ^ _mm_loadu_si128((const __m128i *)data + i);
        _mm_storeu_si128((__m128i *)folded, sum);
    }
    #else
    #define relnav_can_fold() 0
    #define relnav_fold_blocks(crc, data, blocks, folded) ((void)0)
    #endif
    """
    bint can_fold "relnav_can_fold"()
    # Carry-less multiplication reduces blocks of 16 bytes to one block with the same remainder.
    void fold_blocks "relnav_fold_blocks"(uint32_t crc, const uint8_t* data, int blocks, uint8_t* folded)

cdef enum:
    FOLDED_BYTES = 16
    LEAST_TO_FOLD = 64  # The tables are quicker for fewer bytes.


cdef inline uint32_t continue_crc(uint32_t start, const uint8_t* data, int size) noexcept nogil:
    """Advance the register by slicing-by-8. The size % 8 leading bytes are looked up independently."""
    cdef uint32_t crc = 0
    cdef int _, left
    for left in range((size & 7) - 1, -1, -1):
        crc ^= CRC_TABLES[left][(start ^ data[0]) & 0xFF]
        start >>= 8
        data += 1
    crc ^= start
    for _ in range(size >> 3):
        crc ^= data[0] | <uint32_t>data[1] << 8 | <uint32_t>data[2] << 16 | <uint32_t>data[3] << 24
        crc = (CRC_TABLES[3][data[4]] ^ CRC_TABLES[2][data[5]] ^ CRC_TABLES[1][data[6]]
               ^ CRC_TABLES[0][data[7]] ^ CRC_TABLES[7][crc & 0xFF] ^ CRC_TABLES[6][crc >> 8 & 0xFF]
               ^ CRC_TABLES[5][crc >> 16 & 0xFF] ^ CRC_TABLES[4][crc >> 24])
        data += 8
    return crc


cdef inline uint32_t crc32(const uint8_t* data, int size) noexcept nogil:
    cdef uint8_t folded[FOLDED_BYTES]
    cdef int leading = size % FOLDED_BYTES
    if size < LEAST_TO_FOLD or not can_fold():
        return ~continue_crc(0xFFFFFFFFU, data, size)
    fold_blocks(continue_crc(0xFFFFFFFFU, data, leading), &data[leading], size // FOLDED_BYTES, folded)
    return ~continue_crc(0, folded, FOLDED_BYTES)
