"""Vision's C API, and a thin Python face on it."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t, uint16_t

from fsw.core.math.quaternion cimport store_quaternion
from fsw.core.math.vector cimport Vec, store
from fsw.vision.catalogue cimport Table, is_valid_table
from fsw.vision.finder cimport find_spots
from fsw.vision.interface cimport ORTHOGRAPHIC, PINHOLE, VISION_BYTES, Image, Result, Setup
from fsw.vision.optics cimport field_of, is_valid_setup
from fsw.vision.pipeline cimport State, process, streak_in_sky
from fsw.vision.spot cimport Spot, is_streak


cdef public void* relnav_vision_init(void* memory, size_t size, const Setup* setup, const void* table,
                                     size_t table_size) noexcept nogil:
    cdef State* state = <State*>memory
    if size < sizeof(State) or not is_valid_setup(setup) or not is_valid_table(<Table*>table, table_size):
        return NULL
    state.setup, state.field, state.table = setup[0], field_of(setup, PINHOLE), <Table*>table
    state.sequence = state.spots.count = state.finder.findings = 0
    state.finder.copy = NULL
    return memory


cdef public int relnav_vision_set_projection(void* vision, int projection) noexcept nogil:
    cdef State* state = <State*>vision
    if not PINHOLE <= projection <= ORTHOGRAPHIC:
        return False
    state.field = field_of(&state.setup, projection)
    return True


cdef public int relnav_vision_set_workspace(void* vision, uint16_t* copy, size_t pixels) noexcept nogil:
    cdef State* state = <State*>vision
    if pixels < <size_t>state.setup.width * state.setup.height:
        return False
    state.finder.copy = copy
    return True


cdef public int relnav_vision_findings(const void* vision) noexcept nogil:
    return (<const State*>vision).finder.findings


cdef public int relnav_vision_process(void* vision, const Image* image, Result* result) noexcept nogil:
    return process(<State*>vision, image, result)


cdef struct Row:  # As SPOT in vision.py.
    double x_px
    double y_px
    double flux
    double snr
    double wings
    double magnitude
    double sigma_rad
    double noise_rad
    double direction[3]
    double star_direction[3]
    int star
    short kind
    short fitted
    double across_rad
    double streak[3]
    float streak_px
    int promise


cdef class Engine:
    """Takes bytes that vision.py has checked and laid out."""

    cdef State state
    cdef bytes table
    cdef uint16_t* copy

    def __cinit__(self, dict fields not None, int projection, bytes table not None):
        cdef Setup setup = fields
        self.table = table
        if not is_valid_table(<const Table*><const char*>table, len(table)):
            raise ValueError("the star table is damaged, or is none")
        if not relnav_vision_init(&self.state, VISION_BYTES, &setup, <const char*>table, len(table)):
            raise ValueError("the camera, its mounting or the search is beyond vision's limits")
        relnav_vision_set_projection(&self.state, projection)
        self.copy = <uint16_t*>PyMem_Malloc(sizeof(uint16_t) * setup.width * setup.height)
        if not self.copy:
            raise MemoryError
        relnav_vision_set_workspace(&self.state, self.copy, setup.width * setup.height)

    def __dealloc__(self):
        PyMem_Free(self.copy)

    cdef Image image_of(self, const uint8_t[:, ::1] rows, int full_scale) except *:
        cdef Image image
        cdef int width = self.state.setup.width
        if rows.shape[0] != self.state.setup.height or rows.shape[1] not in (width, 2 * width):
            raise ValueError("the image is not of the camera's size")
        image.pixels, image.bytes_per_pixel = &rows[0, 0], rows.shape[1] // width
        image.stride, image.full_scale = width, full_scale
        return image

    def find(self, rows, int full_scale):
        cdef Image image = self.image_of(rows, full_scale)
        find_spots(&self.state.finder, &self.state.setup, &image, &self.state.spots)

    def process(self, rows, int full_scale, int64_t time_ns, attitude, velocity_mps):
        cdef Image image = self.image_of(rows, full_scale)
        cdef Result result
        cdef double camera[4]
        image.time_ns, image.attitude, image.velocity_mps = time_ns, attitude, velocity_mps
        relnav_vision_process(&self.state, &image, &result)
        frames = PyBytes_FromStringAndSize(<char*>result.frames, result.length)
        if not result.length:
            return result.status, frames, None, 0.0, 0
        store_quaternion(self.state.fit.attitude, camera)
        return result.status, frames, tuple(camera), result.rms_rad, result.left_out

    def findings(self):
        return relnav_vision_findings(&self.state)

    def spots(self):
        """Those of the last image."""
        cdef bytearray table = bytearray(self.state.spots.count * sizeof(Row))
        cdef Row* row = <Row*><char*>table
        cdef const Spot* spot
        cdef int i
        for i in range(self.state.spots.count):
            spot = &self.state.spots.at[i]
            row.x_px, row.y_px = self.state.finder.frame.left + spot.x, self.state.finder.frame.top + spot.y
            row.flux, row.snr = spot.flux, spot.snr
            row.magnitude, row.sigma_rad = spot.magnitude, sqrt(spot.variance)
            row.noise_rad, row.wings = sqrt(spot.sky_variance + spot.along_variance / 2), spot.wings
            store(spot.direction, row.direction)
            store(spot.star_centre, row.star_direction)
            row.star, row.kind, row.fitted = spot.star, spot.kind, spot.fitted
            row.across_rad, row.promise = sqrt(spot.across_variance), spot.promise
            row.streak_px = sqrt(spot.streak.x * spot.streak.x + spot.streak.y * spot.streak.y)
            store(streak_in_sky(&self.state, spot) if is_streak(spot) else Vec(0, 0, 0), row.streak)
            row += 1
        return table


STATE_BYTES = sizeof(State)
