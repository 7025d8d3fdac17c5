import contextlib
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.api import InputError
from hil.scenario.load import built_in_names, built_in_text, load_scenario
from tests.hil.flights import flight

TEXT = built_in_text("far-range")


@pytest.mark.parametrize("name", [name for name in built_in_names() if name != "orbits"])
def test_a_built_in_scenario_flies_and_so_does_its_printed_copy(name, tmp_path):
    (tmp_path / f"{name}.toml").write_text(built_in_text(name), "utf-8")
    assert load_scenario(str(tmp_path / f"{name}.toml")) == load_scenario(name)
    all_seeing = {"camera.eclipses": False, "camera.sun_exclusion_deg": 0}
    labelled = load_scenario(name).camera.output == "angles"
    enough = {"camera.field_of_view_deg": 360, "duration_s": 200} if labelled else {"duration_s": 1200}
    flown = flight(name, all_seeing, enough)
    assert len(flown.estimates.time_s)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_is_read_however_it_was_saved(encoding, tmp_path):
    (tmp_path / "far-range.toml").write_text(
        TEXT.replace("·(δa, δλ, δex, δey, δix, δiy)", ""), encoding, newline="\r\n"
    )
    assert load_scenario(str(tmp_path / "far-range.toml")) == load_scenario("far-range")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("duration_s", "duraton_s", "duraton_s is not a key; the nearest is duration_s"),
        ("field_of_view_deg", "field_of_veiw_deg", "the nearest is camera.field_of_view_deg"),
        ("[camera]", "[camara]", "the nearest is camera"),
        ('filter = "roe"', 'filtre = "roe"', "the nearest is 'filter'"),
        ("noise_m = 2", 'noise_m = "two"', "gnss.noise_m: input should be a valid number, not 'two'"),
        ("noise_m = 2", "noise_m = nan", "gnss.noise_m: input should be a finite number"),
        ("noise_mps = 0.02", "noise_mps = 0,02", "not valid TOML.*line 39"),
        ("duration_s = 18000", "", "duration_s is missing"),
        ("duration_s = 18000", "duration_s = 1e12", "less than or equal to 34560000"),
        ("format = 1", "format = 2", "format 2, and this release reads up to 1"),
        ("[gnss]", '[[faults]]\nkind = "stuck"\n[gnss]', "faults.0: stuck needs a sensor"),
    ],
)
def test_a_mistake_is_named_with_its_file(old, new, message, tmp_path):
    (tmp_path / "mine.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_scenario(str(tmp_path / "mine.toml"))


@pytest.mark.parametrize(("height_m", "cause"), [(0, "within 1 m"), (-7e6, "orbit"), (-8e6, "orbit")])
def test_a_further_target_that_cannot_be_is_named(height_m, cause):
    further = [{"state": [0, 2e4, 0, 0, 0, 0]}, {"state": [height_m, 0, 0, 0, 0, 0]}]
    with pytest.raises(InputError, match=f"further_targets.1.state: .*{cause}"):
        flight("far-range", {"camera.output": "spots"}, further_targets=further, duration_s=10)


def dotted_keys(table):
    for key, value in table.items():
        yield key
        yield from (f"{key}.{inner}" for inner in (dotted_keys(value) if isinstance(value, dict) else ()))


VALUES = (
    st.floats()
    | st.integers()
    | st.text(max_size=5)
    | st.booleans()
    | st.lists(st.floats(-1e8, 1e8), max_size=6)
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(list(dotted_keys(tomllib.loads(TEXT)))), VALUES)
def test_any_value_either_flies_or_is_refused_as_bad_input(key, value):
    with contextlib.suppress(InputError):
        assert len(flight("far-range", {key: value}, duration_s=10).time_s) == 2


def test_a_scenario_does_not_inherit_the_description_of_its_base(tmp_path):
    (tmp_path / "mine.toml").write_text('base = "inspection"\n')
    assert (
        bool(load_scenario("inspection").description),
        load_scenario(str(tmp_path / "mine.toml")).description,
    ) == (True, "")
