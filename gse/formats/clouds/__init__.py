"""Users' point clouds: PLY, PCD, and tables such as XYZ and CSV."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fsw.errors import InputError
from gse.formats.clouds.cloud import Cloud, check_count
from gse.formats.clouds.pcd import is_pcd, read_pcd
from gse.formats.clouds.ply import is_ply, read_ply
from gse.formats.clouds.table import read_point_table
from gse.formats.fields import at
from gse.formats.mesh import MAX_COORDINATE
from gse.formats.text import read_bytes, text_of

SUFFIXES = (".ply", ".pcd", ".xyz", ".csv")


def read_cloud(path: Path, unit_m: float = 1.0) -> Cloud:
    """In metres. `unit_m` is the file's unit, unless it names one. Its content gives its format."""
    with at(path):
        data = read_bytes(path, "thin the cloud")
        if not data:
            raise InputError("is empty")
        if is_ply(data) or path.suffix.lower() == ".ply":
            cloud = read_ply(data)
        elif is_pcd(data) or path.suffix.lower() == ".pcd":
            cloud = read_pcd(data)
        else:
            cloud = read_point_table(text_of(data))
        check_count(len(cloud.points))
        return _in_metres(cloud, cloud.unit_m or unit_m)


def _in_metres(cloud: Cloud, unit_m: float) -> Cloud:
    """Without the rows that sensors write for a ray with no return."""
    returned = np.isfinite(cloud.points).all(axis=1) & cloud.points.any(axis=1)
    if (far := returned & (np.abs(cloud.points) > MAX_COORDINATE / unit_m).any(axis=1)).any():
        raise InputError(f"point {far.argmax() + 1:,}: has a coordinate beyond 1e9 m")
    left_out = f"{(~returned).sum():,} of {returned.size:,} points are zero or not finite, and are left out"
    notes = cloud.notes if returned.all() else (*cloud.notes, left_out)
    return replace(
        cloud, points=unit_m * cloud.points[returned], sensor=unit_m * cloud.sensor, unit_m=1.0, notes=notes
    )
