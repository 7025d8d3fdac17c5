"""Names and values as different keyboards and spreadsheets write them."""

import pytest

from fsw.errors import InputError
from gse.formats import read_bearings, read_burn_list, read_orbit, read_spots
from tests.gse.formats.examples import omm_kvn

COMPOSED, DECOMPOSED = "Pl\u00e9iades", "Ple\u0301iades"


def labelled(*labels):
    rows = (f"2024-02-16T12:00:0{index},10,20,{label}\n" for index, label in enumerate(labels))
    return "time,ra_deg,dec_deg,target\n" + "".join(rows)


@pytest.mark.parametrize("other", [DECOMPOSED, COMPOSED.upper(), f"{COMPOSED}.", f"\uff30{COMPOSED[1:]}"])
def test_a_label_in_two_spellings_is_one_target(save, other):
    path = save(labelled(other, COMPOSED, "Spot", COMPOSED))
    spots, bearings = read_spots(path, 4), read_bearings(path, target=other)
    assert (spots.labels, spots.label_of.tolist()) == ((COMPOSED, "Spot"), [1, 1, 2, 1])
    assert (bearings.target, len(bearings.times_ns)) == (COMPOSED, 3)
    if other != DECOMPOSED:  # which looks the same
        assert spots.notes == bearings.notes == (f"{other!r} is taken as {COMPOSED!r}",)


def test_labels_that_differ_in_a_sign_stay_apart(save):
    assert len(read_spots(save(labelled("V+1", "V-1", "V1")), 4).labels) == 3


@pytest.mark.parametrize(("written", "asked"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_an_accent_may_be_stored_apart_from_its_letter(save, written, asked):
    path = save(omm_kvn({"OBJECT_NAME": written}, {"NORAD_CAT_ID": 6, "OBJECT_ID": "1958-002C"}))
    assert read_orbit(path, satellite=asked).name == COMPOSED


def test_a_line_break_in_a_cell_does_not_join_two_numbers(save):
    with pytest.raises(InputError, match="line 2: '1 2' is not a number"):
        read_burn_list(save('time,dv_r_mps,dv_t_mps,dv_n_mps\n2024-02-16T12:00:00,"1\n2",0,0\n'))


def test_a_table_of_burns_with_no_rows_is_noted(save):
    assert read_burn_list(save("time,dv_r_mps,dv_t_mps,dv_n_mps\n")) == ([], ("the table lists no burns",))


def test_burns_with_a_blank_duration_are_noted(save):
    text = "time,dv_r_mps,dv_t_mps,dv_n_mps,duration_s\n2024-02-16T12:00:00,0,1,0,\n"
    assert read_burn_list(save(text)).notes == ("a burn with a blank duration is an impulse, as on line 2",)


def test_a_count_with_grouped_digits_is_not_blamed_on_its_title(save):
    with pytest.raises(InputError, match=r"line 2: .* without separators"):
        read_bearings(save("unix_s;ra_deg;dec_deg\n1.708.084.800,25;10;20\n"))


def with_fractions(title, *cells, second="00"):
    rows = (f'2024-02-16T12:0{index}:{second},"{cell}",10,20\n' for index, cell in enumerate(cells))
    return f"time,{title},ra_deg,dec_deg\n" + "".join(rows)


@pytest.mark.parametrize("cell", ["", "n/a", "#DIV/0!", "250,000"])
def test_one_bad_cell_does_not_cost_every_row_its_fraction_of_a_second(save, cell):
    with pytest.raises(InputError, match="'usec': line 3: "):
        read_bearings(save(with_fractions("usec", "750000", cell, "500000")))
    assert "not used" in read_bearings(save(with_fractions("usec", "750000", cell, second="00.5"))).notes[0]


def test_a_fraction_of_a_second_may_be_grouped_in_thousands(save):
    assert read_bearings(save(with_fractions("nsec", "750,000,000"))).times_ns[0] % 10**9 == 750_000_000


def test_seconds_of_a_week_with_grouped_digits_are_not_blamed_on_the_week(save):
    with pytest.raises(InputError, match="without separators"):
        read_bearings(save("gps_week;gps_seconds;ra_deg;dec_deg\n2301;208 818,5;10;20\n"))
