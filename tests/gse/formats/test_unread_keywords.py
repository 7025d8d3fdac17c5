"""A keyword or comment of a CCSDS message or an STK ephemeris is used, named in a note or refused."""

import pytest

from fsw.errors import InputError
from gse.formats import read_either
from tests.gse.formats import examples
from tests.gse.formats.examples import STATES, oem, oem_segment, omm_csv, omm_json, omm_kvn, omm_xml, tdm


def stk():
    head = "stk.v.12.0\nBEGIN Ephemeris\nScenarioEpoch 16 Feb 2024 12:00:00\nCoordinateSystem ICRF\n"
    states = "".join(f"{30 * index} {' '.join(map(str, state))}\n" for index, state in enumerate(STATES))
    return f"{head}EphemerisTimePosVel\n{states}END Ephemeris\n"


def before(text, place, addition):
    assert place in text
    return text.replace(place, addition + place, 1)


@pytest.fixture
def notes(save):
    return lambda text: (
        read_either(save(text), time_scale=None, frame=None, satellite=None, target=None).notes
    )


_KVN, _XML = "SKEW = 3\n", "<SKEW>3</SKEW>"
_UNKNOWN_KEYWORDS = {
    "OEM header": before(oem(), "META_START", _KVN),
    "OEM metadata": before(oem(), "META_STOP", _KVN),
    "OEM covariance": f"{oem()}COVARIANCE_START\n{_KVN}COVARIANCE_STOP\n",
    "OEM XML header": before(examples.oem_xml(), "<body>", f"<header>{_XML}</header>"),
    "OEM XML metadata": before(examples.oem_xml(), "</metadata>", _XML),
    "OEM XML state": before(examples.oem_xml(), "</stateVector>", _XML),
    "OEM XML attribute": examples.oem_xml().replace("<EPOCH>", '<EPOCH SKEW="3">'),
    "OMM": omm_kvn({"SKEW": 3}),
    "OMM XML": omm_xml({"SKEW": 3}),
    "OMM XML user's own": before(omm_xml(), "</data>", '<USER_DEFINED parameter="SKEW">3</USER_DEFINED>'),
    "OMM JSON": omm_json({"SKEW": True}),
    "OMM CSV": omm_csv({"SKEW": 3}),
    "TDM metadata": tdm(SKEW=3),
    "TDM data": before(tdm(), "DATA_STOP", "SKEW = 2024-02-16T12:00:00 3\n"),
    "TDM end": tdm() + _KVN,
    "TDM XML": before(examples.tdm_xml(), "</observation>", _XML),
    "STK": before(stk(), "CoordinateSystem", "SKEW 3\n"),
    "STK end": before(stk(), "END", "BEGIN SKEW\nEND SKEW\n"),
}
_PLACES_OF_COMMENTS = {
    "OEM header": before(oem(), "META_START", "COMMENT @\n"),
    "OEM data": oem() + "COMMENT @\n",
    "OEM XML": before(examples.oem_xml(), "<stateVector>", "<COMMENT>@</COMMENT>"),
    "XML's own": before(examples.oem_xml(), "<ndm>", "<!-- @ -->"),
    "OMM": omm_kvn() + "COMMENT @\n",
    "OMM XML": before(omm_xml(), "</metadata>", "<COMMENT>@</COMMENT>"),
    "OMM JSON": omm_json({"COMMENT": "@"}),
    "OMM CSV": "# @\n" + omm_csv(),
    "TDM": before(tdm(), "META_STOP", "COMMENT @\n"),
    "STK": before(stk(), "CoordinateSystem", "# @\n"),
}


@pytest.mark.parametrize("place", _UNKNOWN_KEYWORDS)
def test_an_unknown_keyword_is_named_once(notes, place):
    (note,) = notes(_UNKNOWN_KEYWORDS[place])
    assert note.count("SKEW") == 1
    assert "not used" in note


@pytest.mark.parametrize("place", _PLACES_OF_COMMENTS)
def test_a_comment_is_quoted_only_if_it_may_bear_on_the_values(notes, place):
    (note,) = notes(_PLACES_OF_COMMENTS[place].replace("@", "the clock runs 2 s late"))
    assert "'the clock runs 2 s late'" in note
    assert notes(_PLACES_OF_COMMENTS[place].replace("@", "second night, thin cloud")) == ()


@pytest.mark.parametrize(
    "comment", ["times are GPS", "really TEME", "times are UTC+2", "units: feet, not km"]
)
def test_a_comment_that_contradicts_the_keywords_is_quoted(notes, comment):
    (note,) = notes(f"{oem()}COMMENT {comment}\n")
    assert comment in note


@pytest.mark.parametrize("comment", ["times are UTC", "frame: J2000", "units: km, km/s", "SOLAR_RAD_AREA=0"])
def test_a_comment_that_repeats_the_keywords_needs_no_note(notes, comment):
    assert notes(f"{oem()}COMMENT {comment}\n") == ()


def test_many_comments_make_one_note(notes):
    (note,) = notes(oem() + "".join(f"COMMENT clock step {index}\n" for index in range(40)))
    assert "37 more" in note


def test_standard_keywords_that_cannot_change_the_result_need_no_note(notes):
    assert notes(oem(oem_segment(INTERPOLATION="HERMITE", START_TIME="2024-02-16T12:00:00"))) == ()
    assert notes(omm_kvn({"REV_AT_EPOCH": 4, "MASS": 1.5, "CX_DOT_Y": 0, "USER_DEFINED_PERIOD": 133})) == ()
    assert notes(before(tdm(RANGE_UNITS="km"), "DATA_STOP", "RANGE = 2024-02-16T12:00:00 3\n")) == ()
    assert (
        notes(before(stk(), "CoordinateSystem", "InterpolationOrder 5\n# Epoch in JDate format: 1\n")) == ()
    )


def test_a_keyword_of_another_message_is_named(notes):
    assert "TIMETAG_REF" in notes(oem(oem_segment(TIMETAG_REF="TRANSMIT")))[0]


@pytest.mark.parametrize(
    "text",
    [
        before(oem(), "META_STOP", "TIME_SYSTEM = GPS\n"),
        before(examples.tdm_xml(), "</metadata>", "<TIME_SYSTEM>GPS</TIME_SYSTEM>"),
        omm_kvn() + "EPOCH = 2000-06-28T00:00:00\n",
    ],
    ids=["OEM", "TDM XML", "OMM"],
)
def test_a_keyword_with_two_values_is_refused(notes, text):
    with pytest.raises(InputError, match=r"line \d+: \w+ is .* but .* on line \d+"):
        notes(text)


def test_a_row_of_other_units_under_the_header_of_an_omm_is_quoted(notes):
    header, row = omm_csv().splitlines()
    (note,) = notes(f"{header}\n,,UTC,rev/day,,rad\n{row}\n")
    assert "'rad' (line 2)" in note
