"""A scanning LIDAR that runs the flight's pose solver on its scans."""

from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.pose import Fit, Model, Solver
from gse.astro.arrays import Floats
from gse.formats.mesh import Mesh
from gse.pose.model import prepare_model
from gse.pose.readings import PoseReadings
from hil.devices.scan import ScanSettings, scan
from hil.scenario.schema import Scenario
from hil.scenario.seeds import generator
from hil.truth.target import TargetBody


@lru_cache(maxsize=4)
def _model(vertices: bytes, faces: bytes) -> Model:
    """It takes seconds to prepare, so the flights of a campaign share it."""
    return prepare_model(
        Mesh(np.frombuffer(vertices).reshape(-1, 3), np.frombuffer(faces, int).reshape(-1, 3))
    )


class Scanner:
    """The solver knows the shape, and nothing of the mass or of the true pose."""

    def __init__(self, scenario: Scenario, body: TargetBody) -> None:
        pose, lidar, mesh = scenario.pose, scenario.lidar, body.mesh
        self._settings = ScanSettings(pose.points, pose.range_noise_m, lidar.dropouts, lidar.strays)
        self._caster, self._random = body.caster, generator(scenario.seed, "scans")
        self._solver = Solver(_model(mesh.vertices.tobytes(), mesh.faces.tobytes()))
        self._readings = PoseReadings(self._solver.model)
        self._fits: list[Fit] = []  # The last two, if they were solved in a row.

    def reading(self, centre_m: Floats, quaternion: Floats) -> list[float] | None:
        """Of the body with this true centre of mass and attitude, in the LIDAR's axes."""
        points = scan(self._caster, np.array(centre_m), np.array(quaternion), self._settings, self._random)
        fit = self._solver.process(points, self._guess())
        self._fits = [*self._fits[-1:], fit] if fit.solved else []
        return self._readings.reading(fit) if fit.solved else None

    def _guess(self) -> tuple[Floats, Floats] | None:
        """The body moves on as it did between the last two scans."""
        if len(self._fits) < 2:
            return None
        before, last = self._fits
        first, second = Rotation.from_quat([before.quaternion, last.quaternion])
        attitude = second * first.inv() * second
        centre_m = 2 * last.centre_m - before.centre_m
        return centre_m - attitude.apply(self._solver.model.centre_m), attitude.as_quat()
