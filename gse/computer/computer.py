"""The flight core as one object in a user's own simulation loop."""

from contextlib import ExitStack, closing, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fsw import packets
from fsw.errors import InputError
from fsw.packets import Opcode, PacketType
from fsw.packets.parameters import PARAMETER_TABLE
from fsw.recorder import Recorder
from fsw.requests import Requests, check_answer
from fsw.wire import Packets, tick_frame
from gse.astro.arrays import Floats
from gse.astro.time import NS, ut1_minus_gps_s
from gse.computer.outputs import Outputs, Telemetry
from gse.computer.readings import Reading, Readings, nanoseconds
from gse.formats.mission import MissionSource, mission_fields, read_mission
from gse.formats.prior import Prior, read_prior
from gse.formats.vehicle import Vehicle, read_vehicle
from gse.link.channel import Channel
from gse.link.links import LinkError, open_link
from gse.link.readback import check_can_report, named_values
from gse.link.session import Session
from gse.recording.folder import Output, output_folder, write_settings

_FIRST_START_NS, _LAST_START_NS = 10**17, 4 * 10**18  # The years 1983 and 2106.
_OLDEST_ORBIT_NS = 1800 * NS  # The core drops a first state that is twice as old.
_STEP_TOLERANCE = 0.01  # Of the period. The core's control laws and on-times take each cycle to last one.


class FlightComputer:
    """The core in lockstep with the caller, who gives it one `step` for each of its cycles.

    `start_ns` is the time of the first step, in nanoseconds since the GPS epoch. `link` names a board, which
    is reset; by default the core runs in this process. `out` becomes a run's folder. Other keywords are the
    core's parameters. Bad input raises `InputError`, and leaves the computer as it was.
    """

    def __init__(
        self,
        start_ns: int,
        *,
        vehicle: Vehicle | str | Path | None = None,
        link: str | None = None,
        baud: int | None = None,
        out: str | Path | None = None,
        **parameters: float | str,
    ) -> None:
        self._time_ns = self._start_ns = start_ns = nanoseconds("start_ns", start_ns)
        if not _FIRST_START_NS <= start_ns <= _LAST_START_NS:
            raise InputError(f"start_ns must be a date in nanoseconds since 1980-01-06 GPS, not {start_ns}")
        flown = vehicle if vehicle is None or isinstance(vehicle, Vehicle) else read_vehicle(vehicle)
        if flown and flown.gnss.frame == "earth-fixed":
            parameters.setdefault("ut1_minus_gps_s", float(ut1_minus_gps_s(np.array([start_ns]))[0]))
        self._requests, self._readings, self._telemetry = (
            Requests(),
            Readings(flown),
            Telemetry(start_ns, flown),
        )
        setup = [self._requests.parameters(start_ns, parameters)]
        setup += [self._requests.vehicle(start_ns, flown.packet_fields())] if flown else []
        self._period_ns = round(
            float(parameters.get("minor_period_s", PARAMETER_TABLE["minor_period_s"].default)) * NS
        )
        self._has_stepped = self._is_closed = False
        self._failure: LinkError | None = None
        with ExitStack() as stack:
            self._output = (
                None if out is None else stack.enter_context(output_folder(Path(out), "FlightComputer"))
            )
            channel = Channel(stack.enter_context(open_link(str(link or "loop"), baud)))
            recorder = (
                stack.enter_context(closing(_recorder(self._output, parameters))) if self._output else None
            )
            self._session = Session(channel, recorder)
            self._session.start(start_ns, setup)
            self._stack = stack.pop_all()

    def step(
        self,
        time_ns: int,
        *,
        gyro: Reading = None,
        star_tracker: Reading = None,
        second_star_tracker: Reading = None,
        third_star_tracker: Reading = None,
        gnss: Reading = None,
        lidar: Reading = None,
        camera: Reading = None,
        bearing: Reading = None,
        spots: Reading = None,
        wheels: Reading = None,
        manoeuvre: Reading = None,
        pose: Reading = None,
    ) -> Outputs:
        """Run one cycle on these readings. Each has the numbers of the packet of its name, in their order.

        A reading is tagged with `time_ns`, unless it is the pair of its own tag and its numbers. A list of
        readings gives several samples. `spots` has a row of azimuth, elevation, magnitude and sigma for each.
        """
        time_ns = self._checked_time(time_ns)
        readings = {
            "gyro": gyro, "star_tracker": star_tracker, "second_star_tracker": second_star_tracker,
            "third_star_tracker": third_star_tracker, "gnss": gnss, "lidar": lidar, "camera": camera,
            "bearing": bearing, "wheels": wheels, "spots": spots, "manoeuvre": manoeuvre, "pose": pose,
        }  # fmt: skip
        uplink = self._readings.frames(readings, time_ns, self._period_ns) + tick_frame(time_ns)
        if self._output and not self._has_stepped:
            self._output.keep()
        self._time_ns, self._has_stepped = time_ns, True
        try:
            return self._telemetry.outputs(self._session.run(uplink, time_ns))
        except LinkError as error:
            self._failure = error
            raise

    def command(self, name: str, argument: int = 0) -> None:
        """It acts at once, and its events come with the next step. Raises if the core refuses it."""
        if not (isinstance(argument, int | np.integer) and 0 <= argument < 2**32):
            raise InputError(f"{name}: its argument must be a whole number from 0 up, not {argument!r:.60}")
        self._ask(packets.COMMAND, self._requests.command(self._time_ns, Opcode.named(name), argument))

    def set(self, **parameters: float | str) -> None:
        """Change these parameters together."""
        self._ask(packets.PARAMETERS, self._requests.parameters(self._time_ns, parameters))
        if "minor_period_s" in parameters:
            self._period_ns = round(float(parameters["minor_period_s"]) * NS)

    def mission(self, steps: MissionSource) -> None:
        """Uplink these steps or this file's, for `start-mission`. They replace a mission in flight."""
        self._ask(packets.MISSION, self._requests.mission(self._time_ns, mission_fields(read_mission(steps))))

    def prior(
        self,
        orbit: str | Path,
        *,
        chaser: ArrayLike | None = None,
        satellite: str | None = None,
        sigma_m: float | None = None,
        columns: str | None = None,
    ) -> Prior:
        """Start the filter from the target's orbit file, before a rendezvous or a mission has begun.

        `chaser` is the inertial state at the last step, or at the start. By default it is the core's own.
        """
        time_ns, state = self._own_orbit() if chaser is None else (self._time_ns, _state(chaser))
        prior = read_prior(
            orbit,
            time_ns,
            state,
            frame_ns=self._start_ns,
            satellite=satellite,
            sigma_m=sigma_m,
            columns=columns,
        )
        self._ask(packets.FIRST_STATE, self._requests.first_state(time_ns, prior.state, prior.covariance))
        return prior

    def _own_orbit(self) -> tuple[int, Floats]:
        if self._telemetry.checkpoint:
            fields = packets.CHECKPOINT.parse(bytes(self._telemetry.checkpoint))
            time_ns = fields["orbit_times_ns"][0]
            if any(fields["orbit"]) and self._time_ns - time_ns <= _OLDEST_ORBIT_NS:
                return time_ns, np.array(fields["orbit"])
        raise InputError("no recent checkpoint of the core has its own orbit; give its state as chaser")

    def parameters(self) -> dict[str, float | str]:
        """The values in force on the board, with those that the core has derived from the vehicle."""
        received = self._exchange(self._requests.command(self._time_ns, Opcode.REPORT_PARAMETERS))
        check_can_report(self._session.channel.link.name, received[packets.ACKNOWLEDGEMENT]["verdict"][-1])
        report = received[packets.PARAMETER_VALUES][-1]
        return named_values(report["values"][: report["count"]].tolist())

    def close(self) -> None:
        """Let go of the link, and write the tables, the summary and the report of `out`."""
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        """After an exception or a failure of the link, the folder keeps what was flown, as unfinished."""
        was_closed, self._is_closed = self._is_closed, True
        if cause := error or self._failure:
            self._stack.__exit__(type(cause), cause, cause.__traceback__)
            return
        with self._stack:
            if self._output and self._has_stepped and not was_closed:
                from gse.report.build import build_report  # Slow to import.

                build_report(self._output.path)

    def _check_open(self) -> None:
        if self._failure:
            raise LinkError(f"this FlightComputer has lost its board: {self._failure}")
        if self._is_closed:
            raise InputError("this FlightComputer is closed")

    def _checked_time(self, given_ns: int) -> int:
        """The first step may also come a cycle after the start, for a loop that moves and then measures."""
        self._check_open()
        time_ns = nanoseconds("time_ns", given_ns)
        step_ns = time_ns - self._time_ns
        if abs(step_ns - self._period_ns) <= _STEP_TOLERANCE * self._period_ns or not (
            step_ns or self._has_stepped
        ):
            return time_ns
        raise InputError(
            f"time_ns is {step_ns / NS:+.9g} s from {'the last step' if self._has_stepped else 'start_ns'}; "
            f"each step must follow by one minor_period_s, which is {self._period_ns:,} ns"
        )

    def _exchange(self, request: bytes) -> Packets:
        self._check_open()
        try:
            received = self._session.request(request)
        except LinkError as error:
            self._failure = error
            raise
        self._telemetry.take(received)
        return received

    def _ask(self, kind: PacketType, request: bytes) -> None:
        answer = self._exchange(request)[packets.ACKNOWLEDGEMENT][-1]
        check_answer(answer["verdict"], answer["detail"], kind)


def _state(chaser: ArrayLike) -> Floats:
    with suppress(TypeError, ValueError):
        state = np.asarray(chaser, float)
        if state.shape == (6,) and np.isfinite(state).all() and np.cross(state[:3], state[3:]).any():
            return state
    raise InputError(f"chaser must be a position and a velocity, six numbers in all, not {chaser!r:.60}")


def _recorder(output: Output, parameters: dict[str, float | str]) -> Recorder:
    """The table is not named `core`, since a report would then prefer it to later changes in the uplink."""
    given = {name: value if isinstance(value, str) else float(value) for name, value in parameters.items()}
    write_settings(output.path, {"description": "Flown through FlightComputer.", "first_parameters": given})
    return Recorder(output.path)
