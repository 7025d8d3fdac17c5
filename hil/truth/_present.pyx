"""The truth in the cycle that is being flown."""

cimport cython
from libc.math cimport INFINITY

from hil.truth._plant cimport PUSHES_SIZE, TRUTH_SIZE
from hil.truth.buffers cimport doubles
from hil.truth.geometry cimport dot, length, minus, plus_scaled


cdef inline double closest_share(Vector start, Vector chord) noexcept:
    """How far along the chord it comes closest. Its start belongs to the cycle before."""
    cdef double share = -dot(start, chord) / (dot(chord, chord) + 1e-300)
    return share if 0 < share < 1 else 1


@cython.final
cdef class Present:
    """`tick_ns` is the board's time, and `time_ns` the true one."""

    def __init__(self, int64_t start_ns, int64_t period_ns, Plant plant):
        """In closed loop the plant fills each row when its cycle comes. With none, rows come filled."""
        self.start_ns, self.period_ns, self.plant = start_ns, period_ns, plant
        self.cycle, self.least_range_m = -1, INFINITY

    def load(self, int64_t first, rows, pushes, lags_ns, further):
        """The next cycles: their truth and pushes, how far the true time lags each tick, and more targets."""
        cdef int64_t count = len(rows)
        self.count, self.arrays = 0, (rows, pushes, lags_ns, further)
        self.targets = 1 + min(further.shape[1], MOST_TARGETS - 1)
        if self.targets > 1:
            self.further = <const State*>doubles(further, count * (self.targets - 1) * 6)
        self.rows = <Truth*>doubles(rows, count * TRUTH_SIZE)
        self.pushes = <const Pushes*>doubles(pushes, count * PUSHES_SIZE)
        self.lags_ns = doubles(lags_ns, count)
        self.first, self.count = first, count

    def step(self):
        """Go on to the next cycle, and return the least range to any target on the way."""
        cdef int64_t row = self.cycle + 1 - self.first
        if not 0 <= row < self.count:
            raise IndexError(f"cycle {self.cycle + 1} is not loaded")
        if self.plant is not None:
            if self.cycle >= 0:
                self.plant.advance(&self.pushes[row])
            self.rows[row] = self.plant.state.truth
        self.cycle += 1
        self.truth = self.rows[row]
        self.tick_ns = self.start_ns + self.cycle * self.period_ns
        self.time_ns = self.tick_ns - <int64_t>self.lags_ns[row]
        self.time_s = (self.time_ns - self.start_ns) / 1e9
        cdef double closest = self.pass_by(0, self.truth.target.position)
        cdef int i
        self.nearest = self.sights[0]
        for i in range(1, self.targets):
            closest = min(closest, self.pass_by(i, self.further[row * (self.targets - 1) + i - 1].position))
            if length(self.sights[i]) < length(self.nearest):
                self.nearest = self.sights[i]
        return closest

    cdef double pass_by(self, int target, Vector place) noexcept:
        cdef Vector sight = minus(place, self.truth.chaser.position)
        cdef Vector chord = minus(sight, self.sights[target] if self.cycle else sight)
        cdef double short_of_end = 1 - closest_share(self.sights[target], chord)
        cdef double closest = length(plus_scaled(sight, -short_of_end, chord))
        if closest < self.least_range_m:
            self.least_range_m = closest
            self.least_range_time_s = (self.cycle - short_of_end) * self.period_ns / 1e9
        self.sights[target] = sight
        return closest
