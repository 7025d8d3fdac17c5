"""A camera's square detector: it gathers electrons in its pixels, and is read out with noise."""

cimport cython
from libc.math cimport M_PI, cos, erf, hypot, sin, sqrt, sqrtf
from libc.stdint cimport uint8_t, uint16_t

from hil.truth.buffers cimport doubles

import numpy as np

cdef extern from *:
    """
    /* The two loops over all pixels are compiled for AVX2 too, which gives the same bits. */
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define RELNAV_CLONED __attribute__((target_clones("avx2", "default")))
    static void relnav_blend_row(float *, const float *, const float *, float, int) RELNAV_CLONED;
    static void relnav_read_row(const void *, const float *, const float *, const float *, uint16_t *, int)
        RELNAV_CLONED;
    #endif
    """

cdef enum:
    REACH = 16  # Pixels, beyond which the widest blur leaves no light.
    STEPS = 64  # To a pixel, in the table of the blur.
    NOISES = 1 << 16  # Each row takes a stretch of these normal numbers, from a random place.
    FULL_SCALE = 65535
    BLACK_LEVEL = 1000
    HALO_BLURS = 3  # The radius of the halo's core.

cdef double FAINTEST = 0.5  # Electrons in a pixel. Less is not drawn.


cdef struct Readout:
    float gain  # Counts for an electron.
    float read_variance
    float response_error
    float most_electrons


cdef struct Span:  # Of the pixels along one axis.
    int first
    int count


cdef void* memory(array) except NULL:
    return <void*><size_t>array.ctypes.data


cdef void blend_row "relnav_blend_row"(float* row, const float* above, const float* below, float share,
                                       int side) noexcept:
    cdef int i
    for i in range(side):
        row[i] = above[i] + share * (below[i] - above[i])


cdef void read_row "relnav_read_row"(const void* settings, const float* charge, const float* flaws,
                                     const float* noise, uint16_t* counts, int side) noexcept:
    cdef Readout readout = (<const Readout*>settings)[0]
    cdef float electrons
    cdef int count, i
    for i in range(side):
        electrons = min(charge[i] * (<float>1 + readout.response_error * flaws[i]), readout.most_electrons)
        electrons += sqrtf(electrons + readout.read_variance) * noise[i]
        count = <int>(readout.gain * electrons + <float>(BLACK_LEVEL + 0.5))
        counts[i] = min(max(count, 0), <int>FULL_SCALE)


@cython.final
cdef class Detector:
    """An exposure is `flood`, then any light, then `read`. Pixel (0, 0) is the centre of the first.
    `places` are two rows, of x and of y."""

    cdef int side
    cdef double blur_px, halo, full_well, blooming
    cdef double edge[2 * (REACH + 1) * STEPS + 1]  # The share of a point's light that lies left of each step.
    cdef Readout readout
    cdef object random, arrays
    cdef float* charge
    cdef float* sky  # The charge that the exposure began with, on each row of nodes.
    cdef object sky_rows
    cdef double nodes_per_px
    cdef const float* noises
    cdef const double* flaw_starts  # Each row's stretch of the noises, for its pixels' sensitivities.
    cdef uint8_t* overflows  # By column.
    cdef double sweep_x, sweep_y

    def __init__(self, imager, random):
        cdef int side = imager.side_px, i
        self.side, self.blur_px, self.halo, self.random = side, imager.blur_px, imager.halo, random
        self.full_well, self.blooming = imager.full_well_electrons, imager.blooming
        self.readout = Readout(1.05 * FULL_SCALE / self.full_well, imager.read_noise_electrons ** 2,
                               imager.response_error, 2 * self.full_well)
        for i in range(2 * (REACH + 1) * STEPS + 1):
            self.edge[i] = 0.5 * (1 + erf((<double>i / STEPS - REACH - 1) / (sqrt(2) * self.blur_px)))
        charge, overflows = np.zeros(side * side, np.float32), np.zeros(side, np.uint8)
        noises, flaw_starts = random.standard_normal(NOISES + side, np.float32), random.random(side)
        self.arrays = charge, overflows, noises, flaw_starts
        self.charge, self.overflows = <float*>memory(charge), <uint8_t*>memory(overflows)
        self.noises, self.flaw_starts = <float*>memory(noises), doubles(flaw_starts, side)
        self.flood(np.zeros((2, 2)))

    def flood(self, nodes):
        """Start with the light on a square grid of nodes, from the first pixel to the last."""
        cdef int count = len(nodes), side = self.side, row, column, node
        cdef const double* known = doubles(nodes, count * count)
        cdef double step = (count - 1.000001) / (side - 1), share
        self.sky_rows, self.nodes_per_px = np.empty((count, side), np.float32), step
        self.sky = <float*>memory(self.sky_rows)
        for row in range(count):
            for column in range(side):
                node = <int>(column * step)
                share = column * step - node
                self.sky[row * side + column] = (1 - share) * known[node] + share * known[node + 1]
            known += count
        for row in range(side):
            node = <int>(row * step)
            blend_row(&self.charge[row * side], &self.sky[node * side], &self.sky[(node + 1) * side],
                      row * step - node, side)

    def focus_points(self, places, electrons):
        cdef int count = len(electrons), i
        cdef const double* x = doubles(places, 2 * count)
        cdef const double* y = x + count
        cdef const double* light = doubles(electrons, count)
        for i in range(count):
            self.draw_core(x[i], y[i], (1 - self.halo) * light[i])
            self.draw_halo(x[i], y[i], self.halo * light[i], HALO_BLURS * self.blur_px)

    def sweep(self, double x_px, double y_px):
        """The bodies that follow move so far in the exposure, and are at their places in its middle."""
        self.sweep_x, self.sweep_y = x_px, y_px

    def focus_body(self, places, electrons, double radius_px):
        cdef int count = <int>min(hypot(self.sweep_x, self.sweep_y) / self.blur_px, 4 * self.side) + 1, step
        cdef double when
        for step in range(count):
            when = (step + 0.5) / count - 0.5
            self.draw_body(places, electrons, radius_px, when * self.sweep_x, when * self.sweep_y, 1. / count)

    cdef draw_body(self, places, electrons, double radius_px, double right, double down, double share):
        """The points of one body, which share a halo about their centre of light."""
        cdef int count = len(electrons), i
        cdef const double* x = doubles(places, 2 * count)
        cdef const double* y = x + count
        cdef const double* light = doubles(electrons, count)
        cdef double total = 0, x_moment = 0, y_moment = 0
        for i in range(count):
            self.draw_core(x[i] + right, y[i] + down, (1 - self.halo) * light[i] * share)
            total += light[i]
            x_moment += light[i] * x[i]
            y_moment += light[i] * y[i]
        self.draw_halo(x_moment / total + right, y_moment / total + down, self.halo * total * share,
                       hypot(HALO_BLURS * self.blur_px, radius_px))

    cdef inline bint is_near(self, double x, double y, double reach) noexcept:
        return -reach < x < self.side - 1 + reach and -reach < y < self.side - 1 + reach

    cdef inline Span span(self, double centre, double reach) noexcept:
        cdef int first = <int>max(centre - reach + 1, 0)
        return Span(first, min(<int>(centre + reach), self.side - 1) - first + 1)

    cdef inline void integrate(self, Span span, double centre, float* shares) noexcept:
        """The Gaussian, over each pixel's width."""
        cdef double place = (span.first - 0.5 - centre + REACH + 1) * STEPS, left = 0, right
        cdef const double* edge = &self.edge[<int>place]
        cdef double part = place - <int>place
        cdef int i
        for i in range(span.count + 1):
            right = edge[i * STEPS] + part * (edge[i * STEPS + 1] - edge[i * STEPS])
            if i:
                shares[i - 1] = right - left
            left = right

    cdef void draw_core(self, double x, double y, double electrons) noexcept:
        cdef double reach = min((3.5 if electrons < 1000 else 6) * self.blur_px + 0.5, REACH)
        if not (self.is_near(x, y, reach) and electrons > 0):
            return
        cdef Span columns = self.span(x, reach), rows = self.span(y, reach)
        cdef float across[2 * REACH + 1]
        cdef float down[2 * REACH + 1]
        cdef float light
        cdef float* wells
        cdef int row, i
        self.integrate(columns, x, across)
        self.integrate(rows, y, down)
        for row in range(rows.count):
            wells, light = &self.charge[(rows.first + row) * self.side + columns.first], electrons * down[row]
            for i in range(columns.count):
                wells[i] += light * across[i]
        self.note_overflows(columns, y)

    cdef void draw_halo(self, double x, double y, double electrons, double core_px) noexcept:
        """Moffat's profile, with an exponent of 2."""
        cdef float peak = electrons / (M_PI * core_px * core_px)
        if not peak > FAINTEST:
            return
        cdef double reach = min(core_px * sqrt(sqrt(peak / FAINTEST)), 2 * self.side)
        if not self.is_near(x, y, reach):
            return
        cdef Span columns = self.span(x, reach), rows = self.span(y, reach)
        cdef float start = (columns.first - x) / core_px, step = 1 / core_px, level, offset, fall
        cdef float* wells
        cdef int row, i
        for row in range(rows.first, rows.first + rows.count):
            wells, level = &self.charge[row * self.side + columns.first], 1 + ((row - y) / core_px) ** 2
            for i in range(columns.count):
                offset = start + step * <float>i
                fall = level + offset * offset
                wells[i] += peak / (fall * fall)
        self.note_overflows(columns, y)

    cdef inline void note_overflows(self, Span columns, double y) noexcept:
        """In the row where a source is brightest. Wells that glare alone has filled do not bloom."""
        cdef int row = <int>min(max(y + 0.5, 0), self.side - 1), i
        cdef const float* wells = &self.charge[row * self.side]
        cdef const float* sky = &self.sky[<int>(row * self.nodes_per_px + 0.5) * self.side]
        for i in range(columns.first, columns.first + columns.count):
            if wells[i] > self.full_well and sky[i] < self.full_well:
                self.overflows[i] = True

    @property
    def gain(self):
        return self.readout.gain

    def wells(self):
        """The charge so far, by row and column, to be changed in place."""
        return self.arrays[0].reshape(self.side, self.side)

    def strike(self, tracks):
        """Charge that arises in the pixels themselves, and so is not blurred. Each row is a straight track:
        its x and y, the electrons in each pixel's length, how many of those it has, and its heading."""
        cdef const double* track = doubles(tracks, 5 * len(tracks))
        cdef double x, y
        cdef int _, step
        for _ in range(len(tracks)):
            for step in range(<int>track[3]):
                x, y = track[0] + 0.5 + step * cos(track[4]), track[1] + 0.5 + step * sin(track[4])
                if 0 <= x < self.side and 0 <= y < self.side:
                    self.charge[<int>y * self.side + <int>x] += track[2]
            track += 5

    cdef void bloom(self, float* column) noexcept:
        """Half of what a run of wells cannot hold goes each way along the column."""
        cdef int side = self.side, row = 0, first
        cdef float full = self.full_well
        cdef double excess
        while row < side:
            first, excess = row, 0
            while row < side and column[row * side] > full:
                excess += column[row * side] - full
                column[row * side] = full
                row += 1
            if excess > 0:
                self.spill(column, first - 1, -1, excess / 2)
                self.spill(column, row, 1, excess / 2)
            row += 1

    cdef void spill(self, float* column, int row, int way, double excess) noexcept:
        """At each pixel a drain takes its share."""
        cdef double charge
        while excess > 0 and 0 <= row < self.side:
            charge = column[row * self.side] + self.blooming * excess
            column[row * self.side], excess = min(charge, self.full_well), charge - self.full_well
            row += way

    def read(self):
        """The image, of 16 bits, in which a full well is at full scale. Shot noise is taken as normal."""
        cdef int side = self.side, i
        for i in range(side):
            if self.overflows[i]:
                self.bloom(&self.charge[i])
                self.overflows[i] = False
        image, noise_starts = np.empty((side, side), np.uint16), self.random.random(side)
        cdef const double* starts = doubles(noise_starts, side)
        cdef uint16_t* counts = <uint16_t*>memory(image)
        for i in range(side):
            read_row(&self.readout, &self.charge[i * side], &self.noises[<int>(self.flaw_starts[i] * NOISES)],
                     &self.noises[<int>(starts[i] * NOISES)], &counts[i * side], side)
        return image
