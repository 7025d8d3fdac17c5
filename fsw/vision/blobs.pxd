# Joins runs of bright pixels into blobs, a row at a time, and keeps the brightest blobs.

from libc.stdint cimport int16_t

from fsw.vision.crowding cimport Crowding, cell_at
from fsw.vision.order cimport Ranked, admit

cdef enum:
    MOST_BLOBS = 1024
    MOST_RUNS = 512  # In a row. One with more is noise, and its rest is passed over.


cdef struct Blob:
    double mass  # The sum of the smoothed image above the threshold,
    double x  # and its first and second moments.
    double y
    double xx
    double yy
    int area
    int16_t left  # The box, inclusive,
    int16_t right
    int16_t top
    int16_t bottom
    int16_t left_y  # and where the blob touches each of its sides.
    int16_t right_y
    int16_t top_x
    int16_t bottom_x


cdef struct Run:
    int left
    int right
    int blob


cdef struct Blobs:
    Run runs[2][MOST_RUNS]  # Of the even and the odd row.
    int run_count[2]
    Blob growing[2 * MOST_RUNS]
    int merged_into[2 * MOST_RUNS]  # Itself, while a blob grows; -1 once its slot is free.
    int free_slots[2 * MOST_RUNS]
    int free_count
    Blob finished[MOST_BLOBS]
    Ranked ranks[MOST_BLOBS]
    int count
    Crowding crowding


cdef inline void start_blobs(Blobs* blobs) noexcept nogil:
    cdef int i
    blobs.run_count[0] = blobs.run_count[1] = blobs.count = 0
    blobs.free_count = 2 * MOST_RUNS
    for i in range(2 * MOST_RUNS):
        blobs.free_slots[i] = i


cdef inline Blob blob_of_run(double mass, double first, double second, int left, int right,
                             int y) noexcept nogil:
    """`first` and `second` are its moments along the row."""
    return Blob(mass, first, mass * y, second, mass * y * y, right - left + 1, left, right, y, y, y, y,
                (left + right) // 2, (left + right) // 2)


cdef inline int cell_of(const Crowding* crowding, const Blob* blob) noexcept nogil:
    return cell_at(crowding, (blob.left + blob.right) // 2, (blob.top + blob.bottom) // 2)


cdef inline int extent_of(const Blob* blob) noexcept nogil:
    return max(blob.right - blob.left, blob.bottom - blob.top) + 1


cdef inline void absorb(Blob* blob, const Blob* other) noexcept nogil:
    blob.mass += other.mass
    blob.x += other.x
    blob.y += other.y
    blob.xx += other.xx
    blob.yy += other.yy
    blob.area += other.area
    if other.left < blob.left:
        blob.left, blob.left_y = other.left, other.left_y
    if other.right > blob.right:
        blob.right, blob.right_y = other.right, other.right_y
    if other.top < blob.top:
        blob.top, blob.top_x = other.top, other.top_x
    if other.bottom > blob.bottom:
        blob.bottom, blob.bottom_x = other.bottom, other.bottom_x


cdef inline int root_of(const Blobs* blobs, int slot) noexcept nogil:
    cdef int _
    for _ in range(2 * MOST_RUNS):
        if blobs.merged_into[slot] == slot:
            break
        slot = blobs.merged_into[slot]
    return slot


cdef inline void add_run(Blobs* blobs, const Blob* piece, int* passed) noexcept nogil:
    """From left to right. `passed` counts the runs of the row above that lie wholly to the left."""
    cdef int now = piece.top & 1, above_count = blobs.run_count[1 - now], slot = -1, other, i
    cdef const Run* above = blobs.runs[1 - now]
    if blobs.run_count[now] == MOST_RUNS:
        return
    while passed[0] < above_count and above[passed[0]].right < piece.left - 1:
        passed[0] += 1
    for i in range(passed[0], above_count):
        if above[i].left > piece.right + 1:
            break
        other = root_of(blobs, above[i].blob)
        if slot < 0:
            slot = other
            absorb(&blobs.growing[slot], piece)
        elif other != slot:
            absorb(&blobs.growing[slot], &blobs.growing[other])
            blobs.merged_into[other] = slot
    if slot < 0:
        blobs.free_count -= 1
        slot = blobs.free_slots[blobs.free_count]
        blobs.growing[slot], blobs.merged_into[slot] = piece[0], slot
    blobs.runs[now][blobs.run_count[now]] = Run(piece.left, piece.right, slot)
    blobs.run_count[now] += 1


cdef inline void finish(Blobs* blobs, const Blob* blob) noexcept nogil:
    """One in a cell that is known to be crowded ranks below all others."""
    cdef int cell = cell_of(&blobs.crowding, blob)
    cdef double rank = -1 / blob.mass if blobs.crowding.crowded[cell] else blob.mass
    cdef int place = admit(blobs.ranks, &blobs.count, MOST_BLOBS, rank)
    blobs.crowding.counts[cell] += 1
    if place >= 0:
        blobs.finished[place] = blob[0]


cdef inline void end_row(Blobs* blobs, int y) noexcept nogil:
    """Finishes each blob that row y has not continued, and frees the slots of those and of merged ones."""
    cdef int now = y & 1, slot, i
    for i in range(blobs.run_count[now]):
        blobs.runs[now][i].blob = root_of(blobs, blobs.runs[now][i].blob)
    for i in range(blobs.run_count[1 - now]):
        slot = blobs.runs[1 - now][i].blob
        if blobs.merged_into[slot] == slot:
            if blobs.growing[slot].bottom == y:
                continue
            finish(blobs, &blobs.growing[slot])
        if blobs.merged_into[slot] >= 0:
            blobs.merged_into[slot] = -1
            blobs.free_slots[blobs.free_count] = slot
            blobs.free_count += 1
    blobs.run_count[1 - now] = 0
