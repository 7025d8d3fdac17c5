"""What a safety study assumes, and what it leaves out, in words for a reviewer."""

from hil.safety.study import Study
from hil.scenario.parameters import parameter_value

_FORCES = {
    "full": "a gravity field of degree {degree}, the Sun and the Moon, and drag by NRLMSISE-00",
    "j2": "J2 and an exponential atmosphere",
    "files": "the orbits in the scenario's files",
}
NOT_SIMULATED = (
    "Two faults at once, and a fault of another kind, size or duration than the table of faults gives.",
    "How often any fault happens. Every probability after a fault is conditional on that fault.",
    "A push that the vehicle could not brake before the sphere. Each push is cut to that limit.",
    "A thruster that stays on with its valve closed, and faults of the wheels and the magnetorquers.",
    "A target that manoeuvres, unless the scenario gives it burns. Plumes, flexing and sloshing.",
    "The flight processor's timing. The core runs in the simulator's process, in lockstep.",
    "Any action of the ground after a fault, and all that happens over 24 h after it.",
)


def assumptions(study: Study, had_faults: bool) -> list[str]:
    scenario, dispersed = study.template.example, study.template.dispersions.keys
    forces = _FORCES.get(scenario.truth.model, f"the {scenario.truth.model} model")
    told_m, vehicle = parameter_value(scenario, "keep_out_m"), scenario.vehicle
    return [
        f"A run enters the sphere if the centres of mass truly come within {study.radius_m:g} m."
        + f" The core is told of a sphere of {told_m:g} m." * (told_m != study.radius_m),
        f"The true motion follows {forces.format(degree=scenario.truth.gravity_degree)}.",
        f"The vehicle has a mass of {vehicle.mass_kg:g} kg, and {len(vehicle.thrusters)} thrusters."
        if vehicle
        else "The vehicle is ideal: it gives any force and torque up to their limits, and has no tank.",
        "Each seed draws the devices' noise and errors"
        + (
            f", and {', '.join(dispersed)}."
            if dispersed
            else ". The scenario disperses nothing else, so all runs "
            "have the same orbit, date and drag, and the results hold for those alone."
        ),
        "The core is told the true size of each sensor's noise, unless the scenario's [core] table says "
        "otherwise.",
        "A fault begins at any moment of its step with equal chance, and the run goes on for 24 h.",
        f"An outage of the link or the board lasts for up to {parameter_value(scenario, 'outage_s'):g} s. "
        "A longer one is a loss of control.",
        "Free drift is propagated from the true state for 24 h, with J2, drag and radiation pressure, from "
        "about 400 moments of each flight with no fault.",
        *(["The scenario's own faults are left out, since each run has at most one."] * had_faults),
    ]
