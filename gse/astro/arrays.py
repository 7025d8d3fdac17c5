"""Names for the kinds of array that carry times, states and rows."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Times = NDArray[np.int64]  # nanoseconds since the GPS epoch, in the GPS scale
Indices = NDArray[np.intp]
