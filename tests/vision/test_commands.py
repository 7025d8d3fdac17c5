"""`gse images` and `gse navigate --images`, on drawn frames."""

import csv
import json
from dataclasses import replace

import erfa
import numpy as np
import pytest
from astropy.io import fits
from PIL import Image
from scipy.spatial.transform import Rotation

from fsw.errors import InputError
from fsw.vision import Kind
from gse.astro.time import NS, format_utc
from gse.cli.images import images
from gse.cli.navigate import navigate
from gse.formats import read_orbit
from gse.images import lost
from gse.images.options import Options
from gse.images.survey import Survey
from tests.gse.solve.pairs import Pair, unit
from tests.support import as_astrometric, command
from tests.vision.cameras import TIME_NS, Lens, scene

LENS = Lens(k1=0.3)
HOSTILE = "=<img src=x> $title.png"


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def direction_of(row):
    return erfa.s2c(*np.radians([float(row["ra_deg"]), float(row["dec_deg"])]))


def centre_of(attitude):
    return as_astrometric(attitude.apply([[0.0, 1, 0]]), np.array([TIME_NS]), 0)[0]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Three frames with a target each, a white one and a damaged one, solved with a field that is 7 % off."""
    folder, rng = tmp_path_factory.mktemp("night"), np.random.default_rng(2)
    scenes = [scene(LENS, rng, 1) for _ in range(3)]
    for second, (attitude, _, targets) in enumerate(scenes):
        Image.fromarray(LENS.draw(rng, attitude, targets, [5])).save(folder / f"20240301T00000{second}.png")
    Image.new("1", (LENS.width, LENS.height), 1).save(folder / HOSTILE)
    (folder / "damaged.fits").write_text("SIMPLE")
    done = command("gse", "images", folder, "--field-deg", 14, "--out", folder / "out", "--json")
    assert done.returncode == 0, done.stderr
    return folder, scenes, done


def test_the_tables_give_each_frames_centre_and_its_target(night):
    folder, scenes, done = night
    frames, spots = rows_of(folder / "out/frames.csv"), rows_of(folder / "out/spots.csv")
    assert list(frames[0])[:7] == ["file", "utc", "solved", "ra_deg", "dec_deg", "stars", "rms_arcsec"]
    assert list(spots[0])[:6] == ["file", "x_px", "y_px", "ra_deg", "dec_deg", "kind"]
    assert [row["solved"] for row in frames] == ["true"] * 3 + ["false"] * 2
    assert frames[1]["utc"] == "2024-03-01T00:00:01.000Z"
    unknown = [row for row in spots if row["kind"] == "unknown"]
    for frame, spot, (attitude, _, targets) in zip(frames[:3], unknown, scenes, strict=True):
        assert erfa.sepp(direction_of(frame), centre_of(attitude)) < 3 * erfa.DAS2R
        assert erfa.sepp(direction_of(spot), targets[0]) < 10 * erfa.DAS2R
    assert json.loads(done.stdout)["not_solved"] == {"blinded": 1, "unreadable": 1}
    assert "damaged.fits: cannot be read" in done.stderr


def test_the_report_marks_the_spots_and_names_stay_text(night):
    page = (night[0] / "out/report.html").read_text().split("</head>")[-1]
    assert (page.count("<image "), page.count("<title>unknown at"), page.count("<img")) == (4, 3, 0)
    assert page.count("<title>HIP ") > 300
    assert rows_of(night[0] / "out/frames.csv")[3]["file"] == f"./{HOSTILE}"


def test_a_saved_camera_gives_the_same_answers(night):
    survey = Survey(night[0], Options(camera=night[0] / "out/camera.toml"))
    survey.solve(lambda _: None)
    for frame, row in zip(survey.frames[:3], rows_of(night[0] / "out/frames.csv"), strict=False):
        assert erfa.sepp(frame.centre, direction_of(row)) < 0.05 * erfa.DAS2R


def test_one_mirrored_frame_calibrates_its_own_camera(tmp_path):
    rng, lens = np.random.default_rng(3), replace(LENS, bits=14, noise=10, sky=300)
    attitude = Rotation.random(rng=rng)
    fits.writeto(tmp_path / "m.fits", lens.draw(rng, attitude)[::-1], fits.Header({"MJD-OBS": 60370}))
    survey = Survey(tmp_path, Options(14))
    survey.solve(lambda _: None)
    assert erfa.sepp(survey.frames[0].centre, centre_of(attitude)) < 3 * erfa.DAS2R
    assert survey.cameras["m"].focal_y_px < 0


def test_bad_input_is_refused_before_anything_is_written(night, tmp_path):
    (tmp_path / "camera.toml").write_text("format = 1\n[cameras.a]\nwidth = 512\n")
    (tmp_path / "other.toml").write_text((night[0] / "out/camera.toml").read_text().replace("= 512", "= 600"))
    for folder, options, cause in (
        (night[0], {}, "give --field-deg"),
        (night[0], {"field_deg": np.nan}, "2 to 90"),
        (night[0], {"camera": tmp_path / "other.toml"}, "512 by 384"),
        (tmp_path, {"field_deg": 15}, "holds no PNG"),
        (night[0], {"camera": tmp_path / "camera.toml"}, "a.height"),
    ):
        with pytest.raises(InputError, match=cause):
            images(folder, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def write_orbit(path, orbit):
    times_ns = np.arange(orbit.start_ns, orbit.stop_ns, 30 * NS)
    rows = (
        ",".join([utc, *map(str, state)])
        for utc, state in zip(format_utc(times_ns), orbit.states(times_ns), strict=True)
    )
    path.write_text("\n".join(["time,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps", *rows]))


def test_frames_become_the_targets_orbit(tmp_path, capsys):
    """The camera keeps to the velocity, and each frame has a false spot too."""
    pair, rng = Pair.flown("far-range", duration_s=12_000), np.random.default_rng(4)
    lens, times_ns = Lens(320, 240, 15, limit=6.5), pair.observer.start_ns + NS * np.arange(60, 11_900, 200)
    own, other = pair.observer.states(times_ns), pair.target.states(times_ns)
    sights = as_astrometric(other[:, :3] - own[:, :3], times_ns, own[:, 3:])
    (tmp_path / "frames").mkdir()
    for time_ns, utc, state, sight in zip(times_ns, format_utc(times_ns), own, sights, strict=True):
        ahead = state[3:] * np.sign(state[3:] @ sight)
        attitude = Rotation.align_vectors(unit(np.array([ahead, state[:3]])), np.eye(3)[[1, 0]], [np.inf, 1])[
            0
        ]
        spots = [sight, attitude.apply(lens.camera.rays(*rng.uniform(10, 230, 2)))]
        pixels = lens.draw(rng, attitude, spots, [4.5, 4], int(time_ns), state[3:])
        Image.fromarray(pixels).save(tmp_path / "frames" / f"{utc.replace(':', '')}.tiff")
    write_orbit(tmp_path / "own.csv", pair.observer)
    options = {"observer": [tmp_path / "own.csv"], "images": tmp_path / "frames", "field_deg": 14}
    navigate(**options, out=tmp_path / "run", as_json=True)
    solution = json.loads(capsys.readouterr().out)["solution"]
    range_m = np.linalg.norm(other[-1, :3] - own[-1, :3])
    error_m = np.linalg.norm(
        read_orbit(tmp_path / "run/target.oem").states(times_ns[-2:])[0, :3] - other[-2, :3]
    )
    assert error_m < 3.5 * solution["range_sigma_m"] < 0.2 * range_m
    assert len(rows_of(tmp_path / "run/images/frames.csv")) == len(times_ns)

    for path in sorted((tmp_path / "frames").iterdir())[3:]:
        path.unlink()
    with pytest.raises(InputError, match="quarter of an orbit"):
        navigate(**options, out=tmp_path / "short")
    assert len(rows_of(tmp_path / "short/images/bearings.csv")) >= 5


@pytest.mark.parametrize("shape", [(1, LENS.width), (LENS.height, 1)], ids=["columns", "rows"])
def test_a_sensors_stripes_hide_no_target(shape, tmp_path):
    rng = np.random.default_rng(3)
    attitude, _, targets = scene(LENS, rng, 1)
    stripes = 3 * LENS.noise * rng.standard_normal(shape)
    pixels = (LENS.draw(rng, attitude, targets, [6.5]) + stripes).round().clip(0, 255).astype(np.uint8)
    Image.fromarray(pixels).save(tmp_path / "20240301T000000.png")
    survey = Survey(tmp_path, Options(15))
    survey.solve(lambda _: None)
    (spot,) = survey.frames[0].of_kind(Kind.UNKNOWN)
    assert erfa.sepp(spot["direction"], targets[0]) < 15 * erfa.DAS2R


def test_frames_that_match_no_stars_cost_few_databases(tmp_path, monkeypatch):
    """A full one takes up to seconds to build, and every other field is tried."""
    built, rng, small = [], np.random.default_rng(3), lost.database(28.0)
    monkeypatch.setattr(lost, "database", lambda *kind: built.append(kind) or small)
    monkeypatch.setattr(lost, "_LONGEST_SEARCH", 10)
    pixels = LENS.draw(rng, Rotation.identity())
    Image.fromarray(np.roll(pixels[::2], 100, axis=1)).save(tmp_path / "squashed.png")
    survey = Survey(tmp_path, Options(18.4, 1.5))
    survey.solve(lambda _: None)
    assert survey.frames[0].status == "no-match"
    assert (len(built) > 15, len({kind for kind in built if not kind[1]}) <= 4) == (True, True)
