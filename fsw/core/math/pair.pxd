# A pair of doubles, which a processor with SIMD registers operates on at once. The order of each sum is spelt
# out, so results are bit-identical with or without SIMD. Compilers vectorise loops as short as a filter's
# badly or not at all by themselves.

cdef extern from * nogil:
    """
    #ifdef __GNUC__
    typedef double relnav_pair __attribute__((vector_size(16), aligned(8)));
    #define relnav_pair_part(a, i) ((a)[i])
    #define relnav_pair_sum(a, b) ((a) + (b))
    #define relnav_pair_product(a, b) ((a) * (b))
    #else
    typedef struct { double at[2]; } relnav_pair;
    #define relnav_pair_part(a, i) ((a).at[i])
    #define relnav_pair_sum(a, b) relnav_pair_of((a).at[0] + (b).at[0], (a).at[1] + (b).at[1])
    #define relnav_pair_product(a, b) relnav_pair_of((a).at[0] * (b).at[0], (a).at[1] * (b).at[1])
    #endif
    #define relnav_pair_of(first, second) ((relnav_pair){first, second})

    #if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__))
    #define RELNAV_SPECIALISED __attribute__((always_inline)) void
    #else
    #define RELNAV_SPECIALISED void
    #endif
    """
    ctypedef struct Pair "relnav_pair":
        pass
    Pair pair_of "relnav_pair_of"(double first, double second)
    double pair_part "relnav_pair_part"(Pair a, int index)
    Pair pair_sum "relnav_pair_sum"(Pair a, Pair b)
    Pair pair_product "relnav_pair_product"(Pair a, Pair b)
    # This replaces `void`. The function is compiled anew for each caller's lengths, so that its pairs stay
    # in registers. A processor with no vector registers keeps one copy, since its memory is dearer.
    ctypedef void specialised "RELNAV_SPECIALISED"


cdef inline Pair* as_pairs(const double* values) noexcept nogil:
    """View an array of doubles as pairs. GCC and clang allow that aliasing."""
    return <Pair*>values


cdef inline Pair pair_scaled(double factor, Pair a) noexcept nogil:
    return pair_product(pair_of(factor, factor), a)


cdef inline void clear_pairs(Pair* values, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        values[i] = pair_of(0, 0)


cdef inline void copy_pairs(const Pair* source, Pair* destination, int count) noexcept nogil:
    """A plain copy would be turned into a call of memcpy, which takes its operands out of the registers."""
    scale_pairs(1, source, destination, count)


cdef inline void scale_pairs(double factor, const Pair* values, Pair* result, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        result[i] = pair_scaled(factor, values[i])


cdef inline void accumulate_pairs(Pair* total, double factor, const Pair* values, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        total[i] = pair_sum(total[i], pair_scaled(factor, values[i]))


cdef inline double inner_by_pairs(const double* a, const double* b, int count) noexcept nogil:
    """Return the dot product, summed in a fixed order: the even terms, the odd terms, then any last one."""
    if count < 2:
        return a[0] * b[0] if count else 0
    cdef Pair total = pair_product(as_pairs(a)[0], as_pairs(b)[0])
    cdef int i
    for i in range(1, count >> 1):
        total = pair_sum(total, pair_product(as_pairs(a)[i], as_pairs(b)[i]))
    cdef double paired = pair_part(total, 0) + pair_part(total, 1)
    return paired + a[count - 1] * b[count - 1] if count & 1 else paired
