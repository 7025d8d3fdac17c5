"""Names for the kinds of array that carry times, states and rows, and their robust sigma."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Times = NDArray[np.int64]  # nanoseconds since the GPS epoch, in the GPS scale
Indices = NDArray[np.intp]


def robust_sigma(values: NDArray[Any]) -> Floats:
    """Of each column, about zero. A normal sigma is 1.4826 times the median size, which outliers leave be."""
    return np.asarray(1.4826 * np.median(np.abs(values), axis=0))
