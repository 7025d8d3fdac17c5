"""Sensors: from the truth of one cycle to the values of a packet."""

from libc.math cimport M_PI, asin, atan2, cos, sqrt

from hil.truth._noise cimport GaussMarkov
from hil.truth._sky cimport Body
from hil.truth.geometry cimport (
    Matrix, Quaternion, Vector, axis_by_axis, cross, dot, from_vector, into_body, length, mapped, minus, plus,
    scaled, to_matrix, to_vector, turn_between, turned, unit)

import brahe

from fsw import packets
from fsw.packets.parameters import ARCSECOND
from gse.astro import field
from gse.astro.time import NS
from hil.devices.errors import distortion
from hil.scenario.parameters import DEGREE_PER_HOUR, parameter_value
from hil.scenario.seeds import generator

cdef double LIGHT_MPS = 299792458, RADIUS = field.RADIUS


cdef class Sensor:
    def __init__(self, kind, scenario, world, bint major):
        settings = getattr(scenario, kind.name)
        usual = int(parameter_value(scenario, "major_cycles")) if major else 1
        self.every = max(round(settings.period_s * NS / world.period_ns), 1) if settings.period_s else usual
        self.kind, self.period_s = kind, self.every * world.true_period_s
        self.clock_offset_ns = round(settings.clock_offset_s * NS)
        self.random = generator(scenario.seed, kind.name)
        self.white = Noise(self.random.standard_normal)

    cdef bint measure(self, Present now) except -1:
        """Set `values`, and say whether there is a sample. Noise is drawn either way."""
        raise NotImplementedError


cdef GaussMarkov wandering(Sensor sensor, scenario, double sigma, name):
    time_s = parameter_value(scenario, "bias_time_s")
    return GaussMarkov(sigma, time_s, sensor.period_s, generator(scenario.seed, name))


cdef GaussMarkov drifting(Sensor sensor, scenario):
    """The slow error of two angles."""
    settings = getattr(scenario, sensor.kind.name)
    return GaussMarkov(settings.drift_arcsec * ARCSECOND, settings.drift_time_s, sensor.period_s,
                       generator(scenario.seed, f"{sensor.kind.name} drift"), planar=True)


cdef inline void put(double* values, Vector v) noexcept:
    values[0], values[1], values[2] = v.x, v.y, v.z


cdef inline Vector polar(Vector seen) noexcept:
    """Azimuth, elevation and range."""
    return Vector(atan2(seen.z, seen.y), asin(seen.x / length(seen)), length(seen))


cdef inline double cosine_of(double degrees) noexcept:
    return cos(degrees * M_PI / 180)


cdef inline bint in_cone(Vector seen, double edge_cosine) noexcept:
    return seen.y >= length(seen) * edge_cosine


cdef inline bint is_sunlit(Vector position, Vector sun) noexcept:
    """Outside the Earth's cylindrical shadow."""
    return dot(position, sun) > 0 or length(cross(position, sun)) > RADIUS


cdef Vector velocity_over_c(Present now, Body sun):
    """The chaser's. The Sun stands in for the barycentre, which costs 0.01″."""
    return scaled(1 / LIGHT_MPS, minus(now.truth.chaser.velocity, sun.rate(now.time_s)))


cdef class Gyro(Sensor):
    """It integrates: each reading is the turn since the last, over the time between them."""

    cdef Matrix distortion
    cdef GaussMarkov wander
    cdef double noise
    cdef Quaternion last

    def __init__(self, scenario, world):
        super().__init__(packets.GYRO, scenario, world, False)
        gyro = scenario.gyro
        self.distortion = to_matrix(distortion(gyro.scale_error, gyro.misalignment_arcsec, self.random))
        self.wander = wandering(self, scenario, gyro.bias_degph * DEGREE_PER_HOUR, "gyro bias")
        self.noise = gyro.random_walk / sqrt(self.period_s)

    @property
    def bias(self):
        return from_vector(self.wander.value)

    cdef bint measure(self, Present now) except -1:
        cdef Vector rate = scaled(1 / self.period_s, turn_between(self.last, now.truth.attitude))
        cdef Vector error = plus(self.wander.next(), self.white.vector(self.noise))
        put(self.values, plus(mapped(self.distortion, rate), error))
        self.last = now.truth.attitude
        return now.cycle > 0


cdef class StarTracker(Sensor):
    cdef GaussMarkov wander
    cdef double noise
    cdef bint aberration
    cdef Vector boresight
    cdef Body sun

    def __init__(self, scenario, world):
        super().__init__(packets.STAR_TRACKER, scenario, world, False)
        tracker = scenario.star_tracker
        self.wander = wandering(self, scenario, tracker.misalignment_arcsec * ARCSECOND, "tracker tilt")
        self.noise = tracker.noise_arcsec * ARCSECOND
        self.aberration, self.boresight = tracker.aberration, unit(to_vector(tracker.boresight))
        self.sun = Body(brahe.sun_position, world.start_ns)

    @property
    def tilt(self):
        return from_vector(self.wander.value)

    cdef bint measure(self, Present now) except -1:
        cdef Vector error = plus(self.wander.next(), self.white.vector(self.noise))
        cdef Vector motion
        if self.aberration:  # Stars crowd towards the motion, so the boresight seems to lean away from it.
            motion = into_body(now.truth.attitude, velocity_over_c(now, self.sun))
            error = plus(error, cross(motion, self.boresight))
        cdef Quaternion measured = turned(now.truth.attitude, error)
        put(self.values, measured.axial)
        self.values[3] = measured.scalar
        return True


cdef class Gnss(Sensor):
    cdef double noise_m, noise_mps

    def __init__(self, scenario, world):
        super().__init__(packets.GNSS, scenario, world, True)
        self.noise_m, self.noise_mps = scenario.gnss.noise_m, scenario.gnss.noise_mps

    cdef bint measure(self, Present now) except -1:
        put(self.values, plus(now.truth.chaser.position, self.white.vector(self.noise_m)))
        put(&self.values[3], plus(now.truth.chaser.velocity, self.white.vector(self.noise_mps)))
        return True


cdef class Camera(Sensor):
    cdef Matrix mounting
    cdef Vector bias
    cdef GaussMarkov drift
    cdef Noise luck
    cdef Body sun
    cdef double noise, availability, edge_cosine, glare_cosine
    cdef bint eclipses, aberration

    def __init__(self, scenario, world):
        super().__init__(packets.CAMERA, scenario, world, True)
        camera = scenario.camera
        self.mounting = to_matrix(distortion(0, camera.misalignment_arcsec, self.random))
        bias = ARCSECOND * (camera.offset_arcsec + camera.bias_arcsec * self.random.standard_normal(2))
        self.bias, self.drift = Vector(bias[0], bias[1], 0), drifting(self, scenario)
        self.noise, self.availability = camera.noise_arcsec * ARCSECOND, camera.availability
        self.luck = Noise(generator(scenario.seed, "camera availability").random)
        self.edge_cosine = cosine_of(camera.field_of_view_deg / 2)
        self.glare_cosine = cosine_of(camera.sun_exclusion_deg)
        self.eclipses, self.aberration = camera.eclipses, camera.aberration
        self.sun = Body(brahe.sun_position, world.start_ns)

    cdef bint measure(self, Present now) except -1:
        cdef Vector sight = now.sights[0]
        if self.aberration:
            sight = minus(unit(sight), velocity_over_c(now, self.sun))
        cdef Vector seen = mapped(self.mounting, into_body(now.truth.attitude, sight))
        cdef Vector error = plus(plus(self.bias, self.drift.next()), self.white.pair(self.noise))
        put(self.values, plus(polar(seen), error))
        cdef bint lucky = self.luck.next() < self.availability
        return lucky and in_cone(seen, self.edge_cosine) and self.light_allows(now)

    cdef bint light_allows(self, Present now) except -1:
        if not (self.eclipses or self.glare_cosine < 1):
            return True
        cdef Vector sun = unit(self.sun.position(now.time_s))
        if into_body(now.truth.attitude, sun).y > self.glare_cosine:
            return False
        return not self.eclipses or is_sunlit(now.truth.target.position, sun)


cdef class Lidar(Sensor):
    """It sees the nearest target, and shares the star tracker's misalignment (Okasha and Newman, Eq. 13)."""

    cdef StarTracker tracker
    cdef GaussMarkov wander, drift
    cdef Vector noise
    cdef double max_range_m, edge_cosine

    def __init__(self, scenario, world, StarTracker tracker not None):
        super().__init__(packets.LIDAR, scenario, world, False)
        lidar = scenario.lidar
        self.tracker, self.drift = tracker, drifting(self, scenario)
        self.wander = wandering(self, scenario, lidar.misalignment_arcsec * ARCSECOND, "lidar tilt")
        self.noise = Vector(lidar.noise_arcsec * ARCSECOND, lidar.noise_arcsec * ARCSECOND, lidar.noise_m)
        self.max_range_m, self.edge_cosine = lidar.max_range_m, cosine_of(lidar.field_of_view_deg / 2)

    @property
    def tilt(self):
        return from_vector(self.wander.value)

    cdef bint measure(self, Present now) except -1:
        cdef Vector tilt = plus(self.wander.next(), self.tracker.wander.value)
        cdef Vector error = plus(self.drift.next(), axis_by_axis(self.noise, self.white.vector(1)))
        if length(now.nearest) > self.max_range_m:
            return False
        cdef Vector seen = into_body(turned(now.truth.attitude, tilt), now.nearest)
        put(self.values, plus(polar(seen), error))
        return in_cone(seen, self.edge_cosine)


def sensors_for(scenario, world):
    """Those that are fitted, by name, in the order in which they send."""
    tracker = StarTracker(scenario, world)
    sensors = (
        Gyro(scenario, world),
        tracker,
        Gnss(scenario, world),
        Lidar(scenario, world, tracker),
        *([Camera(scenario, world)] if scenario.camera.output == "angles" else []),
    )
    return {sensor.kind.name: sensor for sensor in sensors if getattr(scenario, sensor.kind.name).enabled}


def turned_quaternion(quaternion, turn):
    """A star tracker's values after a turn about the body's axes."""
    cdef Quaternion q = turned(Quaternion(to_vector(quaternion[:3]), quaternion[3]), to_vector(turn))
    return [q.axial.x, q.axial.y, q.axial.z, q.scalar]
