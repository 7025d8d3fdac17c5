# Maps the `filter` parameter to the Model that a camera filter runs. The default is `roe`.

from fsw.core.tracking.model cimport Model
from fsw.core.tracking.models.cartesian cimport cartesian_model, two_body_model
from fsw.core.tracking.models.lroe cimport curvilinear_model, lroe_model, nondimensional_model
from fsw.core.tracking.models.roe cimport roe_model
from fsw.core.tracking.models.spherical cimport spherical_model
from relnav_codec cimport *


cdef inline Model model_for(int kind) noexcept nogil:
    if kind == FILTER_SPHERICAL:
        return spherical_model()
    if kind == FILTER_CARTESIAN:
        return cartesian_model()
    if kind == FILTER_TWO_BODY:
        return two_body_model()
    if kind == FILTER_LROE:
        return lroe_model()
    if kind == FILTER_LROE_NONDIMENSIONAL:
        return nondimensional_model()
    if kind == FILTER_LROE_CURVILINEAR:
        return curvilinear_model()
    return roe_model()
