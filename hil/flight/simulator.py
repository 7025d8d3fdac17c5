"""The truth with its devices and faults. It makes the uplink, and takes the core's actuator commands."""

import math
from collections import defaultdict
from collections.abc import Iterator

from fsw import packets
from fsw.packets import Opcode
from fsw.packets.downlink import MAX_TRACKS
from fsw.requests import Requests, check_answer
from fsw.wire import Packets, split_frames
from gse.astro.time import NS
from gse.formats.fields import at
from gse.formats.mission import mission_fields
from gse.link.uart import Uart
from gse.recording.facts import FlightFacts
from hil.devices._sensors import sensors_for
from hil.faults.link import FaultyLine
from hil.faults.schedule import Schedule, cycle_at
from hil.faults.sensors import SensorFault
from hil.faults.thrust import stray_acceleration
from hil.flight._harness import Outlet, sample
from hil.flight.actuators import IdealActuators, VehicleActuators
from hil.flight.coupling import Coupling, built_vehicle
from hil.flight.images import ImageOutlet
from hil.flight.initialisation import catalogue_prior, setup_requests
from hil.flight.progress import MissionProgress
from hil.scenario import schema
from hil.scenario.missions import flown_commands, is_named, missions_of
from hil.scenario.parameters import parameter_value
from hil.truth.world import Firing, World


class Simulator:
    """Have `world.advance` lay out some cycles, and `step` through them."""

    def __init__(self, scenario: schema.Scenario) -> None:
        self.scenario = scenario
        self.period_ns = round(parameter_value(scenario, "minor_period_s") * NS)
        self.major_cycles = int(parameter_value(scenario, "major_cycles"))
        self.world = World(
            scenario, self.period_ns, built_vehicle(scenario) if scenario.truth.plant else None
        )
        flown = scenario.vehicle if self.world.controlled else None
        self._vehicle = VehicleActuators(scenario, flown, self.world) if flown else None
        self._actuators = self._vehicle or IdealActuators(scenario)
        is_coupled = scenario.truth.plant and self.world.controlled
        self._coupling = Coupling(self.world, self._actuators) if is_coupled else None
        self.sensors = sensors_for(scenario, self.world, self._vehicle.wheels if self._vehicle else None)
        self.schedule = Schedule(scenario, self.period_ns)
        self.outage = ""  # Or kill or stall, while the board is under one.
        board = scenario.board
        self.uart = Uart(board.uart_buffer_bytes, board.uart_baud) if board.uart_buffer_bytes else None
        self._now = self.world.now
        self._outlets = {name: Outlet(sensor.kind, sensor) for name, sensor in self.sensors.items()}
        self._sampled = list(self._outlets.values())
        self._outlets["manoeuvre"] = Outlet(packets.MANOEUVRE)
        takes_images = scenario.camera.enabled and scenario.camera.output != "angles"
        self.images = ImageOutlet(scenario, self.world) if takes_images else None
        if self.images and self.images.tracker:
            self._outlets["star_tracker"] = self.images.tracker
        faults = self.schedule.faults
        self._sensor_faults = [SensorFault(f, self.period_ns) for f in faults if f.fault.sensor]
        self._uplink = FaultyLine(faults, "up", self.period_ns)
        self._downlink = FaultyLine(faults, "down", self.period_ns)
        self._requests = Requests()
        first = self.world.motion.first
        self.prior = catalogue_prior(scenario, self.world.start_ns, first[:6], first[6:])
        self._commands: dict[int, list[schema.Command]] = defaultdict(list)
        self._schedule_commands(None, 0)
        self.mission = MissionProgress() if missions_of(scenario) else None
        self._mission_ids: set[int] = set()  # Of the requests that have uplinked one.
        self._reports: dict[int, list[Firing]] = defaultdict(list)
        for firing in self.world.firings:
            if firing.burn.reported and firing.burn.craft == "chaser":
                self._reports[firing.last].append(firing)
        self._next_event = 0  # Until this cycle, the sensors alone have anything to do.
        self.last_cycle = self.world.cycles - 1

    @property
    def least_range_m(self) -> float:
        """So far, with the closest approach between cycles."""
        return self._now.least_range_m

    @property
    def fault_starts_s(self) -> list[float | None]:
        """When each of the scenario's faults began, or None if it has not."""
        return self.schedule.starts_s(self._now.cycle)

    @property
    def awaits_mission(self) -> bool:
        """Whether a mission is under way, or a command is yet to start one."""
        due = (command for commands in self._commands.values() for command in commands)
        return self.mission is not None and (
            self.mission.is_pending or any(is_named(each, Opcode.START_MISSION) for each in due)
        )

    def facts(self) -> FlightFacts:
        lost_bytes = self.uart.lost_bytes if self.uart else 0
        vehicle = self._vehicle.facts() if self._vehicle else None
        return FlightFacts(
            self.least_range_m, self._now.least_range_time_s, self.fault_starts_s, lost_bytes, vehicle
        )

    def setup(self) -> Iterator[bytes]:
        """The requests that precede the first cycle, with the commands for time zero."""
        first, start_ns = self.world.motion.first, self.world.start_ns
        yield from setup_requests(self.scenario, self._requests, start_ns, first[:6], first[6:])
        if self.prior:
            yield self._requests.first_state(start_ns, self.prior.state, self.prior.covariance)
        yield from (self._command(command, start_ns) for command in self._commands.pop(0, ()))

    def step(self) -> bytes:
        """Go on to the next cycle, and return what reaches the board before its tick."""
        now = self._now
        if self._coupling:
            self._coupling.advance()
        range_m = now.step()
        if range_m < self.schedule.arming_range_m or now.cycle >= self._next_event:
            return self._eventful_cycle(now.cycle, range_m)
        frames = sample(self._sampled, now)
        if self.images:
            self.images.send(frames)
        return self._uplink.carry(now.cycle, frames) if self._uplink.faults else b"".join(frames)

    def actuate(self, downlink: bytes) -> None:
        """In closed loop, obey what the core has sent in this cycle, as far as it arrives."""
        if self._downlink.faults and not self._downlink.is_clear(self._now.cycle):
            downlink = self._downlink.carry(self._now.cycle, list(split_frames(downlink)))
        if self._coupling:
            self._coupling.obey(downlink)
        else:
            assert self.world.plant
            self._actuators.obey(self.world.plant, downlink)

    def follow_mission(self, downlink: bytes) -> None:
        """What is timed from a step counts from the cycle after the core has reported its start."""
        assert self.mission
        if not self.mission.has_news(downlink):
            return
        received, cycle = Packets(downlink), self._now.cycle + 1
        for step in self.mission.take(received):
            self._schedule_commands(step, cycle)
            self.schedule.arm_step(cycle, step)
            self._next_event = cycle
        if packets.ACKNOWLEDGEMENT in received:
            for answer in received[packets.ACKNOWLEDGEMENT]:
                if answer["command_id"] in self._mission_ids:
                    with at(f"{self.scenario.name}, at {self._now.cycle * self.period_ns / NS:g} s"):
                        check_answer(answer["verdict"], answer["detail"], packets.MISSION)

    def _schedule_commands(self, step: int | None, cycle: int) -> None:
        for command in flown_commands(self.scenario):
            if command.step == step:
                self._commands[cycle + cycle_at(command.at_s, self.period_ns)].append(command)

    def _eventful_cycle(self, cycle: int, range_m: float) -> bytes:
        self.schedule.arm(cycle, range_m)
        self._switch_faults(cycle)
        frames, tick_ns = sample(self._sampled, self._now), self._now.tick_ns
        if self.images:
            self.images.send(frames)
        for firing in self._reports.pop(cycle, ()):
            self._report(firing, frames)
        frames += [self._command(command, tick_ns) for command in self._commands.pop(cycle, ())]
        beginning = [f for f in self.schedule.faults if f.first == cycle]
        for label in [f.fault.command for f in beginning if f.fault.command]:
            frames.append(self._requests.command(tick_ns, Opcode.named(label)))
        uplink = self._uplink.carry(cycle, frames)
        for flip in [f for f in beginning if f.fault.kind == "bit-flip"]:
            uplink += self._requests.command(tick_ns, Opcode.FLIP_BIT, int(flip.random.integers(2**32)))
        if beginning and (linger_s := self.scenario.stop_after_fault_s) is not None:
            self.last_cycle = min(self.last_cycle, cycle + cycle_at(linger_s, self.period_ns))
        self._next_event = min([self.schedule.next_change(cycle), *self._commands, *self._reports])
        return uplink

    def _switch_faults(self, cycle: int) -> None:
        acting = [f.fault for f in self.schedule.faults if f.acts_in(cycle)]
        self.outage = min((fault.kind for fault in acting if fault.kind in ("kill", "stall")), default="")
        self._actuators.thrusters.suffer(acting)
        if self.world.plant:
            pushes = [f for f in self.schedule.faults if f.acts_in(cycle)]
            self.world.plant.set_stray_push(stray_acceleration(pushes, self.period_ns))
        spoiling = [f for f in self._sensor_faults if f.scheduled.acts_in(cycle)]
        for name, outlet in self._outlets.items():
            outlet.faults = [f for f in spoiling if f.scheduled.fault.sensor == name]
        if self.images:
            self.images.faults = [f for f in spoiling if f.scheduled.fault.sensor == "camera"]

    def _report(self, firing: Firing, frames: list[bytes]) -> None:
        """A scheduled burn as it was planned, sent when it ends and tagged at its middle."""
        burn = firing.burn
        middle_ns = (self.world.true_time_ns(firing.first - 1) + self.world.true_time_ns(firing.last)) // 2
        values = [*burn.delta_v_mps, burn.error * math.hypot(*burn.delta_v_mps)]
        self._outlets["manoeuvre"].send(frames, firing.last, middle_ns, values)

    def _command(self, command: schema.Command, time_ns: int) -> bytes:
        if self.mission and command.steps:
            request = self._requests.mission(time_ns, mission_fields(command.steps))
            self._mission_ids.add(self._requests.last_id)
            return request
        if command.name is None:
            return self._requests.parameters(time_ns, command.set)
        return self._requests.command(time_ns, Opcode.named(command.name), command.argument)

    def bytes_per_second(self) -> tuple[float, float]:
        """The mean load in real time, up and down, at most."""
        cycle_s, up, down = self.period_ns / NS, 0.0, 0.0
        for sensor in self.sensors.values():
            up += _framed(sensor.kind) * sensor.samples / sensor.every
            if sensor.kind not in (packets.GYRO, packets.WHEELS):
                down += _framed(packets.INNOVATION) / sensor.every
        control = self.world.controlled
        down += _framed(packets.CYCLE_END, packets.TIMING) + control * _framed(packets.ACTUATION)
        major = _framed(packets.NAVIGATION, packets.RANGE_INTERVAL, packets.ATTITUDE, packets.HOUSEKEEPING)
        major += _framed(packets.CLOCK)
        if self.scenario.vehicle:
            down += control * _framed(packets.ACTUATORS)
            major += _framed(packets.RESOURCES)
        if self.scenario.pose.enabled:
            major += _framed(packets.TARGET_STATE)
        if self.mission:
            major += _framed(packets.MISSION_STATUS)
        saved = _framed(packets.CHECKPOINT)
        if self.images:
            tracks = min(1 + len(self.scenario.further_targets), MAX_TRACKS)
            up += _framed(packets.SPOTS) / self.images.every
            down += _framed(packets.ASSIGNMENTS, packets.INNOVATION) / self.images.every
            if self.images.tracker:
                up += _framed(packets.STAR_TRACKER) / self.images.every
                down += _framed(packets.INNOVATION) / self.images.every
            major += tracks * _framed(packets.TRACK)
            saved += _framed(packets.SAVED_TRACKS)
        down += (major + control * _framed(packets.GUIDANCE)) / self.major_cycles
        if checkpoint_s := parameter_value(self.scenario, "checkpoint_period_s"):
            down += saved / max(checkpoint_s / cycle_s, self.major_cycles)
        return up / cycle_s, down / cycle_s


def _framed(*kinds: packets.PacketType) -> int:
    return sum(kind.size + kind.size // 254 + 2 for kind in kinds)
