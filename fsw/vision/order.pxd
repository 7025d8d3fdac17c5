# Sorting in place, in a bounded time. The C library's qsort may allocate, and breaks ties as it likes.

from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

cdef enum:
    GRADES = 512


cdef struct Ranked:
    float key
    int index


cdef inline void sift_down(Ranked* heap, int count, int parent) noexcept nogil:
    """Restores a heap that has its least key on top."""
    cdef Ranked moving = heap[parent]
    cdef int child = 2 * parent + 1
    while child < count:
        if child + 1 < count:
            child += heap[child + 1].key < heap[child].key
        if not heap[child].key < moving.key:
            break
        heap[parent] = heap[child]
        parent, child = child, 2 * child + 1
    heap[parent] = moving


cdef inline void make_heap(Ranked* items, int count) noexcept nogil:
    cdef int i
    for i in range(count // 2 - 1, -1, -1):
        sift_down(items, count, i)


cdef inline void sort_falling(Ranked* items, int count) noexcept nogil:
    cdef int i
    make_heap(items, count)
    for i in range(count - 1, 0, -1):
        items[0], items[i] = items[i], items[0]
        sift_down(items, i, 0)


cdef inline int grade_of(float key) noexcept nogil:
    """Sixteen to each factor of two, from 2^32 down to 1: a float's exponent and its next four bits."""
    cdef uint32_t bits
    memcpy(&bits, &key, 4)
    return min(max(16 * (127 + 32) - <int>(bits >> 19), 0), GRADES - 1) if key > 0 else GRADES - 1


cdef inline void order_roughly(const Ranked* items, int count, int* indices) noexcept nogil:
    """Falling, to 6 %. It counts, and so has no branch to mispredict."""
    cdef int starts[GRADES + 1]
    cdef int grade, i
    memset(starts, 0, sizeof(starts))
    for i in range(count):
        starts[grade_of(items[i].key) + 1] += 1
    for grade in range(GRADES):
        starts[grade + 1] += starts[grade]
    for i in range(count):
        grade = grade_of(items[i].key)
        indices[starts[grade]] = items[i].index
        starts[grade] += 1


cdef inline int admit(Ranked* best, int* count, int room, float key) noexcept nogil:
    """Keeps the `room` greatest keys. Returns the slot, below `room`, that this one has won, or -1."""
    cdef int slot = count[0]
    if slot < room:
        best[slot] = Ranked(key, slot)
        count[0] += 1
        if count[0] == room:
            make_heap(best, room)
        return slot
    if not key > best[0].key:
        return -1
    slot, best[0].key = best[0].index, key
    sift_down(best, room, 0)
    return slot


cdef inline float median(Ranked* items, int count) noexcept nogil:
    """Of one key or more. It reorders them."""
    sort_falling(items, count)
    return (items[count // 2].key + items[(count - 1) // 2].key) / 2
