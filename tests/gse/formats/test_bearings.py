import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.errors import InputError
from gse.astro.time import NS, epoch
from gse.formats import read_bearings
from tests.gse.formats.examples import ANGLES_DEG, DIRECTIONS, TIMES_NS, bearings_csv, oem, rows, tdm, tdm_xml

ALIKE = {
    "csv": bearings_csv(),
    "radians": "UTC;RA (rad);Dec (rad)\n" + rows(np.radians(ANGLES_DEG), ";").replace(".", ","),
    "kvn": tdm(),
    "xml": tdm_xml(),
    "corrected already": tdm(CORRECTION_ANGLE_1=5, CORRECTIONS_APPLIED="YES"),
    "beside other angles": tdm(ANGLE_TYPE="AZEL") + tdm(),
}


@pytest.mark.parametrize("variant", ALIKE)
def test_angles_become_unit_vectors(save, variant):
    bearings = read_bearings(save(ALIKE[variant]))
    assert bearings.times_ns.tolist() == TIMES_NS[:3].tolist()
    assert_allclose(bearings.directions, DIRECTIONS, atol=1e-9)


def test_bearings_are_sorted_by_time(save):
    header, *lines = bearings_csv().splitlines()
    bearings = read_bearings(save("\n".join([header, *lines[::-1]])))
    assert_allclose(bearings.directions, DIRECTIONS, atol=1e-9)


def test_the_frame_and_time_system_of_a_tdm_are_honoured(save):
    bearings = read_bearings(save(tdm(REFERENCE_FRAME="TOD", TIME_SYSTEM="GPS")))
    assert bearings.times_ns[0] == TIMES_NS[0] - 18 * NS
    assert_allclose(
        bearings.directions, DIRECTIONS @ brahe.rotation_gcrf_to_tod(epoch(TIMES_NS[0])), atol=1e-9
    )


def test_a_pending_correction_is_added(save):
    text = tdm(CORRECTION_ANGLE_1=90, CORRECTION_ANGLE_2=30, CORRECTIONS_APPLIED="NO")
    assert_allclose(read_bearings(save(text)).directions[0], DIRECTIONS[1], atol=1e-9)


REFUSED = {
    "only 'AZEL' angles": tdm(ANGLE_TYPE="AZEL"),
    "no REFERENCE_FRAME": tdm(REFERENCE_FRAME=""),
    "no CORRECTIONS_APPLIED": tdm(CORRECTION_ANGLE_1=1),
    "aberration": tdm(CORRECTION_ABERRATION_YEARLY=0.005, CORRECTIONS_APPLIED="NO"),
    "line 8: there is no ANGLE_2": tdm().replace("ANGLE_2", "MAG", 1),
    "participants differ": tdm(PARTICIPANT_2="A") + tdm(PARTICIPANT_2="B"),
    "is a CCSDS OEM": oem(),
    "line 1: the column 'ra' names no unit": bearings_csv().replace("ra_deg", "ra"),
    "line 4: the declination 225": bearings_csv().replace("ra_deg,dec_deg", "dec_deg,ra_deg"),
    "line 2: .* decimals or thousands": "time\tra_deg\tdec_deg\n2024-02-16T12:00:00\t1,234\t5",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_bearings_are_refused_with_the_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_bearings(save(REFUSED[cause]))
