"""The small forces on a spacecraft, in the on-board frame. The Earth turns about z, with no polar motion."""

from libc.math cimport M_PI, acos, asin, atan2, cos, exp, log, sin, sqrt

from hil.truth._gravity cimport Harmonics, oblate_gravity
from hil.truth._sky cimport Body
from hil.truth.geometry cimport (
    State, Vector, about_z, cross, dot, from_vector, length, minus, plus, plus_scaled, scaled, to_vector)

import brahe
import numpy as np

from gse.astro import field, orientation
from gse.astro.density import density as atmospheric_density

cdef double MU = field.MU, RADIUS = field.RADIUS, J2_AREA = field.J2 * RADIUS * RADIUS
cdef double SPIN = brahe.OMEGA_EARTH
cdef double SUN_RADIUS = brahe.R_SUN, SUNLIGHT_N = brahe.P_SUN * brahe.AU * brahe.AU
cdef double DENSITY_STEP_S = 120
cdef double LOWEST_ALTITUDE_M = 80e3  # A look ahead may go underground, where the spacecraft never gets.


cdef class Force:
    cdef Vector on(self, double time_s, State spacecraft):
        """The acceleration, at seconds since the start."""
        raise NotImplementedError

    def __call__(self, double time_s, state):
        return from_vector(self.on(time_s, State(to_vector(state[:3]), to_vector(state[3:]))))


cdef double earth_angle(start_ns):
    return orientation.earth_angle(np.array([start_ns]))[0]


cdef inline Vector inverse_square(double strength, Vector towards) noexcept:
    cdef double distance = length(towards)
    return scaled(strength / (distance * distance * distance), towards)


cdef inline Vector drag(double density, double ballistic, Vector airspeed) noexcept:
    return scaled(-0.5 * density * ballistic * length(airspeed), airspeed)


cdef class Field(Force):
    """EGM2008 beyond the point mass and J2."""

    cdef Harmonics harmonics
    cdef double first_angle

    def __init__(self, degree, start_ns):
        self.harmonics, self.first_angle = Harmonics(degree), earth_angle(start_ns)

    cdef Vector on(self, double time_s, State spacecraft):
        cdef double angle = self.first_angle + SPIN * time_s, cosine = cos(angle), sine = sin(angle)
        return about_z(cosine, sine, self.harmonics.acceleration(about_z(cosine, -sine, spacecraft.position)))


cdef class ThirdBody(Force):
    """Its pull on the spacecraft, less that on the Earth."""

    cdef Body body
    cdef double mu

    def __init__(self, position_at, double mu, start_ns):
        self.body, self.mu = Body(position_at, start_ns), mu

    cdef Vector on(self, double time_s, State spacecraft):
        cdef Vector place = self.body.position(time_s)
        return minus(inverse_square(self.mu, minus(place, spacecraft.position)),
                     inverse_square(self.mu, place))


cdef class ExponentialDrag(Force):
    """Okasha and Newman's atmosphere: 9.518e-12 kg/m³ at 350 km, with a scale height of 53.3 km, at rest."""

    cdef double ballistic

    def __init__(self, double ballistic):
        self.ballistic = ballistic

    cdef Vector on(self, double time_s, State spacecraft):
        cdef double density = 9.518e-12 * exp((350e3 + RADIUS - length(spacecraft.position)) / 53.3e3)
        self.drag = drag(density, self.ballistic, spacecraft.velocity)
        return self.drag


cdef Vector coasted(State spacecraft, double span_s) noexcept:
    """The position after a short coast, by Nyström's step of the fourth order."""
    cdef Vector first = oblate_gravity(MU, J2_AREA, spacecraft.position)
    cdef Vector halfway = plus_scaled(spacecraft.position, span_s / 2, spacecraft.velocity)
    cdef Vector second = oblate_gravity(MU, J2_AREA, plus_scaled(halfway, span_s * span_s / 8, first))
    cdef Vector straight = plus_scaled(spacecraft.position, span_s, spacecraft.velocity)
    return plus_scaled(straight, span_s * span_s / 6, plus_scaled(first, 2, second))


cdef class Drag(Force):
    """NRLMSISE-00, turning with the Earth. Call it along one path, in the order of time.

    The density's logarithm is a parabola through three samples, the last of them ahead of the spacecraft.
    """

    cdef object start_ns
    cdef double ballistic, first_angle, middle_s, before, middle, after
    cdef bint sampled

    def __init__(self, double ballistic, start_ns):
        self.ballistic, self.start_ns, self.first_angle = ballistic, start_ns, earth_angle(start_ns)

    cdef Vector on(self, double time_s, State spacecraft):
        cdef Vector wind = cross(Vector(0, 0, SPIN), spacecraft.position)
        self.drag = drag(self.density(time_s, spacecraft), self.ballistic, minus(spacecraft.velocity, wind))
        return self.drag

    cdef double density(self, double time_s, State spacecraft) except -1:
        if not self.sampled:
            self.sampled, self.middle_s = True, time_s - DENSITY_STEP_S
            self.middle = self.sample(time_s, spacecraft, self.middle_s)
            self.after = self.sample(time_s, spacecraft, time_s)
        while time_s >= self.middle_s + DENSITY_STEP_S - 1e-6:
            self.middle_s += DENSITY_STEP_S
            self.before, self.middle = self.middle, self.after
            self.after = self.sample(time_s, spacecraft, self.middle_s + DENSITY_STEP_S)
        cdef double x = (time_s - self.middle_s) / DENSITY_STEP_S
        cdef double bend = self.after - 2 * self.middle + self.before
        return exp(self.middle + x / 2 * (self.after - self.before + x * bend))

    cdef double sample(self, double time_s, State spacecraft, double node_s):
        cdef double angle = self.first_angle + SPIN * node_s
        cdef Vector place = about_z(cos(angle), -sin(angle), coasted(spacecraft, node_s - time_s))
        place = scaled(max(1.0, (RADIUS + LOWEST_ALTITUDE_M) / length(place)), place)
        time_ns = self.start_ns + round(node_s * 1e9)
        return log(atmospheric_density(time_ns, np.array(from_vector(place))) + 1e-300)


cdef double sunlit_share(Vector position, Vector sunward) noexcept:
    """Of the Sun's disc, beside that of a round Earth."""
    cdef double sun = asin(SUN_RADIUS / length(sunward)), earth = asin(min(RADIUS / length(position), 1.0))
    cdef double apart = atan2(length(cross(position, sunward)), -dot(position, sunward))
    if apart >= earth + sun:
        return 1
    if apart <= earth - sun:
        return 0
    cdef double chord = (apart * apart + sun * sun - earth * earth) / (2 * apart)  # From the Sun's centre.
    chord = min(max(chord, -sun), sun)
    cdef double half_width = sqrt(sun * sun - chord * chord)
    cdef double hidden = (sun * sun * acos(chord / sun) + earth * earth * atan2(half_width, apart - chord)
                          - apart * half_width)
    return 1 - hidden / (M_PI * sun * sun)


cdef class Radiation(Force):
    """Sunlight on a sphere, with the Earth's umbra and penumbra."""

    cdef Body sun
    cdef double area_m2pkg

    def __init__(self, double area_m2pkg, start_ns):
        self.sun, self.area_m2pkg = Body(brahe.sun_position, start_ns), area_m2pkg

    cdef Vector on(self, double time_s, State spacecraft):
        cdef Vector sunward = minus(self.sun.position(time_s), spacecraft.position)
        return inverse_square(-SUNLIGHT_N * self.area_m2pkg * sunlit_share(spacecraft.position, sunward),
                              sunward)


cdef class Sum(Force):
    cdef tuple forces

    def __init__(self, forces):
        self.forces = tuple([<Force?>force for force in forces])

    cdef Vector on(self, double time_s, State spacecraft):
        cdef Vector total = Vector(0, 0, 0)
        self.drag = total
        for force in self.forces:
            total = plus(total, (<Force>force).on(time_s, spacecraft))
            self.drag = plus(self.drag, (<Force>force).drag)
        return total
