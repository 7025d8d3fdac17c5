from collections.abc import Sequence

from fsw.packets import PacketType
from hil.devices._wheels import Wheels
from hil.scenario.schema import Scenario
from hil.truth._present import Present
from hil.truth.world import World

class Sensor:
    kind: PacketType
    every: int
    samples: int
    enabled: bool

class Gyro(Sensor):
    bias: tuple[float, float, float]

class StarTracker(Sensor):
    tilt: tuple[float, float, float]

class Gnss(Sensor): ...
class Camera(Sensor): ...
class Tachometers(Sensor): ...

class Lidar(Sensor):
    tilt: tuple[float, float, float]

class Pose(Sensor):
    def true_pose(self, now: Present) -> tuple[tuple[float, ...], tuple[float, ...]]: ...

def sensors_for(scenario: Scenario, world: World, wheels: Wheels | None = None) -> dict[str, Sensor]: ...
def turned_quaternion(quaternion: Sequence[float], turn: Sequence[float]) -> list[float]: ...
