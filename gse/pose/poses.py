"""The table of poses."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from fsw.pose import Fit, Model
from gse.pose.scans import Scan
from gse.recording.folder import as_text, write_csv

POSES = "poses.csv"
_COLUMNS = (
    "file,solved,x_m,y_m,z_m,qx,qy,qz,qw,status,symmetry,centre_x_m,centre_y_m,centre_z_m,"
    "axis_x,axis_y,axis_z,sigma_x_m,sigma_y_m,sigma_z_m,sigma_rx_deg,sigma_ry_deg,sigma_rz_deg,tracked,"
    "points,inliers,noise_m,misfit_m,notes"
)


def symmetry_name(model: Model) -> str:
    if len(model.free_axes):
        axial = "axial" if len(model.symmetries) == 1 else "axial-2-fold"
        return "spherical" if len(model.free_axes) == 3 else axial
    return "none" if len(model.symmetries) == 1 else f"{len(model.symmetries)}-fold"


def write_poses(folder: Path, scans: Sequence[Scan], model: Model) -> None:
    symmetry = symmetry_name(model)
    write_csv(folder / POSES, _COLUMNS, (_row(scan, symmetry) for scan in scans))


def _row(scan: Scan, symmetry: str) -> list[object]:
    cells = {"file": as_text(scan.path.name), "solved": _truth(scan.solved), "status": scan.status}
    cells |= {"symmetry": symmetry, "notes": as_text("; ".join(scan.notes))}
    if fit := scan.fit:
        cells |= {"points": str(fit.points), "inliers": str(fit.inliers)}
        cells |= _cells("noise_m misfit_m", [fit.noise_m, fit.misfit_m], ".5f") if fit.inliers else {}
        cells |= _solution(fit) if fit.solved else {}
    return [cells.get(column, "") for column in _COLUMNS.split(",")]


def _solution(fit: Fit) -> dict[str, str]:
    sigmas = np.sqrt(np.abs(fit.covariance.diagonal()))
    return {
        **_cells("x_m y_m z_m", fit.position_m, ".5f"),
        **_cells("qx qy qz qw", fit.quaternion, ".12f"),
        **_cells("centre_x_m centre_y_m centre_z_m", fit.centre_m, ".5f"),
        **(_cells("axis_x axis_y axis_z", fit.unobservable[0], ".8f") if len(fit.unobservable) == 1 else {}),
        **_cells("sigma_x_m sigma_y_m sigma_z_m", sigmas[:3], ".3g"),
        **(
            _cells("sigma_rx_deg sigma_ry_deg sigma_rz_deg", np.degrees(sigmas[3:]), ".3g")
            if len(fit.unobservable) < 3
            else {}
        ),
        "tracked": _truth(fit.tracked),
    }


def _cells(columns: str, values: Iterable[float], form: str) -> dict[str, str]:
    return {column: format(value, form) for column, value in zip(columns.split(), values, strict=True)}


def _truth(value: bool) -> str:
    return "true" if value else "false"
