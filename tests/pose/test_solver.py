"""The pose solver, its models, and `gse pose`. They share a file since a model takes seconds to prepare."""

import csv
import math

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from fsw.errors import InputError
from fsw.pose import Model, Solver, Status
from gse.api import prepare_model
from gse.formats.mesh import Mesh
from gse.pose.readings import PoseReadings
from tests.pose import scenes
from tests.pose.other_shapes import distorted, other_cloud
from tests.support import command, refusal

BOX, ROCKET = "box-with-panels", "rocket-body"


def drawn(name, seed):
    random = np.random.default_rng(seed)
    pose = scenes.drawn_pose(random)
    return scenes.scan_at(scenes.body_of(name), pose, random), pose


@pytest.mark.parametrize("name", [BOX, ROCKET])
def test_a_pose_is_acquired_with_no_guess_and_then_tracked(name):
    (points, pose), solver = drawn(name, 1), Solver(scenes.model_of(name))
    shift_m = np.array([0.2, -0.1, 0.1])
    fits = solver.process(points), solver.process(points + shift_m)
    assert [(fit.solved, fit.tracked) for fit in fits] == [(True, False), (True, True)]
    for fit, true in zip(fits, [pose, (pose[0] + shift_m, pose[1])], strict=True):
        error = scenes.error_of(fit, true, *scenes.TRUE_SYMMETRY[name])
        assert np.linalg.norm(error[:3]) < 0.05
        assert np.linalg.norm(error[3:]) < math.radians(0.5)


@pytest.mark.parametrize("name", [BOX, ROCKET])
def test_the_errors_fit_the_covariance(name):
    """It may be cautious by a factor of two in the sigma."""
    solver, totals = Solver(scenes.model_of(name)), np.zeros(2)
    for seed in range(30):
        points, pose = drawn(name, seed)
        if (fit := solver.process(points, (pose[0], pose[1].as_quat()))).solved:
            totals += scenes.squared_sigmas(fit, scenes.error_of(fit, pose, *scenes.TRUE_SYMMETRY[name]))
    assert totals[1] > 130
    assert chi2.ppf(1e-3, totals[1]) / 4 < totals[0] < chi2.isf(1e-3, totals[1])


def test_the_turn_about_an_axis_of_symmetry_is_reported_as_unobservable():
    points, pose = drawn(ROCKET, 2)
    model = scenes.model_of(ROCKET)
    fit = Solver(model).process(points, (pose[0], pose[1].as_quat()))
    (axis,) = fit.unobservable
    assert abs(axis @ pose[1].apply([0, 0, 1])) > math.cos(0.01)
    assert PoseReadings(model).reading(fit)[-3:] == [1, 1, 0]


def test_the_half_turns_of_a_box_are_found():
    model = scenes.model_of(BOX)
    assert not len(model.free_axes)
    assert np.abs(scenes.HALF_TURNS.as_quat() @ model.symmetries.T).max(axis=1) == pytest.approx(1, abs=1e-4)


def test_of_a_sphere_only_the_centre_is_found():
    sphere = trimesh.creation.icosphere(4, 2.0)
    model = prepare_model(Mesh(np.array(sphere.vertices), np.array(sphere.faces)))
    fit = Solver(model).process(sphere.vertices[sphere.vertices[:, 0] < 0] + [80, 1, 2])
    assert (fit.solved, len(fit.unobservable)) == (True, 3)
    assert fit.centre_m == pytest.approx([80, 1, 2], abs=0.01)


@pytest.mark.parametrize("index", range(4))
def test_another_shape_is_not_solved(index):
    random = np.random.default_rng(index)
    clouds = drawn(ROCKET, 3)[0], distorted(drawn(BOX, 3)[0], random), *[other_cloud(index, 10, random)] * 2
    assert not Solver(scenes.model_of(BOX)).process(clouds[index]).solved


def test_a_patch_of_a_panel_is_ambiguous():
    mesh, random = scenes.body_of(BOX).mesh, np.random.default_rng(0)
    patch = random.dirichlet([1, 1, 1], 1000) @ mesh.triangles[mesh.areas.argmax()]
    points = patch + 100 * mesh.normals[mesh.areas.argmax()] + random.normal(0, 0.01, patch.shape)
    assert Solver(scenes.model_of(BOX)).process(points).status == Status.AMBIGUOUS


def test_rays_with_no_return_are_ignored():
    (points, pose), solver = drawn(BOX, 1), Solver(scenes.model_of(BOX))
    blanks = np.repeat([[0.0], [np.nan], [np.inf]], 300, axis=0) * np.ones(3)
    fit = solver.process(np.vstack([points, blanks]), (pose[0], pose[1].as_quat()))
    assert (fit.solved, fit.points) == (True, len(points))
    assert [solver.process(each).status for each in (blanks, blanks[:0])] == 2 * [Status.TOO_FEW]


def test_a_damaged_table_is_refused():
    table = scenes.model_of(BOX).table
    for damaged in table[:-8], table[:4] + b"\xff" * 4 + table[8:]:
        with pytest.raises(InputError, match="damaged"):
            Model(damaged)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.ones((5000, 3)), "1 distinct points"),
        (np.outer(np.arange(2000), [1, 2, 3]), "along one line"),
        (np.ones((5000, 2)), "rows of x, y and z"),
    ],
)
def test_a_model_that_is_no_surface_is_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        prepare_model(points)


@pytest.mark.skipif(not scenes.SCANS.is_dir(), reason="../shared/scans is absent")
def test_a_real_scan_is_solved():
    points, pose = scenes.dragon_scans()[0]
    error = scenes.error_of(Solver(scenes.dragon_model()).process(points), pose)
    assert np.linalg.norm(error[:3]) < 0.02
    assert np.linalg.norm(error[3:]) < math.radians(0.2)


@pytest.fixture
def model_file(tmp_path):
    (tmp_path / "model.bin").write_bytes(scenes.model_of(BOX).table)
    return tmp_path / "model.bin"


def test_the_command_gives_each_scan_a_row_and_a_picture(tmp_path, model_file):
    (points, pose), scans, out = drawn(BOX, 1), tmp_path / "scans", tmp_path / "out"
    scans.mkdir()
    np.savetxt(scans / "=<b>9.xyz", 1000 * points)
    np.savetxt(scans / "=<b>10.csv", 1000 * points[:30], delimiter=",", header="x,y,z", comments="")
    (scans / "=<b>11.ply").write_text("ply\nformat ascii 1.0\n")
    done = command("gse", "pose", scans, "--model", model_file, "--unit", "mm", "--out", out)
    assert done.returncode == 0, done.stderr
    with (out / "poses.csv").open() as file:
        header, solved, *others = csv.reader(file)
    assert ",".join(header[:9]) == "file,solved,x_m,y_m,z_m,qx,qy,qz,qw"
    assert [(row[1], row[9]) for row in others] == [("false", "too-few"), ("false", "unreadable")]
    found = np.array(solved[2:5], float), Rotation.from_quat(np.array(solved[5:9], float))
    assert np.abs(scenes.pose_error(found, pose, *scenes.TRUE_SYMMETRY[BOX])).max() < 0.03
    assert len(list((out / "fits").iterdir())) == 2
    assert not solved[0].startswith("=")
    assert "<b>" not in (out / "report.html").read_text()


def test_the_command_refuses_scans_of_which_none_can_be_read(tmp_path, model_file):
    (tmp_path / "empty.pcd").touch()
    assert "empty.pcd: is empty" in refusal("gse", "pose", tmp_path / "empty.pcd", "--model", model_file)
