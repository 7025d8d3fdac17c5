# Cuts a blob that has two peaks in two, at the saddle between them.

from libc.stdint cimport int32_t

from fsw.vision.background cimport Sky
from fsw.vision.blobs cimport Blob, absorb, blob_of_run
from fsw.vision.pixels cimport Frame, read_row
from fsw.vision.scan cimport GAIN, NOISE_GAIN

cdef enum:
    MOST_BLEND = 32  # Pixels along a side.
    DIP_SIGMAS = 4


cdef struct Place:
    int x
    int y


cdef struct Relief:
    float light[MOST_BLEND][MOST_BLEND]  # Smoothed as in the scan, above the sky.
    int width
    int height


cdef inline bint read_relief(Relief* relief, const Frame* frame, const Blob* blob, Sky sky) noexcept nogil:
    """False if the blob is too large, or touches the image's edge."""
    cdef int32_t rows[3][MOST_BLEND + 2]
    cdef int x, y, i
    relief.width, relief.height = blob.right - blob.left + 1, blob.bottom - blob.top + 1
    if (max(relief.width, relief.height) > MOST_BLEND or min(blob.left, blob.top) < 1
            or blob.right > frame.width - 2 or blob.bottom > frame.height - 2):
        return False
    for y in range(relief.height):
        for i in range(3):
            read_row(frame, blob.top + y - 1 + i, blob.left - 1, relief.width + 2, rows[i])
        for x in range(relief.width + 2):
            rows[0][x] += 2 * rows[1][x] + rows[2][x]
        for x in range(relief.width):
            relief.light[y][x] = rows[0][x] + 2 * rows[0][x + 1] + rows[0][x + 2] - GAIN * sky.level
    return True


cdef inline float light_at(const Relief* relief, Place place) noexcept nogil:
    return relief.light[place.y][place.x]


cdef inline Place highest(const Relief* relief) noexcept nogil:
    cdef Place best = Place(0, 0)
    cdef int x, y
    for y in range(relief.height):
        for x in range(relief.width):
            if relief.light[y][x] > light_at(relief, best):
                best = Place(x, y)
    return best


cdef inline Place lowest_between(const Relief* relief, Place start, Place end) noexcept nogil:
    cdef int steps = max(end.x - start.x, start.x - end.x, end.y - start.y, start.y - end.y), i
    cdef Place lowest = end, place
    for i in range(1, steps):
        place = Place((start.x * (steps - i) + end.x * i + steps // 2) // steps,
                      (start.y * (steps - i) + end.y * i + steps // 2) // steps)
        if light_at(relief, place) < light_at(relief, lowest):
            lowest = place
    return lowest


cdef inline Place second_peak(const Relief* relief, Place first, float threshold) noexcept nogil:
    """What rises most from a dip on the way from the first peak. A dip below the threshold leads to
    another blob."""
    cdef Place best = first
    cdef float most = 0, dip
    cdef int x, y
    for y in range(relief.height):
        for x in range(relief.width):
            if relief.light[y][x] > threshold + most:
                dip = light_at(relief, lowest_between(relief, first, Place(x, y)))
                if dip > threshold and relief.light[y][x] - dip > most:
                    best, most = Place(x, y), relief.light[y][x] - dip
    return best


cdef inline bint split_blob(const Relief* relief, const Blob* blob, Sky sky, float sigmas,
                            Blob* parts) noexcept nogil:
    """Each of the two parts is what stands above the saddle on its side. False if there is one peak."""
    cdef float noise = NOISE_GAIN * sky.noise
    cdef Place first = highest(relief), second = second_peak(relief, first, sigmas * noise)
    cdef Place saddle = lowest_between(relief, first, second)
    cdef double floor = light_at(relief, saddle), mass
    cdef int side, x, y
    cdef Blob pixel
    if light_at(relief, second) < floor + max(DIP_SIGMAS * noise, floor / 4):
        return False
    for side in range(2):
        parts[side] = Blob(0, 0, 0, 0, 0, 0, blob.right, blob.left, blob.bottom, blob.top, 0, 0, 0, 0)
    for y in range(blob.top, blob.bottom + 1):
        for x in range(blob.left, blob.right + 1):
            mass = relief.light[y - blob.top][x - blob.left] - floor
            if mass > 0:
                side = ((x - blob.left - saddle.x) * (second.x - first.x)
                        + (y - blob.top - saddle.y) * (second.y - first.y)) > 0
                pixel = blob_of_run(mass, mass * x, mass * x * x, x, x, y)
                absorb(&parts[side], &pixel)
    return parts[0].mass > 0 and parts[1].mass > 0
