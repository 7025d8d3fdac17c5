import pytest

from fsw.errors import InputError
from gse.formats.burns import Burn
from gse.formats.tables import read_burn_table
from tests.gse.astro.kepler import START_NS

NOON = "2024-02-16T12:00:00"


@pytest.mark.parametrize(
    ("header", "axes"),
    [
        ("time,dv_r_mps,dv_t_mps,dv_n_mps", "RTN"),
        ("start,radial (m/s),along-track (m/s),cross-track (m/s)", "RTN"),
        ("start_time_utc,dv_r_m_s,dv_i_m_s,dv_c_m_s", "RTN"),
        ("epoch,ΔV_R [m/s],ΔV_S [m/s],ΔV_W [m/s]", "RTN"),
        ("# frame: RIC\ntime,dvx_mps,dvy_mps,dvz_mps", "RTN"),
        ("time,dv_x_mps,dv_y_mps,dv_z_mps", "GCRF"),
        ("time,dv_x_teme_mps,dv_y_teme_mps,dv_z_teme_mps", "TEME"),
    ],
)
def test_a_burns_axes_come_from_the_names(header, axes):
    assert read_burn_table(f"{header}\n{NOON},1,-2,0\n", None) == [Burn(START_NS, (1, -2, 0), axes)]


def test_durations_and_sigmas_are_optional_in_each_row():
    header = "time,dv_r_mm_s,dv_t_mm_s,dv_n_mm_s,duration_min,sigma_mps"
    assert read_burn_table(
        f"{header}\n2024-02-16T12:00:19,0,500,0,2,0.01\n2024-02-16T12:00:18,0,0,0,,", "GPS"
    ) == [
        Burn(START_NS, (0, 0, 0), "RTN"),
        Burn(START_NS + 10**9, (0, 0.5, 0), "RTN", 120, 0.01),
    ]


REFUSED = {
    "line 1: the column 'dv_r' names no unit": f"time,dv_r,dv_t,dv_n\n{NOON},1,2,3",
    "line 1: the header has no column dv_n_mps": f"time,dv_r_mps,dv_t_mps\n{NOON},1,2",
    "line 2: the duration is negative": f"time,dv_r_mps,dv_t_mps,dv_n_mps,duration_s\n{NOON},1,2,3,-1",
    "line 1: the frame 'VNC' is not supported": f"# frame: VNC\ntime,dvx_mps,dvy_mps,dvz_mps\n{NOON},1,2,3",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_burn_is_refused(cause):
    with pytest.raises(InputError, match=cause):
        read_burn_table(REFUSED[cause], None)
