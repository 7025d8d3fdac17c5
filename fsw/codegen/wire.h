/* Big-endian scalars. A float's put and get also say whether it is finite. */

static inline void relnav_put_uint8_t(uint8_t *at, uint8_t value) { at[0] = value; }
static inline void relnav_put_int8_t(uint8_t *at, int8_t value) { at[0] = (uint8_t)value; }

static inline void relnav_put_uint16_t(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

/* GCC does not always see that the shifts are one instruction, and then stores a byte at a time. */
#if defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
static inline void relnav_put_uint32_t(uint8_t *at, uint32_t value) {
    value = __builtin_bswap32(value);
    memcpy(at, &value, sizeof value);
}

static inline void relnav_put_uint64_t(uint8_t *at, uint64_t value) {
    value = __builtin_bswap64(value);
    memcpy(at, &value, sizeof value);
}
#else
static inline void relnav_put_uint32_t(uint8_t *at, uint32_t value) {
    relnav_put_uint16_t(at, (uint16_t)(value >> 16));
    relnav_put_uint16_t(at + 2, (uint16_t)value);
}

static inline void relnav_put_uint64_t(uint8_t *at, uint64_t value) {
    relnav_put_uint32_t(at, (uint32_t)(value >> 32));
    relnav_put_uint32_t(at + 4, (uint32_t)value);
}
#endif

static inline void relnav_put_int64_t(uint8_t *at, int64_t value) { relnav_put_uint64_t(at, (uint64_t)value); }

static inline int relnav_put_float(uint8_t *at, float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    relnav_put_uint32_t(at, bits);
    return (bits >> 23 & 0xFF) != 0xFF;
}

static inline int relnav_put_double(uint8_t *at, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    relnav_put_uint64_t(at, bits);
    return (bits >> 52 & 0x7FF) != 0x7FF;
}

static inline uint8_t relnav_get_uint8_t(const uint8_t *at) { return at[0]; }
static inline int8_t relnav_get_int8_t(const uint8_t *at) { return (int8_t)at[0]; }
static inline uint16_t relnav_get_uint16_t(const uint8_t *at) { return (uint16_t)(at[0] << 8 | at[1]); }

static inline uint32_t relnav_get_uint32_t(const uint8_t *at) {
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static inline uint64_t relnav_get_uint64_t(const uint8_t *at) {
    return (uint64_t)relnav_get_uint32_t(at) << 32 | relnav_get_uint32_t(at + 4);
}

static inline int64_t relnav_get_int64_t(const uint8_t *at) { return (int64_t)relnav_get_uint64_t(at); }

static inline int relnav_get_float(const uint8_t *at, float *value) {
    uint32_t bits = relnav_get_uint32_t(at);
    memcpy(value, &bits, sizeof bits);
    return (bits >> 23 & 0xFF) != 0xFF;
}

static inline int relnav_get_double(const uint8_t *at, double *value) {
    uint64_t bits = relnav_get_uint64_t(at);
    memcpy(value, &bits, sizeof bits);
    return (bits >> 52 & 0x7FF) != 0x7FF;
}

/* Writes the CCSDS primary header and the time of a packet of `size` bytes, CRC included. */
static inline void relnav_put_header(uint8_t *packet, int identification, int sequence, int size, int64_t time_ns) {
    relnav_put_uint16_t(packet, (uint16_t)identification);
    relnav_put_uint16_t(packet + 2, (uint16_t)(0xC000 | sequence % RELNAV_SEQUENCE_MODULUS));
    relnav_put_uint16_t(packet + 4, (uint16_t)(size - 7));
    relnav_put_int64_t(packet + 6, time_ns);
}
