import pytest

from tests.core_layers import faults


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("own/orbit", "from fsw.core.tracking.track cimport Track", "own may not cimport track.track"),
        ("math/ud", "from relnav_codec cimport OUTCOME_FUSED", "math may not cimport relnav_codec"),
        ("guidance/modes", "cimport fsw.core.tracking.camera.filter", "may not cimport track.camera.filter"),
        ("supervisor/keep_out", "from fsw.core.guidance.modes cimport *", "may not cimport guidance.modes"),
        ("own/orbit", "from ..track.track cimport Track", "own may not cimport ..track.track"),
        ("track/camera/filter", "    pack_event(&fields, packet)", "only the executive builds packets"),
        ("extras/thing", "", "extras is not one of the layers"),
    ],
)
def test_the_lint_names_what_breaks_the_cores_layers(module, line, fault, tmp_path):
    path = tmp_path / f"{module}.pxd"
    path.parent.mkdir(parents=True)
    path.write_text(f"from libc.math cimport sqrt\n{line}\n")
    (found,) = faults(tmp_path)
    assert fault in found
