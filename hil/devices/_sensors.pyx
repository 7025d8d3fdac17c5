"""Sensors: from the truth of one cycle to the values of a packet."""

from libc.math cimport M_PI, asin, atan2, cos, sin, sqrt

from hil.devices._wheels cimport Wheels
from hil.truth._body cimport Light, RigidBody
from hil.truth._earth cimport EarthFrame
from hil.truth._noise cimport GaussMarkov
from hil.truth._sky cimport Body
from hil.truth.geometry cimport (
    Matrix, State, axis_by_axis, cross, dot, from_vector, into_body, inverse, length, mapped, minus,
    multiply, out_of_body, plus, scaled, to_matrix, to_vector, turn_between, turned, unit)

import brahe

from fsw import packets
from fsw.packets.parameters import ARCSECOND
from gse.astro import field
from gse.astro.time import NS
from hil.devices.errors import distortion
from hil.scenario.parameters import DEGREE_PER_HOUR, parameter_value
from hil.scenario.sampling import sampling
from hil.scenario.seeds import generator
from hil.truth.mounts import turn_of

cdef double LIGHT_MPS = 299792458, RADIUS = field.RADIUS
cdef double SUN_EXCLUSION_DEG = 30, EARTH_EXCLUSION_DEG = 15  # Of a vehicle's star trackers, by default.
# The packet of each star tracker, and the random stream of its misalignment.
TRACKERS = (
    (packets.STAR_TRACKER, "tracker tilt"),
    (packets.SECOND_STAR_TRACKER, "second tracker tilt"),
    (packets.THIRD_STAR_TRACKER, "third tracker tilt"),
)


cdef class Sensor:
    def __init__(self, kind, scenario, world, table):
        """`table` names its settings in the scenario."""
        settings, rate = getattr(scenario, table), sampling(scenario, table)
        self.kind, self.enabled, self.every, self.samples = kind, settings.enabled, rate.every, rate.samples
        self.period_s = self.every * world.true_period_s / self.samples
        self.clock_offset_ns = round(settings.clock_offset_s * NS)
        self.latency_ns = round(settings.latency_s * NS)
        self.random = generator(scenario.seed, kind.name)
        self.white = Noise(self.random.standard_normal)

    cdef int mount(self, mount) except -1:
        turn = turn_of(mount)[0]
        self.turn, self.position = Quaternion(to_vector(turn[:3]), turn[3]), to_vector(mount.position_m)
        self.is_mounted = True
        return 0

    cdef Quaternion attitude(self, Present now) noexcept:
        """It turns the sensor's vectors into inertial ones."""
        return multiply(now.truth.attitude, self.turn) if self.is_mounted else now.truth.attitude

    cdef Vector sight(self, Present now, Vector from_centre) noexcept:
        """An inertial offset from the centre of mass, as one from the sensor."""
        if not self.is_mounted:
            return from_centre
        return minus(from_centre, out_of_body(now.truth.attitude, self.position))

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
        super().__init__(packets.GYRO, scenario, world, "gyro")
        gyro = scenario.gyro
        self.distortion = to_matrix(distortion(gyro.scale_error, gyro.misalignment_arcsec, self.random))
        self.wander = wandering(self, scenario, gyro.bias_degph * DEGREE_PER_HOUR, "gyro bias")
        self.noise = gyro.random_walk / sqrt(self.period_s)
        if scenario.vehicle:
            self.mount(scenario.vehicle.gyro)
        if world.plant and self.enabled:
            world.plant.divide_cycles(self.samples)

    @property
    def bias(self):
        return from_vector(self.wander.value)

    cdef bint measure(self, Present now) except -1:
        cdef Quaternion attitude = self.attitude_at_sample(now)
        cdef Vector rate = scaled(1 / self.period_s, turn_between(self.last, attitude))
        cdef Vector error = plus(self.wander.next(), self.white.vector(self.noise))
        if self.is_mounted:
            rate = into_body(self.turn, rate)
        put(self.values, plus(mapped(self.distortion, rate), error))
        self.last = attitude
        return now.cycle > 0

    cdef Quaternion attitude_at_sample(self, Present now) noexcept:
        """The body's. An ideal attitude turns at a steady rate from one cycle to the next."""
        cdef int left = self.samples - self.index
        if left == 1 or now.cycle == 0:
            return now.truth.attitude
        if now.plant is not None:
            return now.plant.attitudes[self.index]
        return turned(self.last, scaled(1.0 / left, turn_between(self.last, now.truth.attitude)))


cdef class StarTracker(Sensor):
    cdef GaussMarkov wander
    cdef double noise, glare_cosine, limb_cosine, limb_sine
    cdef bint aberration, minds_sun, minds_earth
    cdef Vector boresight  # In its own axes.
    cdef Body sun

    def __init__(self, scenario, world, int number):
        kind, stream = TRACKERS[number]
        super().__init__(kind, scenario, world, "star_tracker")
        tracker = scenario.star_tracker
        self.wander = wandering(self, scenario, tracker.misalignment_arcsec * ARCSECOND, stream)
        self.noise = tracker.noise_arcsec * ARCSECOND
        self.aberration, self.boresight = tracker.aberration, unit(to_vector(tracker.boresight))
        self.sun = Body(brahe.sun_position, world.start_ns)
        sun_deg, earth_deg = tracker.sun_exclusion_deg, tracker.earth_exclusion_deg
        if scenario.vehicle:
            self.mount(scenario.vehicle.star_trackers[number])
            self.boresight = Vector(0, 1, 0)
            sun_deg = SUN_EXCLUSION_DEG if sun_deg is None else sun_deg
            earth_deg = EARTH_EXCLUSION_DEG if earth_deg is None else earth_deg
        self.minds_sun, self.glare_cosine = bool(sun_deg), cosine_of(sun_deg or 0)
        self.minds_earth, self.limb_cosine = bool(earth_deg), cosine_of(earth_deg or 0)
        self.limb_sine = sin((earth_deg or 0) * M_PI / 180)

    @property
    def tilt(self):
        return from_vector(self.wander.value)

    cdef bint measure(self, Present now) except -1:
        cdef Vector error = plus(self.wander.next(), self.white.vector(self.noise))
        cdef Quaternion attitude = self.attitude(now)
        cdef Vector motion
        if self.aberration:  # Stars crowd towards the motion, so the boresight seems to lean away from it.
            motion = into_body(attitude, velocity_over_c(now, self.sun))
            error = plus(error, cross(motion, self.boresight))
        cdef Quaternion measured = turned(attitude, error)
        put(self.values, measured.axial)
        self.values[3] = measured.scalar
        return not self.is_blinded(now, out_of_body(attitude, self.boresight))

    cdef bint is_blinded(self, Present now, Vector looking) except -1:
        cdef Vector position = now.truth.chaser.position, sun
        cdef double tangent_m
        if self.minds_earth:  # The cosine of the Earth's angular radius plus the margin, times the distance.
            tangent_m = sqrt(max(dot(position, position) - RADIUS * RADIUS, 0.0))
            if -dot(looking, position) > tangent_m * self.limb_cosine - RADIUS * self.limb_sine:
                return True
        if not self.minds_sun:
            return False
        sun = unit(self.sun.position(now.time_s))
        return dot(looking, sun) > self.glare_cosine and is_sunlit(position, sun)


cdef class Gnss(Sensor):
    cdef double noise_m, noise_mps
    cdef EarthFrame earth  # None if its fixes are inertial.

    def __init__(self, scenario, world):
        super().__init__(packets.GNSS, scenario, world, "gnss")
        self.noise_m, self.noise_mps = scenario.gnss.noise_m, scenario.gnss.noise_mps
        if scenario.vehicle and scenario.vehicle.gnss.frame == "earth-fixed":
            self.earth = EarthFrame(world.start_ns)

    cdef bint measure(self, Present now) except -1:
        cdef State fix = now.truth.chaser
        if self.earth is not None:
            fix = self.earth.fixed(now.time_s, fix)
        put(self.values, plus(fix.position, self.white.vector(self.noise_m)))
        put(&self.values[3], plus(fix.velocity, self.white.vector(self.noise_mps)))
        return True


cdef class Camera(Sensor):
    cdef Matrix mounting
    cdef Vector bias
    cdef GaussMarkov drift
    cdef Noise luck
    cdef Body sun
    cdef RigidBody body  # None for a point.
    cdef double noise, availability, edge_cosine, glare_cosine
    cdef bint eclipses, aberration

    def __init__(self, scenario, world):
        super().__init__(packets.CAMERA, scenario, world, "camera")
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
        self.body = world.body and world.body.rigid
        if scenario.vehicle:
            self.mount(scenario.vehicle.camera)

    cdef bint measure(self, Present now) except -1:
        cdef Vector sight = self.sight(now, now.sights[0])
        cdef Light light = Light(sight, 1)
        if self.body is not None:
            light = self.body.lit(now.time_s, sight, self.sun.position(now.time_s))
            sight = light.centre
        if self.aberration:
            sight = minus(unit(sight), velocity_over_c(now, self.sun))
        cdef Vector seen = mapped(self.mounting, into_body(self.attitude(now), sight))
        cdef Vector error = plus(plus(self.bias, self.drift.next()), self.white.pair(self.noise))
        put(self.values, plus(polar(seen), error))
        cdef bint lucky = self.luck.next() < self.availability
        return lucky and light.area > 0 and in_cone(seen, self.edge_cosine) and self.light_allows(now)

    cdef bint light_allows(self, Present now) except -1:
        if not (self.eclipses or self.glare_cosine < 1):
            return True
        cdef Vector sun = unit(self.sun.position(now.time_s))
        if into_body(self.attitude(now), sun).y > self.glare_cosine:
            return False
        return not self.eclipses or is_sunlit(now.truth.target.position, sun)


cdef class Lidar(Sensor):
    """It sees the nearest target, and shares the first tracker's misalignment (Okasha and Newman, Eq. 13)."""

    cdef StarTracker tracker
    cdef GaussMarkov wander, drift
    cdef Vector noise
    cdef double max_range_m, edge_cosine, dropouts, strays
    cdef RigidBody body  # None for a point.
    cdef Noise luck

    def __init__(self, scenario, world, StarTracker tracker not None):
        super().__init__(packets.LIDAR, scenario, world, "lidar")
        lidar = scenario.lidar
        self.tracker, self.drift = tracker, drifting(self, scenario)
        self.wander = wandering(self, scenario, lidar.misalignment_arcsec * ARCSECOND, "lidar tilt")
        self.noise = Vector(lidar.noise_arcsec * ARCSECOND, lidar.noise_arcsec * ARCSECOND, lidar.noise_m)
        self.max_range_m, self.edge_cosine = lidar.max_range_m, cosine_of(lidar.field_of_view_deg / 2)
        self.body, self.dropouts, self.strays = world.body and world.body.rigid, lidar.dropouts, lidar.strays
        self.luck = Noise(generator(scenario.seed, "lidar returns").random)
        if scenario.vehicle:
            self.mount(scenario.vehicle.lidar)

    @property
    def tilt(self):
        return from_vector(self.wander.value)

    cdef bint measure(self, Present now) except -1:
        cdef Vector sight = self.sight(now, now.nearest)
        self.wander.next()
        cdef Vector error = plus(self.drift.next(), axis_by_axis(self.noise, self.white.vector(1)))
        if length(sight) > self.max_range_m:
            return False
        if self.body is not None and length(now.nearest) == length(now.sights[0]):
            if self.luck.next() < self.dropouts:
                return False
            is_stray = self.luck.next() < self.strays
            sight = self.stray(sight) if is_stray else self.body.nearest(now.time_s, sight)
        cdef Vector seen = into_body(self.true_attitude(now), sight)
        put(self.values, plus(polar(seen), error))
        return in_cone(seen, self.edge_cosine)

    cdef Quaternion true_attitude(self, Present now) noexcept:
        """With its misalignment."""
        cdef Vector shared = self.tracker.wander.value
        if self.is_mounted:
            shared = into_body(self.turn, out_of_body(self.tracker.turn, shared))
        return turned(self.attitude(now), plus(self.wander.value, shared))

    cdef Vector stray(self, Vector sight):
        """Anywhere in a ball about the centre of mass."""
        cdef Vector place = Vector(1, 1, 1)
        while length(place) > 1:
            place = minus(self.luck.vector(2), Vector(1, 1, 1))
        return plus(sight, scaled(self.body.size_m, place))


cdef class Pose(Sensor):
    """The LIDAR's other output, of the scenario's `target`."""

    cdef Lidar lidar
    cdef object scanner  # None if the poses are the true ones with noise.
    cdef Vector origin  # Of such a pose's model, from the centre of mass.
    cdef double max_range_m, noise_m, noise_rad

    def __init__(self, scenario, world, Lidar lidar not None):
        super().__init__(packets.POSE, scenario, world, "pose")
        pose = scenario.pose
        self.lidar, self.max_range_m, self.origin = lidar, pose.max_range_m, to_vector(world.body.middle_m)
        self.noise_m, self.noise_rad = pose.noise_m, pose.noise_deg * M_PI / 180
        if pose.source == "scans":
            from hil.devices.scanner import Scanner

            self.scanner = Scanner(scenario, world.body)

    def true_pose(self, Present now not None):
        """The centre of mass and the attitude, in the LIDAR's axes."""
        cdef Quaternion attitude = self.target_attitude(now)
        return from_vector(self.target_centre(now)), (*from_vector(attitude.axial), attitude.scalar)

    cdef Vector target_centre(self, Present now) noexcept:
        return into_body(self.lidar.true_attitude(now), self.lidar.sight(now, now.sights[0]))

    cdef Quaternion target_attitude(self, Present now) noexcept:
        return multiply(inverse(self.lidar.true_attitude(now)),
                        self.lidar.body.tumble.at(now.time_s).attitude)

    cdef bint measure(self, Present now) except -1:
        cdef Vector centre = self.target_centre(now)
        cdef int i
        if length(centre) > self.max_range_m or not in_cone(centre, self.lidar.edge_cosine):
            return False
        if self.scanner is None:
            return self.measure_truth(centre, self.target_attitude(now))
        reading = self.scanner.reading(*self.true_pose(now))
        for i in range(len(reading or ())):
            self.values[i] = reading[i]
        return reading is not None

    cdef bint measure_truth(self, Vector centre, Quaternion attitude) except -1:
        cdef int i
        put(self.values,
            plus(plus(centre, out_of_body(attitude, self.origin)), self.white.vector(self.noise_m)))
        attitude = turned(attitude, self.white.vector(self.noise_rad))
        put(&self.values[3], attitude.axial)
        self.values[6] = attitude.scalar
        for i in range(3):
            self.values[7 + i], self.values[10 + i], self.values[13 + i] = self.noise_m, self.noise_rad, 1
        return True


cdef class Tachometers(Sensor):
    cdef Wheels wheels
    cdef double noise

    def __init__(self, scenario, world, Wheels wheels not None):
        super().__init__(packets.WHEELS, scenario, world, "tachometers")
        self.wheels, self.noise = wheels, scenario.tachometers.noise

    cdef bint measure(self, Present now) except -1:
        cdef int i
        for i in range(self.wheels.count):
            self.values[i] = self.wheels.each[i].momentum_nms
            self.values[i] += self.noise * self.wheels.each[i].max_momentum_nms * self.white.next()
        return True


def sensors_for(scenario, world, Wheels wheels=None):
    """Those that are fitted, by name, in the order in which they send."""
    count = len(scenario.vehicle.star_trackers) if scenario.vehicle else 1
    trackers = [StarTracker(scenario, world, number) for number in range(count)]
    lidar = Lidar(scenario, world, trackers[0])
    sensors = (
        Gyro(scenario, world),
        *trackers,
        Gnss(scenario, world),
        lidar,
        *([Pose(scenario, world, lidar)] if scenario.pose.enabled else []),
        *([Camera(scenario, world)] if scenario.camera.output == "angles" else []),
        *([Tachometers(scenario, world, wheels)] if wheels is not None and wheels.count else []),
    )
    return {sensor.kind.name: sensor for sensor in sensors if sensor.enabled}


def turned_quaternion(quaternion, turn):
    """A star tracker's values after a turn about its own axes."""
    cdef Quaternion q = turned(Quaternion(to_vector(quaternion[:3]), quaternion[3]), to_vector(turn))
    return [q.axial.x, q.axial.y, q.axial.z, q.scalar]
