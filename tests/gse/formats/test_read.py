import pytest

from fsw.errors import InputError
from gse.formats import read_bearings, read_burns, read_orbit
from tests.gse.astro.kepler import START_NS
from tests.gse.formats import examples


def test_burns_are_read_in_the_scale_given(save):
    (burn,) = read_burns(
        save("time,dv_r_mps,dv_t_mps,dv_n_mps\n2024-02-16T12:00:18,0,0.5,0\n"), time_scale="gps"
    )
    assert (burn.time_ns, burn.delta_v) == (START_NS, (0, 0.5, 0))


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_orbit, examples.tdm(), "is a CCSDS TDM, and not an ephemeris"),
        (read_orbit, "CCSDS_OPM_VERS = 2.0\nX = 7000\n", "is a CCSDS OPM, and not an ephemeris"),
        (read_bearings, examples.TLE, r"is an orbit \(TLE\), and not bearings"),
        (read_bearings, examples.omm_json(), "is a CCSDS OMM, and not bearings"),
        (read_burns, examples.oem(), "is a CCSDS OEM, and not a table of burns"),
    ],
    ids=range(5),
)
def test_a_file_of_another_kind_is_refused_as_that(save, read, text, cause):
    with pytest.raises(InputError, match=f"input: {cause}"):
        read(save(text))
