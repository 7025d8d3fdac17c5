"""How a scenario names its vehicle and its base, and what is told and kept of them."""

import tomllib

import pytest
import tomli_w

from fsw.errors import InputError
from gse.formats.vehicle import read_vehicle, vehicle_text
from gse.recording.facts import FlightFacts, VehicleFacts, read_facts, with_true_delta_v, write_facts
from hil.scenario.load import load_scenario
from hil.scenario.parameters import core_parameters

TEXT = vehicle_text("cubesat-12u")


def test_paths_count_from_the_file_that_holds_them(tmp_path):
    (tmp_path / "common").mkdir()
    (tmp_path / "common/craft.toml").write_text(TEXT.replace("mass_kg = 24", "mass_kg = 26"))
    (tmp_path / "common/base.toml").write_text('base = "rendezvous"\nvehicle = "craft.toml"')
    (tmp_path / "mine.toml").write_text('base = "common/base.toml"\nvehicle.propellant_kg = 2')
    scenario = load_scenario(str(tmp_path / "mine.toml"))
    assert (scenario.name, scenario.vehicle.mass_kg, scenario.vehicle.propellant_kg) == ("mine", 26, 2)


def test_a_named_vehicle_replaces_that_of_the_base_whole(tmp_path):
    bare = {key: value for key, value in tomllib.loads(TEXT).items() if key != "magnetorquers"}
    (tmp_path / "bare.toml").write_text(tomli_w.dumps(bare))
    (tmp_path / "base.toml").write_text('base = "rendezvous"\nvehicle = "cubesat-12u"')
    (tmp_path / "mine.toml").write_text('base = "base.toml"\nvehicle = "bare.toml"')
    assert load_scenario(str(tmp_path / "mine.toml")).vehicle.magnetorquers is None


def test_bases_that_go_in_a_circle_are_refused(tmp_path):
    (tmp_path / "a.toml").write_text('base = "b.toml"')
    (tmp_path / "b.toml").write_text('base = "a.toml"')
    with pytest.raises(InputError, match=r"a\.toml: b\.toml: a\.toml is its own base"):
        load_scenario(str(tmp_path / "a.toml"))


@pytest.mark.parametrize("vehicle", ["cubesat-12u", tomllib.loads(TEXT), read_vehicle("cubesat-12u")])
def test_a_changed_or_drawn_vehicle_is_stored_whole(vehicle, tmp_path):
    changes = {"vehicle.mass_kg": 30, "vehicle": vehicle}
    assert load_scenario("rendezvous", changes).vehicle.mass_kg == 30
    drawing = {"dispersions.vehicle.thrusters.3.force_n": {"uniform": [1, 2]}}
    scenario = load_scenario("rendezvous", changes | drawing)
    (tmp_path / "stored.toml").write_text(tomli_w.dumps(scenario.model_dump(exclude_none=True)))
    assert load_scenario(str(tmp_path / "stored.toml")) == scenario


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass_kg = 24", "mass = 24", "'mass' is not a key"),
        ("mass_kg = 24", "", "mass_kg is missing"),
        ("mass_kg = 24", "mass_kg = 2,4", "this is not valid TOML.*line 4"),
        ("mass_kg = 24", 'mass_kg = "24"', "mass_kg: input should be a valid number"),
        ("format = 1", "format = 2", "this is format 2"),
        ("0.22, 0.40", "0.22, 0.90", "inertia_kgm2 is impossible"),
        ("axis = [0, 1, 0]", "axis = [0, 0, 0]", "wheels.1.axis: a direction cannot be zero$"),
    ],
)
def test_a_bad_vehicle_is_refused_with_its_file_its_place_and_the_cause(old, new, message, tmp_path):
    (tmp_path / "craft.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=f"craft.toml: {message}"):
        load_scenario("rendezvous", {"vehicle": str(tmp_path / "craft.toml")})


def test_a_vehicle_that_lacks_a_direction_needs_wheels_about_all_axes(tmp_path):
    path, one_sided = tmp_path / "craft.toml", TEXT.replace("direction = [0, 1, 0]", "direction = [0, -1, 0]")
    path.write_text(one_sided)
    assert len(read_vehicle(path).thrusters) == 12
    path.write_text(one_sided.replace("axis = [0, 0, 1]", "axis = [0, 1, 0]"))
    with pytest.raises(InputError, match=r"no force along \+y, .* needs wheels about all three axes"):
        read_vehicle(path)


def test_the_core_is_told_no_inertia_with_a_vehicle_and_no_camera_bias_without_one():
    assert "inertia_x_kgm2" not in core_parameters(load_scenario("rendezvous", {"vehicle": "cubesat-12u"}))
    exact = {"camera.bias_arcsec": 0, "star_tracker.misalignment_arcsec": 0}
    assert "camera_bias_rad" not in core_parameters(load_scenario("rendezvous", exact))
    assert core_parameters(load_scenario("pixels"))["camera_bias_rad"] == 0


def test_the_facts_of_a_vehicle_are_kept_and_give_the_summary_its_delta_v(tmp_path):
    write_facts(tmp_path, FlightFacts(100, 0, [], 0, VehicleFacts(7, 0.01, 0.2, 0.5)))
    vehicle = read_facts(tmp_path).vehicle
    assert vehicle == VehicleFacts(7, 0.01, 0.2, 0.5)
    assert with_true_delta_v({"control": {"delta_v_mps": 1}}, vehicle) == {"control": {"delta_v_mps": 0.2}}
