"""Tables of bearings with several rows to a time."""

import numpy as np
import pytest

from fsw.errors import InputError
from gse.formats import read_bearings, read_spots


def spots_of(folder, header, *rows):
    """Each row begins with its second."""
    lines = [row if row[:1] in "#" else f"2024-02-16T12:00:{row}" for row in rows]
    (folder / "spots.csv").write_text("\n".join([header, *lines]) + "\n")
    return read_spots(folder / "spots.csv", 2)


def test_every_data_row_keeps_its_place_though_empty_repeated_or_out_of_order(tmp_path):
    spots = spots_of(
        tmp_path, "time,ra_deg,dec_deg", "10,90,0", "# a remark", "00,,", "", "00,0,0", "10,90,0", "10,0,90"
    )
    assert len(spots.times_ns) == 3
    assert spots.spot_of_row[1] == -1
    assert spots.directions[spots.spot_of_row[[0, 2, 3, 4]]] == pytest.approx(np.eye(3)[[1, 0, 1, 2]])
    assert spots.by_row(np.ones(3, int)).tolist() == [1, 0, 1, 1, 1]


def test_spots_that_are_read_as_bearings_name_the_option_that_takes_them(tmp_path):
    spots_of(tmp_path, "time,ra_deg,dec_deg", "00,1,0", "00,2,0")
    with pytest.raises(InputError, match="--targets"):
        read_bearings(tmp_path / "spots.csv")


@pytest.mark.parametrize("title", ["target", "object", "label", "id"])
def test_labels_are_numbered_in_natural_order_and_a_blank_is_none(tmp_path, title):
    spots = spots_of(
        tmp_path, f"time,ra_deg,dec_deg,{title}", "00,1,0,SV10", "00,2,0,", "00,3,0,SV9", "00,4,0,-"
    )
    assert spots.labels == ("SV9", "SV10")
    assert spots.by_row(spots.label_of).tolist() == [2, 0, 1, 0]


def test_an_id_that_counts_the_spots_is_no_label(tmp_path):
    spots = spots_of(tmp_path, "time,ra_deg,dec_deg,id", "00,1,0,1", "00,2,0,2", "00,3,0,3")
    assert not spots.labels
    assert "'id' has too many values" in spots.notes[0]


def test_one_label_in_two_places_at_once_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: has the time of line 2"):
        spots_of(tmp_path, "time,ra_deg,dec_deg,target", "00,1,0,A", "00,2,0,A")
