"""Bearings in both forms of the Astrometry Data Exchange Standard."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.errors import InputError
from fsw.packets.parameters import ARCSECOND
from gse.formats import read_bearings, read_either, read_orbit, read_spots
from tests.gse.formats.examples import ANGLES_DEG, CLOCK, DIRECTIONS, TIMES_NS

RECORDS = [
    {
        "trkSub": "T1",
        "mode": "CCD",
        "stn": "275",
        "obsTime": f"{time.isoformat()}Z",
        "ra": ra,
        "dec": f"{dec:+}",
    }
    | {"rmsRA": 1, "rmsDec": 7}
    for time, (ra, dec) in zip(CLOCK, ANGLES_DEG, strict=False)
]


def psv(*blocks):
    lines = ["# version=2022"]
    for block in blocks or [RECORDS]:
        titles = list(dict.fromkeys(title for record in block for title in record))
        rows = [titles, *([record.get(title, "") for title in titles] for record in block)]
        lines += [
            "# observatory",
            "! mpcCode 275",
            *("|".join(f"{cell!s:>8}" for cell in row) for row in rows),
        ]
    return "\n".join(lines) + "\n"


def xml(records=RECORDS):
    """All on one line."""
    fields = ("".join(f"<{tag}>{value}</{tag}>" for tag, value in record.items()) for record in records)
    data = "".join(f"<optical>{each}<localUse><ra>1</ra></localUse></optical>" for each in fields)
    context = "<obsContext><observatory><mpcCode>275</mpcCode></observatory></obsContext>"
    block = f"<obsBlock>{context}<obsData>{data}</obsData></obsBlock>"
    return f'<?xml version="1.0"?>\n<ades version="2022">{block}</ades>'


FORMS = {
    "PSV": psv(),
    "XML": xml(),
    "blocks with their own fields": psv(RECORDS[:1], [dict(reversed(each.items())) for each in RECORDS[1:]]),
    "no version, and commas": psv().replace("|", ",").partition("275\n")[2],
    "a remark with a quote": psv([each | {"remarks": '"seeing 2'} for each in RECORDS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_angles_are_degrees_sigmas_arcseconds_and_times_utc(save, form):
    bearings = read_either(save(FORMS[form]), time_scale="GPS", frame="TEME", satellite=None, target=None)
    assert (bearings.format, bearings.observer, bearings.target) == ("ADES", "275", "T1")
    assert bearings.astrometric
    assert list(bearings.times_ns) == list(TIMES_NS[:3])
    assert np.allclose(bearings.directions, DIRECTIONS)
    assert np.allclose(bearings.sigmas_rad, 5 * ARCSECOND)


@pytest.mark.parametrize("write", [psv, xml])
def test_deprecated_and_other_observations_are_left_out_and_counted(save, write):
    radar = {"trkSub": "T1", "obsTime": RECORDS[0]["obsTime"], "delay": 1}
    path = save(write([RECORDS[0] | {"deprecated": "X"}, radar, *RECORDS[1:]]))
    assert [note[:18] for note in read_bearings(path).notes[:2]] == [
        "1 row that 'deprec",
        "1 row with no dete",
    ]
    assert list(read_spots(path, 1).spot_of_row) == [-1, -1, 0, 1]


def test_an_object_is_known_by_its_most_lasting_name(save):
    records = [each | {"artSat": "1998-067A", "trkSub": index} for index, each in enumerate(RECORDS[:2])]
    path = save(psv([*records, RECORDS[2]]))
    assert len(read_bearings(path, target="1998-067a").times_ns) == 2
    with pytest.raises(InputError, match="holds 2 targets"):
        read_bearings(path)


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_bearings, psv()[:-20], "line 7: has 6 fields where its header has 8"),
        (read_bearings, psv([RECORDS[0], RECORDS[1] | {"stn": "C51"}]), "line 6: the observer changes"),
        (read_bearings, xml([]), "holds no observation"),
        (read_orbit, psv(), "holds bearings"),
    ],
)
def test_what_cannot_be_used_is_refused(save, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(text))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    angles=st.lists(st.tuples(st.floats(0, 360), st.floats(-90, 90)), min_size=3, max_size=3),
    titles=st.permutations(list(RECORDS[0])),
    cut=st.integers(1, 2),
)
def test_both_forms_give_any_angles_in_any_order_of_fields(save, angles, titles, cut):
    records = [
        each | {"ra": f"{ra:.9f}", "dec": f"{dec:.9f}"}
        for each, (ra, dec) in zip(RECORDS, angles, strict=True)
    ]
    shuffled = [{title: each[title] for title in titles} for each in records]
    ra, dec = np.radians(angles).T
    expected = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    for text in psv(records[:cut], shuffled[cut:]), xml(shuffled):
        assert np.abs(read_bearings(save(text)).directions - expected).max() < 1e-10
