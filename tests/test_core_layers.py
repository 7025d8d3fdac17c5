import pytest

from tests.core_layers import faults


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("own/orbit", "from fsw.core.tracking.track cimport Track", "own may not cimport tracking.track"),
        ("math/ud", "from relnav_codec cimport OUTCOME_FUSED", "math may not cimport relnav_codec"),
        ("guidance/modes", "cimport fsw.core.tracking.camera.filter", "may not cimport tracking.camera"),
        ("safety/abort", "from fsw.core.guidance.modes cimport *", "may not cimport guidance.modes"),
        ("own/orbit", "from ..tracking.track cimport Track", "own may not cimport ..tracking.track"),
        ("tracking/table", "from fsw.core.link.uplink cimport Uplink", "tracking may not cimport link"),
        ("tracking/association/image", "cimport fsw.core.tracking.table", "may not cimport tracking.table"),
        ("actuation/jets", "from fsw.core.tracking.track cimport Track", "actuation may not cimport"),
        ("executive/cycle", "    pack_event(&fields, packet)", "builds a packet"),
        ("tracking/table", "    if mode == MODE_HOLD:", "tracking knows of modes"),
        ("guidance/modes", "    return Transition(MODE_RETREAT, CAUSE_STALE)", "decides on a retreat"),
        ("storage/checkpoint", "    cdef CheckpointPacket saved", "knows the released checkpoint"),
        ("executive/state", "from fsw.core.storage.released.views cimport Views", "knows of the adapter"),
        ("safety/thrust", "    state.own.ledger.commanded.spent += 1", "writes the Δv ledger"),
        ("math/ud", "from libc.math cimport fabs", "fabs is cimported and not used"),
        ("extras/thing", "", "extras is not one of the layers"),
    ],
)
def test_the_lint_names_what_breaks_the_cores_layers(module, line, fault, tmp_path):
    path = tmp_path / f"{module}.pxd"
    path.parent.mkdir(parents=True)
    path.write_text(f"from libc.math cimport sqrt\n{line}\nsqrt, OUTCOME_FUSED, Track, Uplink, Views\n")
    (found,) = faults(tmp_path)
    assert fault in found
