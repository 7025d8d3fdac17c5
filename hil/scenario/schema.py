"""The keys of a scenario. docs/scenario-keys.md is generated from these descriptions."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from fsw.packets.uplink import MAX_STEPS
from gse.astro.accuracy import MOST_SIGMA_M
from gse.formats.mission import MissionStep
from gse.formats.vehicle import Vehicle
from gse.labels import as_key

MAX_DURATION_S = 400 * 86_400
LARGEST_TARGET_M = 200
BUILT_IN_MESHES = ("rocket-body", "box-with-panels")
Three = Annotated[list[float], Field(min_length=3, max_length=3)]
Six = Annotated[list[float], Field(min_length=6, max_length=6)]
SensorName = Literal["gyro", "star_tracker", "gnss", "manoeuvre", "lidar", "camera", "pose"]
LinkFault = Literal["bit-errors", "burst", "noise", "drop", "duplicate", "reorder", "delay", "unplug"]
SensorFault = Literal[
    "off",
    "stuck",
    "spikes",
    "bias",
    "ramp",
    "range-bias",
    "range-ramp",
    "false-target",
    "wrong-pose",
    "nan",
    "infinity",
    "time-jump",
    "time-drift",
]
BoardFault = Literal["kill", "stall", "bit-flip"]
ControlFault = Literal["thrust", "stuck-on", "push", "command"]


def key(default: Any, description: str, low: float | None = 0, high: float | None = None) -> Any:
    return Field(default, description=description, ge=low, le=high)


def free(default: Any, description: str) -> Any:
    return Field(default, description=description)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Truth(Table):
    model: Literal["full", "j2", "two-body", "hill", "files"] = free(
        "full", "full: a gravity field, NRLMSISE-00 drag, Sun and Moon. j2: with an exponential atmosphere."
    )
    gravity_degree: int = key(30, "Degree and order of EGM2008 in the full model.", 2, 120)
    sun_and_moon: bool = free(True, "Whether the full model has them.")
    acceleration_noise: Three = free([0.0] * 3, "White relative acceleration on each axis, in m/s^1.5.")
    files: list[str] = free([], "The chaser's and the target's orbit files. `--orbits` sets them.")
    time_scale: str | None = free(None, "For files that name none.")
    frame: str | None = free(None, "For files that name none.")
    columns: list[str] = free(
        [], "A [map of columns](tables.md#mapping-columns) for both files, or one for each."
    )
    satellites: list[str] = free([], "The chaser's and the target's names, in files that hold several.")
    plant: str = free("", "The MODULE:CLASS of [your own plant](simulator.md#your-plant). `--plant` sets it.")


class Chaser(Table):
    semi_major_axis_m: float = key(
        7_128_137.0, "Mean if the target has mean elements, else osculating.", 6.45e6, 1e8
    )
    ex: float = key(0.0, "The eccentricity vector, towards the node.", -0.8, 0.8)
    ey: float = key(0.0, "The eccentricity vector, 90° on.", -0.8, 0.8)
    inclination_deg: float = key(98.39, "To the true equator.", 0, 180)
    node_deg: float = key(0.0, "The ascending node.", -360, 360)
    latitude_deg: float = key(0.0, "The mean argument of latitude.", -360, 360)
    drag_m2pkg: float = key(0.0, "Drag coefficient times area over mass.", 0, 1)
    radiation_m2pkg: float = key(0.0, "Radiation pressure coefficient times area over mass.", 0, 1)


class FurtherTarget(Table):
    state: Six = free([0.0, 1000.0, 0.0, 0.0, 0.0, 0.0], "At the start, in m and m/s, in target.coordinates.")
    drag_m2pkg: float = key(0.0, "Drag coefficient times area over mass.", 0, 1)
    radiation_m2pkg: float = key(0.0, "Radiation pressure coefficient times area over mass.", 0, 1)
    size_m: float = key(
        1.0,
        "Its greatest length. In images it is a matt sphere of albedo 0.2, if it has no mesh; at 0, unseen.",
        0,
        LARGEST_TARGET_M,
    )


class Target(FurtherTarget):
    coordinates: Literal["relative", "mean-elements", "lroe", "lroe-curvilinear"] = free(
        "relative", "Position and velocity; a·(δa, δλ, δex, δey, δix, δiy); or (A1, A2, x, y, B1, B2)."
    )
    mesh: str | None = free(
        None, "Its [shape](target.md), scaled to size_m: rocket-body, box-with-panels, or an STL, OBJ or PLY."
    )
    attitude_deg: Three = free([0.0] * 3, "With a mesh: the turn from its orbit's axes at the start.")
    rate_degps: Three = free([0.0] * 3, "With a mesh: its rate at the start, in the mesh's axes.")
    inertia_kgm2: list[float] | None = free(
        None, "The tensor's xx, yy and zz, and xy, xz and yz if any. By default that of a uniform shell."
    )
    centre_of_mass_m: Three | None = free(None, "In the scaled mesh's axes. By default that shell's.")


class FirstGuess(Table):
    range_error: float | None = key(
        None, "Guess the range this fraction off, high or low by the seed.", 0, 0.95
    )
    sigma: Six | None = free(None, "Give a whole first state with these sigmas, in the target's coordinates.")
    spread: Six | None = free(None, "The sigmas of that state's true error, if not the same.")
    offset: Six = free([0.0] * 6, "Added to that state.")
    factor: float = key(1.0, "Then that state and its sigmas are multiplied by this.", 0.01, 100)
    orbit: str | None = free(
        None, "Or take a [prior](planning.md#a-prior-from-the-catalogue) from this file."
    )
    satellite: str | None = free(None, "The target's name or number, if that file holds several.")
    columns: str | None = free(None, "A [map of its columns](tables.md#mapping-columns), if it is a table.")
    orbit_sigma_m: float | None = key(
        None, "That orbit's error along the track. By default by the file's kind and age.", 1e-3, MOST_SIGMA_M
    )
    catalogue_age_days: float | None = key(
        None, "Or draw that prior about the truth, with the errors of a TLE of this age.", 0, 14
    )


class Attitude(Table):
    mode: Literal["track", "along-track", "controlled"] = free(
        "track", "The boresight is kept on the target, or along the track; or the core flies the chaser."
    )
    dither_arcsec: float = key(
        0.0, "Unless controlled: the radius on which the boresight circles.", 0, 36_000
    )
    error_deg: Three = free([0.0] * 3, "Controlled: the turn from the orbit's axes at the start.")
    inertia_kgm2: Three = free([100.0] * 3, "Controlled: the principal moments. A vehicle has its own.")
    torque_noise: float = key(0.0, "Controlled: white torque in N m s^0.5.", 0, 1e3)
    pressure_centre_m: Three = free(
        [0.006] * 3, "With a vehicle: where drag acts, from the centre of mass in body axes."
    )


class Actuator(Table):
    scale_error: float = key(0.01, "Sigma on each axis, or of each of a vehicle's, as a fraction.", 0, 0.3)
    misalignment_arcsec: float = key(206.265, "Sigma about each axis. A vehicle's each draw it.", 0, 20_000)
    bias: float = key(0.0, "Sigma on each axis, or of each of a vehicle's, in m/s² or N m.", 0, 1)
    noise: float = key(0.0, "Sigma of each cycle's error while it acts, in m/s² or N m.", 0, 1)


class Thrusters(Actuator):
    rise_s: float = key(0.003, "With a vehicle: the time constant of the thrust after a valve opens.", 0, 1)
    tail_off_s: float = key(0.003, "And after it closes. If they are equal, a pulse keeps its impulse.", 0, 1)


class Sensor(Table):
    enabled: bool = free(True, "Whether it is there.")
    period_s: float | None = key(
        None,
        "Rounded to whole cycles, or for the gyro to a whole part of one, by a quarter at most. "
        "By default every cycle, or major cycle.",
        1e-3,
        86_400,
    )
    clock_offset_s: float = key(0.0, "Its tags are this much later than the true time.", -3600, 3600)
    latency_s: float = key(0.0, "A sample keeps its tag, and arrives this much later.", 0, 3600)


class Gyro(Sensor):
    random_walk: float = key(1e-6, "Angle random walk in rad/s^0.5.", 0, 0.1)
    bias_degph: float = key(1.0, "Sigma of the Gauss-Markov bias on each axis.", 0, 1e4)
    scale_error: float = key(0.0, "Sigma on each axis, as a fraction.", 0, 0.1)
    misalignment_arcsec: float = key(0.0, "Sigma about each axis.", 0, 20_000)


class StarTracker(Sensor):
    noise_arcsec: float = key(2.0, "About each axis.", 0, 20_000)
    misalignment_arcsec: float = key(0.0, "Sigma of the Gauss-Markov misalignment about each axis.", 0, 2000)
    aberration: bool = free(False, "Whether it leaves stellar aberration uncorrected.")
    boresight: Three = free([1.0, 0.0, 0.0], "Where it looks, in body axes. A vehicle has its own mounts.")
    sun_exclusion_deg: float | None = key(
        None, "Blind with the Sun this near its boresight; 0 for never. By default 30 with a vehicle.", 0, 180
    )
    earth_exclusion_deg: float | None = key(
        None, "Blind this near the Earth's limb, or below; 0 for never. By default 15 with a vehicle.", 0, 90
    )


class Tachometers(Sensor):
    noise: float = key(1e-4, "Of the momentum of each of a vehicle's wheels, as a share of its limit.", 0, 1)


class Gnss(Sensor):
    noise_m: float = key(2.0, "On each axis.", 0, 100)
    noise_mps: float = key(0.02, "On each axis.", 0, 1)


class Camera(Sensor):
    output: Literal["angles", "spots", "pixels"] = free(
        "angles",
        "The target's angles; the spots of all targets and of the clutter, with no labels; "
        "or images by `[imager]`, in which vision finds those spots.",
    )
    noise_arcsec: float = key(40.0, "Of each angle. Pixels have their own noise instead.", 0, 1e5)
    bias_arcsec: float = key(0.0, "Sigma of each angle's constant bias.", 0, 1000)
    offset_arcsec: float = key(0.0, "A further bias of exactly this size on both angles.", -1000, 1000)
    drift_arcsec: float = key(0.0, "Sigma of each angle's Gauss-Markov error.", 0, 1000)
    drift_time_s: float = key(900.0, "Its time constant.", 1)
    misalignment_arcsec: float = key(0.0, "Sigma about each axis, from the body.", 0, 1000)
    field_of_view_deg: float = key(20.0, "The full angle of the cone, or the width of the pixels.", 0.01, 360)
    eclipses: bool = free(False, "Whether the target is unseen in the Earth's shadow.")
    sun_exclusion_deg: float = key(0.0, "The camera is blind with the Sun this near its boresight.", 0, 180)
    availability: float = key(1.0, "The chance that an image shows a target, or any one spot.", 0, 1)
    aberration: bool = free(
        False, "Whether its directions are astrometric: measured against catalogue stars, as in pixels."
    )


class Imager(Table):
    side_px: int = key(512, "Of the square detector.", 64, 4096)
    zero_magnitude_electrons: float = key(
        2e5,
        "From a star of magnitude 0 in one exposure. The default suits 16 mm of aperture and 0.1 s.",
        1,
        1e9,
    )
    blur_px: float = key(0.7, "Sigma of the point-spread function's Gaussian core.", 0.3, 2.5)
    halo: float = key(0.03, "The fraction of the light that is in its wide wings.", 0.001, 0.5)
    full_well_electrons: float = key(30_000.0, "A pixel is at full scale just below this.", 1000, 1e6)
    blooming: float = key(
        0.5, "The fraction of an overflow that goes on to the next pixel of the column.", 0, 1
    )
    read_noise_electrons: float = key(15.0, "Sigma in each pixel.", 0, 1000)
    sky_electrons: float = key(20.0, "In each pixel, from the sky and the dark current.", 0, 1e6)
    response_error: float = key(0.01, "Sigma of each pixel's sensitivity, as a fraction.", 0, 0.1)
    stray_light: float = key(1.0, "Times the usual baffle's, from the Sun and the Earth.", 0, 1e6)
    calibration_arcsec: float = key(
        5.0, "Sigma, at the field's edge, of the errors in focal length and in radial distortion.", 0, 300
    )
    hint_error_deg: float = key(0.1, "Sigma about each axis of the rough attitude that vision gets.", 0, 2)
    save_every: int = key(0, "`hil run` writes every such image to `frames/`; 0 for none.", 0, 10**9)
    projection: Literal["pinhole", "stereographic", "equidistant", "equisolid", "orthographic"] = free(
        "pinhole", "The lens's."
    )
    exposure_s: float = key(0.0, "What moves in this time is a streak. It does not change the light.", 0, 60)
    bayer: bool = free(False, "Whether the pixels have a mosaic of red, green, green and blue filters.")
    stripe_electrons: float = key(
        0.0,
        "Sigma of each column's offset, which stays, and of each row's, which is new in each image.",
        0,
        1e4,
    )
    border_px: int = key(0, "So many pixels along each side have no data, and are 0.", 0, 1024)
    structure: float = key(
        0.0, "The fraction of the image that the chaser's own lit structure covers.", 0, 0.9
    )
    earth_electrons: float = key(0.0, "In a pixel of the Earth's disc, under a high Sun.", 0, 1e9)


class Clutter(Table):
    random_spots: float = key(
        0.0, "The mean number in an image, new in each. In pixels, particle hits.", 0, 1000
    )
    stars: float = key(0.0, "The mean number of uncatalogued stars in the field of view.", 0, 1000)
    hot_pixels: int = key(0, "How many the camera has.", 0, 1000)
    satellites: int = key(
        0, "How many circle the Earth in other planes. About 1 in 100 is in view.", 0, 20_000
    )


class Lidar(Sensor):
    enabled: bool = free(False, "Whether it is there. The lidar and lroe filters switch it on.")
    noise_arcsec: float = key(206.265, "Of each angle.", 0, 20_000)
    noise_m: float = key(0.5, "Of the range.", 0, 1000)
    misalignment_arcsec: float = key(206.265, "Sigma of the Gauss-Markov one from the star tracker.", 0, 2000)
    drift_arcsec: float = key(0.0, "Sigma of each angle's Gauss-Markov error.", 0, 1000)
    drift_time_s: float = key(900.0, "Its time constant.", 1)
    max_range_m: float = key(2000.0, "It sees nothing beyond.", 1)
    field_of_view_deg: float = key(360.0, "The full angle of the cone.", 0.01, 360)
    dropouts: float = key(0.02, "The chance that a ray brings no return from a mesh.", 0, 1)
    strays: float = key(
        0.01, "The chance that it brings one from anywhere within size_m of the target.", 0, 1
    )


class Pose(Sensor):
    enabled: bool = free(False, "Whether the LIDAR also gives [the pose](target.md) of the target's mesh.")
    source: Literal["scans", "truth"] = free(
        "scans", "The pose solver, run on scans; or the true pose with noise, which has no symmetry."
    )
    max_range_m: float = key(250.0, "It gives none beyond.", 1)
    points: int = key(2000, "Scans: about so many rays meet the target.", 50, 50_000)
    range_noise_m: float = key(0.03, "Scans: of each return.", 0, 10)
    noise_m: float = key(0.01, "Truth: along each axis.", 1e-6, 10)
    noise_deg: float = key(0.1, "Truth: about each axis.", 1e-4, 10)


class Board(Table):
    oscillator_ppm: float = key(0.0, "Its clock runs this much fast. The run's times are its own.", -1e3, 1e3)
    uart_buffer_bytes: int | None = key(None, "Give it a UART with this receive buffer.", 1, 2**30)
    uart_baud: int = key(115_200, "That UART's speed, both ways.", 300, 10**8)


class Burn(Table):
    craft: Literal["chaser", "target"] = free("chaser", "Which one burns.")
    start_s: float = key(..., "Rounded to a whole cycle.", 0, MAX_DURATION_S)
    duration_s: float = key(1.0, "Rounded to whole cycles.", 0, 120)
    delta_v_mps: Three = free(..., "In that spacecraft's radial, along-track and cross-track axes.")
    error: float = key(0.0, "Sigma of the execution error on each axis, as a fraction of the size.", 0, 1)
    reported: bool = free(True, "Whether the core is told. It never is of the target's.")


class Leg(Table):
    point_m: Three = free(..., "Where the target is to be at the leg's end.")
    start_speed_mps: float = key(0.5, "At the leg's start.", 1e-3, 10)
    end_speed_mps: float = key(0.05, "At its end.", 1e-3, 10)
    hold_s: float = key(0.0, "The hold that follows. The last hold does not end.", 0, 1e6)


class Command(Table):
    at_s: float = key(0.0, "When it is sent.", 0, MAX_DURATION_S)
    step: int | None = key(None, "Count at_s from the start of this step of the mission.", 1, MAX_STEPS)
    name: str | None = free(None, "A command, such as enable-thrust.")
    argument: int = key(0, "That command's, such as a track's number for choose-target.", 0, 2**32 - 1)
    set: dict[str, float | str] = free({}, "Or parameters to change together.")
    mission: str | None = free(None, "Or a mission file to uplink. It replaces a mission in flight.")
    steps: list[MissionStep] = free([], "Or that mission's steps.")


class Fault(Table):
    kind: Literal[LinkFault, SensorFault, BoardFault, ControlFault] = free(..., "See [Faults](faults.md).")
    sensor: SensorName | None = free(None, "For a sensor's fault.")
    direction: Literal["up", "down", "both"] = free("up", "For a link's fault.")
    axis: Literal["x", "y", "z"] | None = free(None, "For thrust, a body axis; for push, an RTN one.")
    along: Three | None = free(None, "For push, in place of axis: its direction in RTN axes.")
    thruster: int | None = key(None, "For thrust and stuck-on: a vehicle's thruster, from 1.", 1, 16)
    command: str | None = free(None, "For command: the one that is sent, such as retreat.")
    within_m: float | None = key(None, "Count start_s from when the true range first falls below this.", 1e-3)
    step: int | None = key(None, "Count start_s from the start of this step of the mission.", 1, MAX_STEPS)
    start_s: float = key(0.0, "When it begins.", 0, MAX_DURATION_S)
    duration_s: float | None = key(
        None, "By default until the end, or one cycle for the board's.", 0, MAX_DURATION_S
    )
    rate: float = key(1.0, "The chance for each bit, frame or sample.", 0, 1)
    size: float = key(0.0, "In the unit of what it acts on.", -1e9, 1e9)

    @field_validator("sensor", mode="before")
    @classmethod
    def _either_spelling(cls, name: Any) -> Any:
        return as_key(name) if isinstance(name, str) else name


class Scenario(Table):
    format: int = key(1, "The version of this format.", 1)
    base: str | None = free(None, "A built-in scenario, or a file, whose keys this one starts from.")
    vehicle: Vehicle | None = free(
        None, "A built-in [vehicle](scenarios.md#a-vehicle), its file, or its table. By default an ideal one."
    )
    core_version: int | None = free(None, "In a run's folder, the core that ran it.")
    name: str = free("scenario", "For the report and the folder.")
    description: str = free("", "For the report.")
    duration_s: float | None = key(
        None, "With orbit files, by default all that both cover.", 1e-3, MAX_DURATION_S
    )
    seed: int = key(1, "Of all noise, errors and faults.", 0, 2**63 - 1)
    start_utc: str = free("2024-03-20T00:00:00Z", "Orbit files bring their own.")
    stop_after_hold_s: float | None = key(
        None, "End the run once the core has held this long, but not during a mission.", 0, MAX_DURATION_S
    )
    stop_after_mission_s: float | None = key(
        None,
        "End the run this long after the mission, or the departure that calls it off.",
        0,
        MAX_DURATION_S,
    )
    stop_after_fault_s: float | None = key(
        None, "End the run this long after the first fault has begun, and not for a hold.", 0, MAX_DURATION_S
    )
    mission: str | None = free(None, "A [mission file](planning.md), in place of `steps`.")
    gravity_terms_degree: int = key(0, "Uplink Kaula's terms up to this degree for roe; 0 for none.", 0, 40)
    core: dict[str, float | str] = free({}, "The core's parameters. Sensor noise defaults to the true noise.")
    truth: Truth = Truth()
    chaser: Chaser = Chaser()
    target: Target = Target()
    further_targets: Annotated[list[FurtherTarget], Field(max_length=7)] = []
    first_guess: FirstGuess = FirstGuess()
    attitude: Attitude = Attitude()
    wheels: Actuator = Actuator()
    thrusters: Thrusters = Thrusters()
    gyro: Gyro = Gyro()
    star_tracker: StarTracker = StarTracker()
    tachometers: Tachometers = Tachometers()
    gnss: Gnss = Gnss()
    camera: Camera = Camera()
    imager: Imager = Imager()
    clutter: Clutter = Clutter()
    lidar: Lidar = Lidar()
    pose: Pose = Pose()
    board: Board = Board()
    burns: list[Burn] = []
    legs: Annotated[list[Leg], Field(max_length=4)] = []
    steps: list[MissionStep] = []
    commands: list[Command] = []
    faults: list[Fault] = []
