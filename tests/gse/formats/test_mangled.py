import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.errors import InputError
from gse.formats import read_bearings, read_orbit
from tests.gse.formats import examples


def use_orbit(path):
    orbit = read_orbit(path)
    return orbit.states(np.array([orbit.start_ns, (orbit.start_ns + orbit.stop_ns) // 2, orbit.stop_ns]))


def use_bearings(path):
    return read_bearings(path).directions


FILES = {
    "oem": (use_orbit, examples.oem()),
    "oem xml": (use_orbit, examples.oem_xml()),
    "sp3": (use_orbit, examples.sp3()),
    "tle": (use_orbit, examples.TLE),
    "omm": (use_orbit, examples.omm_kvn()),
    "omm xml": (use_orbit, examples.omm_xml()),
    "omm json": (use_orbit, examples.omm_json()),
    "omm csv": (use_orbit, examples.omm_csv()),
    "eof": (use_orbit, examples.eof()),
    "orbit csv": (use_orbit, examples.orbit_csv()),
    "tdm": (use_bearings, examples.tdm(PATH="2,1", INTEGRATION_INTERVAL=2, INTEGRATION_REF="END")),
    "tdm xml": (use_bearings, examples.tdm_xml()),
    "bearings csv": (use_bearings, examples.bearings_csv()),
}
INSERTS = st.binary(max_size=3) | st.sampled_from([*'09-.,;"<=* \n', "e99", "nan", "²"]).map(str.encode)
EDITS = st.tuples(st.integers(0, 9999), st.sampled_from([0, 1, 2, 20, 200, 9999]), INSERTS)


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_a_mangled_file_gives_numbers_or_a_one_line_error(save, kind, edits):
    use, text = FILES[kind]
    data = bytearray(text.encode())
    for place, removed, inserted in edits:
        start = place % (len(data) + 1)
        data[start : start + removed] = inserted
    path = save(bytes(data))
    try:
        assert np.isfinite(use(path)).all()
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
        assert len(str(error).splitlines()) == 1
