"""The target's body against closed forms and other libraries."""

import math

import numpy as np
import pytest
import trimesh
from scipy import ndimage, stats
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from fsw import packets
from fsw.api import InputError
from gse.formats.mesh import Mesh
from hil.devices.light import magnitudes, plate_magnitude
from hil.devices.lit_side import lit_points
from hil.devices.renderer import Renderer
from hil.devices.scan import ScanSettings, scan
from hil.scenario.load import load_scenario
from hil.scenario.schema import BUILT_IN_MESHES, Target
from hil.truth import rays
from hil.truth._body import Tumble
from hil.truth.shapes import BUILT_IN, box_with_panels, shell
from hil.truth.target import TargetBody
from hil.truth.world import Snapshot
from tests.hil.benches import Bench

ORBIT = np.array([7e6, 0, 0, 0, 7500, 0])  # Its radial, along-track and cross-track axes are x, y and z.
AIMED = {"attitude": {"mode": "track"}, "lidar.field_of_view_deg": 40}


def body_of(mesh="box-with-panels", size_m=10.0, **keys):
    return TargetBody(Target(mesh=mesh, size_m=size_m, **keys), ORBIT)


def saved(folder, mesh, name="shape.stl"):
    mesh.export(folder / name)
    return str(folder / name)


def seen_from(body, sight, sun):
    target = ORBIT + np.append(sight, [0, 0, 0])
    return Snapshot(0, ORBIT, target[None], np.array([0, 0, 0, 1.0]), np.append(1e11 * sun, [0, 0, 0]), body)


def test_the_schema_names_every_built_in_shape():
    assert set(BUILT_IN_MESHES) == set(BUILT_IN)


def test_a_shell_has_the_inertia_of_the_closed_form():
    cube = trimesh.creation.box([2, 2, 2]).apply_translation([5, 0, 0])
    shape = shell(Mesh(np.array(cube.vertices), np.array(cube.faces)))
    assert shape.inertia_m2 == pytest.approx(5 / 18 * 2**2 * np.eye(3))
    assert shape.size_m == pytest.approx(math.sqrt(12))


def test_the_tumble_follows_eulers_equations():
    inertia, rate = np.array([[5, 0.4, 0], [0.4, 3, -0.2], [0, -0.2, 4.0]]), np.array([0.03, -0.02, 0.04])

    def slopes(_, state):
        turned, spin = state[:9].reshape(3, 3), state[9:]
        return [*np.cross(turned, spin).ravel(), *np.linalg.solve(inertia, np.cross(inertia @ spin, spin))]

    end = solve_ivp(slopes, (0, 600), [*np.eye(3).ravel(), *rate], "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    tumble = Tumble(inertia, np.array([0, 0, 0, 1.0]), rate)
    tumble.state(900)  # An earlier time may follow a later one.
    attitude, spin = tumble.state(600)
    assert Rotation.from_quat(attitude).as_matrix().ravel() == pytest.approx(end[:9], abs=1e-6)
    assert spin == pytest.approx(end[9:], abs=1e-8)


@pytest.mark.parametrize("mesh", BUILT_IN_MESHES)
def test_the_nearest_point_is_that_of_trimesh(mesh):
    body = body_of(mesh, 7.0, attitude_deg=[20.0, -50.0, 70.0], rate_degps=[1.0, 2.0, 0.5])
    turn, random = Rotation.from_quat(body.tumble.state(40)[0]), np.random.default_rng(1)
    sights = random.standard_normal((30, 3)) * np.geomspace(1, 1000, 30)[:, None]
    surface = trimesh.Trimesh(turn.apply(body.caster.mesh.vertices), body.caster.mesh.faces)
    _, expected, _ = trimesh.proximity.closest_point_naive(surface, -sights)
    found = [np.linalg.norm(body.rigid.nearest_point(40, sight)) for sight in sights]
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_meshed_sphere_has_lamberts_brightness_and_centre_of_light(tmp_path):
    body = body_of(saved(tmp_path, trimesh.creation.icosphere(3)), 4.0)
    sight, sun = np.array([0, 500.0, 0]), np.array([1.0, 0, 0])
    centre, area_m2 = body.rigid.centre_of_light(0, sight, sun)
    assert centre[0] == pytest.approx(2 * 3 * math.pi / 16, abs=0.05)  # At a phase of 90°, for a radius of 2.
    expected = magnitudes(np.array([4.0]), sight[None], sun)[0]
    assert plate_magnitude(area_m2, sight) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("mesh", BUILT_IN_MESHES)
def test_the_table_and_the_rays_agree_on_the_centre_of_light(mesh):
    body, random, misses = body_of(mesh), np.random.default_rng(2), []
    for sight, sun in Rotation.random(20, rng=random).apply([0, 1, 0]).reshape(10, 2, 3):
        sun *= -np.sign(sight @ sun)
        points, shares, _ = lit_points(seen_from(body, 1000 * sight, sun), 4000)
        misses.append(np.linalg.norm(shares @ points - body.rigid.centre_of_light(0, 1000 * sight, sun)[0]))
    assert np.median(misses) < 0.1
    assert max(misses) < 0.4


def test_a_part_in_the_shadow_of_another_is_dark(tmp_path):
    """The Sun shines along the line of two cubes, nearly, and the camera sees both."""
    cubes = [trimesh.creation.box([side] * 3).apply_translation([x, 0, 0]) for x, side in ((2, 3), (-2, 1))]
    body = body_of(saved(tmp_path, trimesh.util.concatenate(cubes)), 7.0, centre_of_mass_m=[0.0, 0.0, 0.0])
    sight, sun = 300 * np.array([-0.5, 0.866, 0]), np.array([1.0, 0, 0])
    front_x = body.caster.mesh.vertices[:, 0].max()
    assert body.rigid.centre_of_light(0, sight, sun)[0][0] - sight[0] == pytest.approx(front_x)
    assert lit_points(seen_from(body, sight, sun), 2000)[0][:, 0] - sight[0] == pytest.approx(front_x)


def test_the_image_shows_the_lit_side():
    imager = {"side_px": 128, "read_noise_electrons": 0, "sky_electrons": 0, "stray_light": 0}
    keys = {f"imager.{name}": value for name, value in imager.items()}
    scenario = load_scenario("pixels", keys | {"clutter": {}, "imager.zero_magnitude_electrons": 1})
    body, sun = body_of("rocket-body"), np.array([0.8, -0.6, 0])
    renderer, sight = Renderer(scenario, np.empty((0, 3)), np.empty(0)), np.array([0, 60.0, 0])
    light = renderer.expose(seen_from(body, sight, sun), np.eye(3)).pixels - 1000.0
    rows, columns = np.nonzero(light > 0.4 * light.max())
    pixel_m = 60 / renderer.lens.focal_px
    assert np.ptp(columns) * pixel_m == pytest.approx(10, abs=1)
    assert np.ptp(rows) * pixel_m < 2.8
    expected_m = body.rigid.centre_of_light(0, sight, sun)[0][[0, 2]]
    assert (np.array(ndimage.center_of_mass(light)) - 63.5) * pixel_m == pytest.approx(expected_m, abs=0.15)


def test_the_lidar_sees_the_near_side_with_dropouts_and_strays(tmp_path):
    target = {"target.mesh": saved(tmp_path, trimesh.creation.icosphere(3)), "target.size_m": 8}
    lidar = {"lidar.enabled": True, "lidar.noise_m": 0.001, "lidar.dropouts": 0.2, "lidar.strays": 0.1}
    flown = Bench([None] * 1000, AIMED, target, lidar)
    ranges_m = flown.sent[packets.LIDAR]["range_m"]
    strays = np.abs(ranges_m - 95.83) > 0.05  # The LIDAR sits 0.17 m ahead of the centre of mass.
    assert stats.binomtest(len(ranges_m), 1001, 0.8).pvalue > 1e-3
    assert stats.binomtest(strays.sum(), len(ranges_m), 0.1).pvalue > 1e-3
    assert np.abs(ranges_m - 100).max() < 8.2


@pytest.mark.parametrize("output", ["angles", "spots"])
def test_the_camera_sees_the_centre_of_light(output):
    keys = {"camera.output": output, "camera.eclipses": False}
    target = {"target.mesh": "rocket-body", "target.rate_degps": [2, 0, 0]}
    flown = Bench([None] * 300, AIMED, keys, target)
    sent = flown.sent[packets.CAMERA if output == "angles" else packets.SPOTS]
    azimuths = sent["azimuth_rad"] if output == "angles" else sent["azimuths_rad"][:, 0]
    assert 0.3 < 100 * np.abs(azimuths).max() < 5.5


def test_a_scan_lies_on_the_surface_within_its_noise():
    shape, turn, place = box_with_panels(), Rotation.from_rotvec([0.4, 0.9, -0.3]), np.array([2, 80.0, -1])
    settings = ScanSettings(rays=300, noise_m=0.01, strays=0)
    points = scan(rays.RayCaster(shape.mesh), place, turn.as_quat(), settings, np.random.default_rng(3))
    surface = trimesh.Trimesh(turn.apply(shape.mesh.vertices) + place, shape.mesh.faces)
    assert len(points) == pytest.approx(300, rel=0.2)
    assert 0.005 < trimesh.proximity.closest_point_naive(surface, points)[1].max() < 0.05


def test_the_plain_search_finds_what_embree_does(monkeypatch):
    pytest.importorskip("embreex")
    mesh, random = box_with_panels().mesh, np.random.default_rng(4)
    origin = np.array([20.0, 30, 10])
    directions = random.uniform(-3, 3, (500, 3)) - origin
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    expected = rays.RayCaster(mesh).cast(origin, directions)[0]
    monkeypatch.setattr(rays, "_embree_scene", lambda _: None)
    assert np.isfinite(expected).sum() > 50
    assert rays.RayCaster(mesh).cast(origin, directions)[0] == pytest.approx(expected)


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply"])
def test_a_file_beside_the_scenario_gives_the_size(tmp_path, suffix):
    saved(tmp_path, trimesh.creation.box([2, 3, 6]), f"bus.{suffix}")
    (tmp_path / "mine.toml").write_text(f'duration_s = 10\n[target]\nmesh = "bus.{suffix}"\n')
    assert load_scenario(str(tmp_path / "mine.toml")).target.size_m == pytest.approx(7)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"mesh": "rocket"}, "rocket is neither a file's name nor rocket-body or box-with-panels"),
        ({"mesh": "absent.stl"}, "absent.stl: cannot be read"),
        ({"mesh": "cut.stl"}, "cut.stl: has 300 bytes, but a binary STL file of the 12 triangles"),
        ({"mesh": "millimetres.stl"}, "its unit is not the metre"),
        ({"rate_degps": [1, 0, 0]}, "target.rate_degps needs a target.mesh"),
        ({"mesh": "rocket-body", "size_m": 0}, "target.size_m must be 0.01 or more"),
        ({"mesh": "rocket-body", "rate_degps": [50, 50, 0]}, "60°/s at most"),
        ({"mesh": "rocket-body", "inertia_kgm2": [1, 1, 3]}, "is that of no body"),
        ({"mesh": "rocket-body", "inertia_kgm2": [1, 1]}, "takes three moments"),
        ({"mesh": "rocket-body", "centre_of_mass_m": [0, 0, 11]}, "farther from the mesh"),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(tmp_path, monkeypatch, target, message):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, trimesh.creation.box([2000, 3000, 6000]), "millimetres.stl")
    (tmp_path / "cut.stl").write_bytes((tmp_path / "millimetres.stl").read_bytes()[:300])
    with pytest.raises(InputError, match=message):
        load_scenario("drift", {"target": target})
