# Where blobs are far denser than elsewhere in the image. They may be glints on something that is itself dark.

from libc.string cimport memset

from fsw.vision.order cimport Ranked, sort_falling

cdef enum:
    GRID = 16  # Cells along each side of the image.
    LEAST_CROWD = 32  # Blobs, in all crowded cells.


cdef struct Crowding:
    int counts[GRID * GRID]
    bint crowded[GRID * GRID]
    int width
    int height
    int blobs  # In the crowded cells.


cdef inline void start_crowding(Crowding* crowding, int width, int height) noexcept nogil:
    memset(crowding, 0, sizeof(Crowding))
    crowding.width, crowding.height = width, height


cdef inline int cell_at(const Crowding* crowding, int x, int y) noexcept nogil:
    return y * GRID // crowding.height * GRID + x * GRID // crowding.width


cdef inline int count_around(const Crowding* crowding, int cell) noexcept nogil:
    """In three by three cells, moved inwards at the image's edge."""
    cdef int column = min(max(cell % GRID, 1), GRID - 2), row = min(max(cell // GRID, 1), GRID - 2)
    cdef int total = 0, i
    for i in range(9):
        total += crowding.counts[(row + i // 3 - 1) * GRID + column + i % 3 - 1]
    return total


cdef inline void find_crowds(Crowding* crowding) noexcept nogil:
    """A crowded cell has over twice the usual density, and its surroundings 2.5 times, beyond chance.
    A crowd that is small, or lies wholly inside the image, is a cluster of stars or of targets."""
    cdef Ranked blocks[25]
    cdef bint reaches_edge = False
    cdef int cell, i
    for i in range(25):
        blocks[i] = Ranked(count_around(crowding, (3 * (i // 5) + 1) * GRID + 3 * (i % 5) + 1), i)
    sort_falling(blocks, 25)
    cdef float usual = blocks[15].key
    for cell in range(GRID * GRID):
        if crowding.counts[cell] > 2 * usual / 9 + 1 and count_around(crowding, cell) > 2.5 * usual + 12:
            crowding.crowded[cell] = True
            crowding.blobs += crowding.counts[cell]
            reaches_edge |= cell % GRID in (0, GRID - 1) or cell // GRID in (0, GRID - 1)
    if crowding.blobs < LEAST_CROWD or not reaches_edge:
        start_crowding(crowding, crowding.width, crowding.height)
