"""Point clouds, as other programs write them."""

import gzip

import numpy as np
import pytest
import trimesh
from pypcd4 import Encoding, PointCloud

from fsw.errors import InputError
from gse.formats.clouds import read_cloud

POINTS = np.random.default_rng(0).integers(1, 400, (40, 3)) / 4
TEXT = "".join("{} {} {}\n".format(*point) for point in POINTS)


def read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_cloud(tmp_path / name)


def pcd(tmp_path, encoding):
    with_intensity = np.column_stack([POINTS, np.ones(len(POINTS))])
    PointCloud.from_xyzi_points(with_intensity).save(tmp_path / "written.pcd", encoding)
    return (tmp_path / "written.pcd").read_bytes()


def ply(encoding):
    return trimesh.PointCloud(POINTS, colors=[1, 2, 3, 4]).export(file_type="ply", encoding=encoding)


@pytest.mark.parametrize("encoding", [Encoding.ASCII, Encoding.BINARY, Encoding.BINARY_COMPRESSED])
def test_a_pcd_of_pypcd4_is_read(tmp_path, encoding):
    assert np.array_equal(read(tmp_path, "a.pcd", pcd(tmp_path, encoding)).points, POINTS)


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_a_ply_of_trimesh_is_read(tmp_path, encoding):
    assert np.array_equal(read(tmp_path, "a.ply.gz", gzip.compress(ply(encoding))).points, POINTS)


def test_a_big_endian_ply_is_read_by_its_names(tmp_path):
    properties = "".join(f"property double {axis}\n" for axis in "zyx")
    header = f"ply\nformat binary_big_endian 1.0\nelement vertex 40\n{properties}end_header\n"
    cloud = read(tmp_path, "a.ply", header.encode() + POINTS[:, ::-1].astype(">f8").tobytes())
    assert np.array_equal(cloud.points, POINTS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TEXT, POINTS),
        ("\ufeff" + TEXT.replace(" ", ",").replace("\n", "\r\n"), POINTS),
        (TEXT.replace(" ", ";").replace(".", ","), POINTS),
        ("z y x\n" + TEXT, POINTS[:, ::-1]),
        ("x_mm y_mm z_mm\n" + TEXT, POINTS / 1000),
        (TEXT + "nan nan nan\n0 0 0\n", POINTS),
    ],
    ids=["plain", "windows", "decimal commas", "named columns", "named unit", "no returns"],
)
def test_a_table_is_read(tmp_path, text, expected):
    assert read(tmp_path, "a.csv", text).points == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.ply", ply("binary")[:-9], "is cut short"),
        ("a.ply", ply("ascii").replace(b"vertex 40", b"vertex 39"), "follows the last of 39"),
        ("a.ply", ply("ascii").replace(b"vertex 40", b"vertex 4000000"), "over the limit"),
        ("a.xyz", TEXT + "1 2\n", "line 41"),
        ("a.csv", "range azimuth elevation\n" + TEXT, "names no columns x, y and z"),
    ],
    ids=["cut", "long", "huge", "short row", "polar"],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, content)


def test_random_damage_is_read_or_refused(tmp_path):
    random, refused = np.random.default_rng(1), 0
    files = [pcd(tmp_path, Encoding.BINARY_COMPRESSED), pcd(tmp_path, Encoding.ASCII), ply("binary")]
    for data in 100 * [*files, ply("ascii"), TEXT.encode()]:
        at, length = random.integers(250), random.integers(3)
        try:
            cloud = read(tmp_path, "a.xyz", data[:at] + random.bytes(1) + data[at + length :])
            assert np.isfinite(cloud.points).all()
        except InputError:
            refused += 1
    assert 100 < refused < 500
