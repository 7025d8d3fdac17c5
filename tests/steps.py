"""A flight of the bench, taken apart into the calls that a user's loop would make."""

import numpy as np

from fsw import packets
from fsw.packets.uplink import SENSOR_OF
from fsw.wire import decode_frame, split_frames
from gse.api import FlightComputer
from hil.flight.in_memory import MemoryRecorder, fly_in_memory
from hil.scenario.parameters import core_parameters


def flown_steps(scenario):
    """Each cycle's time and readings, and the bench's own downlink. No sensor may outrun the cycle."""
    recorder, steps, readings = MemoryRecorder(), [], {}
    fly_in_memory(scenario, recorder=recorder)
    for kind, fields in map(decode_frame, split_frames(recorder.uplink)):
        if kind is packets.TICK:
            steps.append((fields["time_ns"], readings))
            readings = {}
        elif kind in SENSOR_OF:
            values = np.hstack([fields[field.name] for field in kind.fields])
            readings[kind.name] = values[: len(scenario.vehicle.wheels)] if kind is packets.WHEELS else values
    return steps, recorder.downlink


def computer_for(scenario, start_ns, **options):
    """With the scenario's parameters, vehicle and commands."""
    computer = FlightComputer(start_ns, vehicle=scenario.vehicle, **core_parameters(scenario), **options)
    for command in scenario.commands:
        computer.command(command.name)
    return computer
