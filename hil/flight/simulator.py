"""The truth with its devices and faults. It makes the uplink, and takes the core's actuator commands."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import get_args

from fsw import packets
from fsw.core._core import frame
from fsw.packets import Opcode
from fsw.requests import Requests
from fsw.wire import Cutter
from gse.astro.arrays import Floats
from gse.astro.time import NS
from hil.devices.actuators import Actuator
from hil.devices.sensors import sensors_for
from hil.faults.link import LinkFault
from hil.faults.schedule import schedule
from hil.faults.sensors import SensorFault
from hil.flight.initialisation import setup_requests
from hil.scenario import schema
from hil.scenario.parameters import parameter_value
from hil.scenario.seeds import generator
from hil.truth.world import Trajectory, World


class Simulator:
    def __init__(self, scenario: schema.Scenario) -> None:
        self.scenario = scenario
        self.period_ns = round(parameter_value(scenario, "minor_period_s") * NS)
        self.major_cycles = int(parameter_value(scenario, "major_cycles"))
        self.world = World(scenario, self.period_ns)
        self.sensors = sensors_for(scenario, self.world)
        self._thrusters = Actuator(scenario.thrusters, generator(scenario.seed, "thrusters"))
        self._wheels = Actuator(scenario.wheels, generator(scenario.seed, "wheels"))
        self.faults = schedule(scenario, self.period_ns, self.world.cycles)
        self._sensor_faults = {
            name: [SensorFault(f, self.period_ns) for f in self.faults if f.fault.sensor == name]
            for name in self.sensors
        }
        self._link_faults = [
            LinkFault(f, self.period_ns) for f in self.faults if f.fault.kind in get_args(schema.LinkFault)
        ]
        self._sent: Counter[str] = Counter()
        self._requests = Requests()
        self._cutter = Cutter()
        self._commands: dict[int, list[schema.Command]] = defaultdict(list)
        for command in scenario.commands:
            self._commands[-(-round(command.at_s * NS) // self.period_ns)].append(command)

    def setup(self) -> Iterator[bytes]:
        """The requests that precede the first cycle, with the commands for time zero."""
        first, start_ns = self.world.motion.first, self.world.start_ns
        yield from setup_requests(self.scenario, self._requests, start_ns, first[:6], first[6:12])
        yield from (self._command(command, start_ns) for command in self._commands.pop(0, ()))

    def advance(self, count: int) -> tuple[Trajectory, list[bytes]]:
        """The truth of the next cycles, and for each what reaches the board before its tick."""
        truth = self.world.advance(count)
        frames: list[list[bytes]] = [[] for _ in range(count)]
        for name in self.sensors:
            self._add_readings(name, truth, frames)
        for cycle in [cycle for cycle in self._commands if cycle < truth.first + count]:
            time_ns = int(truth.times_ns[cycle - truth.first])
            frames[cycle - truth.first] += [self._command(c, time_ns) for c in self._commands.pop(cycle)]
        uplinks = [self._apply_link_faults(cycle, sent) for cycle, sent in enumerate(frames, truth.first)]
        for flip in self.faults:
            if flip.fault.kind == "bit-flip" and 0 <= (row := flip.first - truth.first) < count:
                bit = int(flip.random.integers(2**32))
                uplinks[row] += self._requests.command(int(truth.times_ns[row]), Opcode.FLIP_BIT, bit)
        return truth, uplinks

    def actuate(self, torque: Floats, thrust: Floats) -> None:
        """What the core has commanded for the next cycle."""
        self.world.apply_control(self._wheels.deliver(torque), self._thrusters.deliver(thrust))

    def _add_readings(self, name: str, truth: Trajectory, frames: list[list[bytes]]) -> None:
        sensor = self.sensors[name]
        readings = sensor.read(truth)
        if readings is None:
            return
        for fault in self._sensor_faults[name]:
            readings = fault.apply(readings)
        rows = zip(readings.cycles.tolist(), readings.tags_ns.tolist(), readings.values.tolist(), strict=True)
        for sequence, (cycle, tag_ns, values) in enumerate(rows, self._sent[name]):
            frames[cycle - truth.first].append(frame(sensor.kind.pack(tag_ns, sequence, *values)))
        self._sent[name] += len(readings.cycles)

    def _command(self, command: schema.Command, time_ns: int) -> bytes:
        if command.name is None:
            return self._requests.parameters(time_ns, command.set)
        return self._requests.command(time_ns, Opcode.named(command.name))

    def _apply_link_faults(self, cycle: int, frames: list[bytes]) -> bytes:
        """Ticks go between frames, so a frame that has lost its delimiter waits for the next one."""
        if not self._link_faults:
            return b"".join(frames)
        for fault in self._link_faults:
            frames = fault.apply(cycle, frames)
        return self._cutter.whole(b"".join(frames))

    def bytes_per_second(self) -> tuple[float, float]:
        """The mean load in real time, up and down, at most."""
        cycle_s, up, down = self.period_ns / NS, 0.0, 0.0
        for sensor in self.sensors.values():
            if sensor.every:
                up += _framed(sensor.kind) / sensor.every
                down += _framed(packets.INNOVATION) / sensor.every * (sensor.kind is not packets.GYRO)
        control = self.world.controlled
        down += _framed(packets.CYCLE_END, packets.TIMING) + control * _framed(packets.ACTUATION)
        major = _framed(packets.NAVIGATION, packets.ATTITUDE, packets.HOUSEKEEPING)
        down += (major + control * _framed(packets.GUIDANCE)) / self.major_cycles
        if checkpoint_s := parameter_value(self.scenario, "checkpoint_period_s"):
            down += _framed(packets.CHECKPOINT) / max(checkpoint_s / cycle_s, self.major_cycles)
        return up / cycle_s, down / cycle_s


def _framed(*kinds: packets.PacketType) -> int:
    return sum(kind.size + kind.size // 254 + 2 for kind in kinds)
