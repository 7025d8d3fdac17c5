"""The rendered image against closed forms and other libraries. Vision plays no part here."""

import math
import re

import erfa
import numpy as np
import pytest
from astropy.modeling.functional_models import Moffat2D
from scipy import ndimage, stats

from fsw.api import InputError
from hil.devices._detector import Detector
from hil.devices.near_stars import NearStars
from hil.devices.renderer import Renderer
from hil.scenario.load import load_scenario
from hil.scenario.schema import Imager
from hil.truth.world import Snapshot
from tests.support import ROOT

SIDE, CENTRE = 128, 63.5
FULL_SCALE = 65_535
# Bright sources then stand far above the noise, and do not saturate.
CLEAN = {
    "side_px": SIDE,
    "full_well_electrons": 1e6,
    "read_noise_electrons": 0,
    "sky_electrons": 0,
    "response_error": 0,
    "stray_light": 0,
    "calibration_arcsec": 0,
    "halo": 0.001,
}
ABOVE = np.array([7e6, 0, 0])  # The camera's axes are the inertial ones, so it looks along the horizontal.
NO_STARS = np.empty((0, 3)), np.empty(0)


def electrons_in(image, full_well=1e6):
    """Full scale is 5 % below a full well, and black is 1,000 counts."""
    return (image - 1000.0) * full_well / (1.05 * FULL_SCALE)


def centre_of(light):
    return np.array(ndimage.center_of_mass(light))[::-1]


def detector(sky=0.0, **changes):
    made = Detector(Imager(**CLEAN | changes), np.random.default_rng(1))
    made.flood(np.full((2, 2), float(sky)))
    return made


def mean_of_points(points, frames=1, **changes):
    """Each is x, y and electrons."""
    made, (x, y, electrons), total = detector(**changes), np.array(points, float).T.copy(), 0
    for _ in range(frames):
        made.flood(np.zeros((2, 2)))
        made.focus_points(np.array([x, y]), electrons)
        total += electrons_in(made.read()) / frames
    return total


def renderer(stars=NO_STARS, imager=None, **changes):
    return Renderer(
        load_scenario("pixels", {"imager": CLEAN | (imager or {}), "clutter": {}} | changes), *stars
    )


def truth(observer=ABOVE, offset=(0, -1e4, 0), sun=(0, 0, 1), velocity=(0, 0, 0), earth_velocity=(0, 0, 0)):
    chaser, sun = np.array([*observer, *velocity], float), np.array([*sun, *earth_velocity], float)
    sun *= [erfa.DAU] * 3 + [-1] * 3
    return Snapshot(0, chaser, np.array([chaser + np.array([*offset, 0, 0, 0])]), np.eye(4)[3], sun)


def light_of(made, **state):
    return electrons_in(made.expose(truth(**state), np.eye(3)).pixels)


def focal_px(field_deg):
    return SIDE / 2 / math.tan(math.radians(field_deg / 2))


@pytest.mark.parametrize("blur_px", [0.3, 0.7, 2.5])
@pytest.mark.parametrize("place", [(40.3, 70.8), (-0.6, 126.9)], ids=["inside", "corner"])
def test_a_point_is_a_gaussian_summed_over_each_pixel(blur_px, place):
    across, down = (np.diff(stats.norm.cdf(np.arange(SIDE + 1) - 0.5, at, blur_px)) for at in place)
    due = 0.999 * 8e5 * np.outer(down, across)
    drawn = mean_of_points([(*place, 8e5)], 25, blur_px=blur_px)
    assert np.all(np.abs(drawn - due) < 4.5 * np.sqrt(due / 25) + 1e-3 * due + 70)


def test_the_halo_is_moffats_profile_and_holds_its_share():
    rows, columns = np.mgrid[:SIDE, :SIDE]
    due = Moffat2D(0.5 * 4e6 / (math.pi * 2.1**2), 60.2, 50.6, gamma=2.1, alpha=2)(columns, rows)
    drawn = mean_of_points([(60.2, 50.6, 4e6)], 25, halo=0.5)
    wings = (due > 200) & (due < 2000)
    assert drawn[wings] == pytest.approx(due[wings], rel=0.07)
    assert drawn.sum() == pytest.approx(4e6, rel=0.01)


@pytest.mark.parametrize("sky", [0, 400, 20_000])
def test_the_noise_is_that_of_photons_and_of_the_readout(sky):
    made = detector(sky, read_noise_electrons=15, full_well_electrons=3e4)
    light = electrons_in(made.read(), 3e4)
    assert light.mean() == pytest.approx(sky, abs=0.05 * light.std())
    assert light.var() == pytest.approx(sky + 15**2, rel=0.05)
    assert stats.kurtosis(light, None) == pytest.approx(0, abs=0.2)
    for one, other in ((light[1:], light[:-1]), (light, made.read())):
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.04


def test_each_pixel_keeps_its_sensitivity():
    made = detector(5e5, response_error=0.02)
    first, second = electrons_in(made.read()), electrons_in(made.read())
    assert np.cov(first.ravel(), second.ravel())[0, 1] == pytest.approx((0.02 * 5e5) ** 2, rel=0.05)


def test_an_overflow_runs_both_ways_along_its_own_column():
    """With no drain, 21 wells' worth fills 21 pixels. Another source in the column keeps to itself."""
    drawn = mean_of_points([(30, 40, 21e6), (30, 100, 7e6)], blur_px=0.3, blooming=1)
    inside = (2 * stats.norm.cdf(0.5 / 0.3) - 1) * 0.999
    for row, wells in ((40, 21), (100, 7)):
        near = drawn[row - 20 : row + 21]
        assert near[:, 30].sum() / drawn.max() == pytest.approx(inside * wells, abs=0.6)
        assert centre_of(near) == pytest.approx([30, 20], abs=0.02)
    assert np.count_nonzero(mean_of_points([(30, 40, 21e6)], blur_px=0.3, blooming=0)[:, 30] > 5e5) == 3


def test_a_star_lost_in_glare_leaves_no_streak():
    made = detector()
    made.flood(np.outer([2e7, 0, 0], np.ones(3)))
    made.focus_points(np.array([[30.0], [10.0]]), np.array([100.0]))
    assert np.ptp(np.sum(made.read() == FULL_SCALE, axis=0)) == 0


def test_a_star_lies_where_erfa_aberrates_it():
    star, own, earth = np.array([0.006, 1, -0.011]), np.array([0, 0, 7500.0]), np.array([29e3, 5e3, 0])
    star /= np.linalg.norm(star)
    beta = (own + earth) / erfa.CMPS
    x, y, z = erfa.ab(star, beta, 1, math.sqrt(1 - beta @ beta))
    made = renderer((star[None], np.array([-2.0])), **{"camera.field_of_view_deg": 2})
    found = centre_of(light_of(made, velocity=own, earth_velocity=earth))
    assert found == pytest.approx(
        CENTRE + focal_px(2) * np.array([z, x]) / y, abs=0.005
    )  # Of a shift of 0.37.


def test_stars_follow_pogsons_ratio_with_a_scatter_for_colour():
    across, down = (grid.ravel() for grid in np.mgrid[-60:61:8, -60:61:8])
    stars = np.column_stack([down, np.full(256, focal_px(20)), across])
    magnitudes = np.linspace(-2, 3, 256)
    light = light_of(renderer((stars / np.linalg.norm(stars, axis=1)[:, None], magnitudes)))
    sums = light.reshape(16, 8, 16, 8).sum(axis=(1, 3)).T.ravel()
    misses = -2.5 * np.log10(sums / 2e5) - magnitudes
    assert (misses.mean(), misses.std()) == pytest.approx((0, 0.2), abs=0.04)


def test_no_star_of_a_turning_field_is_left_out():
    stars = stats.uniform_direction(3).rvs(20_000, random_state=1)
    near = NearStars(stars, np.arange(20_000.0), 0.25)
    for angle in np.arange(0, 7, 0.03) ** 1.5:
        boresight = np.array([math.cos(angle), 0, math.sin(angle)])
        near.aim(boresight)
        assert set(np.flatnonzero(stars @ boresight > math.cos(0.25))) <= set(near.electrons)
        assert len(near.electrons) < 600


def test_the_earth_hides_the_stars_below_its_limb():
    dip = math.acos(6_378_137 / 7e6)
    angles = dip + np.radians([-0.5, 0.5])
    stars = np.column_stack([-np.sin(angles), np.cos(angles), [-0.1, 0.1]])
    stars[:, :2] *= math.sqrt(0.99)
    light = light_of(renderer((stars, np.zeros(2)), **{"camera.field_of_view_deg": 60}))
    assert (light[:, :64].sum() > 1e5, light[:, 64:].sum()) == (True, 0)


@pytest.mark.parametrize(
    ("size_m", "range_m", "phase_deg"), [(1, 2e4, 0), (1, 4e4, 60), (3, 2e4, 120), (0.02, 100, 90)]
)
def test_a_target_is_as_bright_as_a_sum_over_its_matt_surface(size_m, range_m, phase_deg):
    phase = math.radians(phase_deg)
    sun = np.array([math.sin(phase), -math.cos(phase), 0])
    normals = stats.uniform_direction(3).rvs(400_000, random_state=1)
    radiance = 0.2 / math.pi * np.maximum(normals @ sun, 0)
    share = math.pi * size_m**2 * np.mean(radiance * np.maximum(-normals[:, 1], 0)) / range_m**2
    made = renderer(imager={"blur_px": 2.5}, **{"target.size_m": size_m})
    drawn = light_of(made, offset=(0, range_m, 0), sun=sun).sum()
    assert drawn == pytest.approx(share * 2e5 * 10 ** (0.4 * 26.74), rel=0.02)


@pytest.mark.parametrize("range_m", [15, 500])
@pytest.mark.parametrize("phase_deg", [0, 45, 130])
def test_a_targets_centre_of_light_leans_towards_the_sun(phase_deg, range_m):
    """By Lindegren's closed form for a Lambert sphere."""
    phase = math.radians(phase_deg)
    sine, cosine = math.sin(phase), math.cos(phase)
    lean = 3 * math.pi / 16 * sine * (1 + cosine) / (sine + (math.pi - phase) * cosine)
    made = renderer(imager={"zero_magnitude_electrons": 1e-3 * range_m**2 + 1})
    found = centre_of(light_of(made, offset=(0, range_m, 0), sun=(0, -cosine, sine)))
    radii = (found - CENTRE) / (focal_px(20) * 0.5 / range_m)
    assert radii == pytest.approx([lean, 0], abs=0.025)


@pytest.mark.parametrize("eclipses", [False, True])
def test_a_target_in_the_earths_shadow_is_dark(eclipses):
    light = light_of(renderer(**{"camera.eclipses": eclipses}), offset=(0, 2e4, 0), sun=(-1, 0, 0))
    assert light.any() != eclipses


def test_hot_pixels_stay_and_particle_hits_do_not():
    made = renderer(clutter={"hot_pixels": 12, "random_spots": 3})
    lit = np.array([light_of(made) > 0 for _ in range(300)])
    hot = lit.all(axis=0)
    hits = [ndimage.label(each & ~hot, np.ones((3, 3)))[1] for each in lit]
    assert hot.sum() == 12
    assert (np.mean(hits), np.var(hits)) == pytest.approx((3, 3), rel=0.2)  # Poisson's.
    assert lit[:, ~hot].sum(axis=0).max() < 5


@pytest.mark.parametrize(("off_deg", "passed"), [(25, 1e-7), (35, 1e-9)])
def test_the_baffle_passes_a_tenth_as_much_sunlight_for_each_five_degrees(off_deg, passed):
    off = math.radians(off_deg)
    far = 100 * ABOVE  # From the Earth's light.
    light = light_of(renderer(imager={"stray_light": 1}), observer=far, sun=(0, math.cos(off), math.sin(off)))
    assert light[:, 63:65][54:74].mean() == pytest.approx(
        passed * 2e5 * 10 ** (0.4 * 26.74) / SIDE**2, rel=0.1
    )
    assert light[:, 96].mean() > 50 * light[:, 32].mean()


def test_the_earth_glares_by_day_and_shades_the_camera_by_night():
    made = renderer(imager={"stray_light": 1})
    day, night = light_of(made, sun=(1, 0, 0)), light_of(made, sun=(-0.6, 0.8, 0))
    assert day[0].mean() > 100 * day[96].mean() > 0
    assert not night.any()


def test_the_detector_takes_no_compiled_code_from_the_flight_side():
    """The import contract in pyproject.toml holds the Python, and cannot see a cimport."""
    source = (ROOT / "hil/devices/_detector.pyx").read_text("utf-8")
    assert set(re.findall(r"^(?:from|c?import) (\w+)", source, re.M)) == {"cython", "libc", "hil", "numpy"}


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("pixels", {"imager.side_px": 32}, "imager.side_px.* 64"),
        ("pixels", {"imager.side_px": 5000}, "imager.side_px.* 4096"),
        ("pixels", {"imager.blur_px": 0}, "imager.blur_px.* 0.3"),
        ("pixels", {"imager.sky_electrons": math.nan}, "imager.sky_electrons.*finite"),
        ("pixels", {"imager.blur": 1}, "the nearest is imager.blur_px"),
        ("pixels", {"camera.field_of_view_deg": 100}, "field_of_view_deg must be from 2 to 90"),
        ("pixels", {"camera.field_of_view_deg": 1.5}, "field_of_view_deg must be from 2 to 90"),
        ("far-range", {"imager.side_px": 256}, 'imager needs camera.output = "pixels"'),
        ("far-range", {"camera.output": "pixel"}, "camera.output.*'pixels'"),
    ],
)
def test_a_camera_that_cannot_be_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(name, changes)
