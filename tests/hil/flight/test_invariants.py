"""The safety monitor's invariants (docs/safety.md) under random commands, restarts and sensor losses."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from fsw import packets
from fsw.api import Core
from fsw.packets import Event, Mode, Opcode, Verdict
from fsw.requests import Requests, reset_frame
from fsw.wire import Packets, split_frames
from hil.flight._harness import tick
from hil.flight.simulator import Simulator
from hil.scenario.load import load_scenario
from tests.hil.flights import NEAR

CYCLE_S = 5
MAX_THRUST_MPS2 = 0.02
SENSORS = (packets.GYRO, packets.STAR_TRACKER, packets.GNSS, packets.CAMERA, packets.LIDAR)
STORED = (Opcode.ENABLE_THRUST, Opcode.DISABLE_THRUST, Opcode.RENDEZVOUS, Opcode.RETREAT, Opcode.IDLE)
STEERED = (Mode.APPROACH, Mode.FINAL_APPROACH, Mode.HOLD)


class Mission(RuleBasedStateMachine):
    """A rendezvous from 1.2 km, which reaches its hold after about 4,500 s."""

    @initialize(seed=st.integers(1, 1000), seconds=st.sampled_from([300, 2500, 3800, 4300, 5000]))
    def begin(self, seed, seconds):
        cycle = {"minor_period_s": CYCLE_S, "major_cycles": 2, "max_thrust_mps2": MAX_THRUST_MPS2}
        self.simulator = Simulator(load_scenario("rendezvous", NEAR | cycle | {"seed": seed}))
        self.now, self.requests = self.simulator.world.now, Requests(first_id=1000)
        self.core, self.stored, self.lost = Core(), None, set()
        self.thrust_enabled, self.called_off, self.faults = True, False, 0
        self.feed(reset_frame(self.simulator.world.start_ns) + b"".join(self.simulator.setup()))
        self.fly(seconds)

    def feed(self, uplink):
        downlink = self.core.feed(uplink)
        self.stored = self.core.take_checkpoint() or self.stored
        return downlink

    def cycles(self, seconds):
        """The samples of each, less those of the sensors that are lost."""
        for _ in range(len(self.simulator.world.advance(seconds // CYCLE_S))):
            frames = split_frames(self.simulator.step())
            yield b"".join(f for f in frames if not any(kind in Packets(f) for kind in self.lost))

    @rule(seconds=st.sampled_from([5, 20, 300, 1000]))
    def fly(self, seconds):
        sent = []
        for samples in self.cycles(seconds):
            sent.append(self.feed(samples + tick(self.now)))
            self.simulator.actuate(sent[-1])
        self.check(Packets(b"".join(sent)))

    def check(self, sent):
        actuation, guidance, events = sent[packets.ACTUATION], sent[packets.GUIDANCE], sent[packets.EVENT]
        thrust = np.linalg.norm(actuation["thrust_mps2"], axis=1)
        assert (thrust <= self.thrust_enabled * MAX_THRUST_MPS2 * (1 + 1e-9)).all()
        steered = guidance[np.isin(guidance["mode"], STEERED)]
        assert np.isin(steered["time_ns"], actuation["time_ns"]).all()
        assert self.thrust_enabled or not len(steered)
        assert not self.called_off or np.isin(guidance["mode"], (Mode.IDLE, Mode.RETREAT)).all()
        entered = events["mode"][events["event"] == Event.MODE_CHANGED]
        self.called_off |= Mode.RETREAT in entered

    @rule(opcode=st.sampled_from([*STORED, Opcode.RESTART_FILTER, Opcode.CHECKPOINT, Opcode.NOOP]))
    def command(self, opcode):
        before = self.stored
        answer = Packets(self.feed(self.requests.command(self.now.tick_ns, opcode)))
        assert answer[packets.ACKNOWLEDGEMENT]["verdict"].tolist() == [Verdict.ACCEPTED]
        assert opcode not in STORED or self.stored is not before
        if opcode in (Opcode.ENABLE_THRUST, Opcode.DISABLE_THRUST):
            self.thrust_enabled = opcode == Opcode.ENABLE_THRUST
        elif opcode in STORED:
            self.called_off = opcode != Opcode.RENDEZVOUS
        self.faults += {Opcode.DISABLE_THRUST: 2, Opcode.RESTART_FILTER: 1}.get(opcode, 0)

    @rule(seconds=st.sampled_from([5, 100, 600]))
    def restart(self, seconds):
        for _ in self.cycles(seconds):
            self.simulator.actuate(b"")
        self.core = Core()
        assert packets.CHECKPOINT in Packets(self.feed(self.stored))
        self.faults += 1

    @rule(sensor=st.sampled_from(SENSORS))
    def lose_or_regain(self, sensor):
        self.faults += sensor not in self.lost
        self.lost ^= {sensor}

    @invariant()
    def one_fault_never_breaches_the_sphere(self):
        assert self.faults > 1 or self.simulator.least_range_m > 50

    def teardown(self):
        if hasattr(self, "core"):
            self.fly(6000)
            self.one_fault_never_breaches_the_sphere()


TestMission = Mission.TestCase
TestMission.settings = settings(max_examples=60, stateful_step_count=12, derandomize=True, deadline=None)
