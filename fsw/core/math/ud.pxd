# The filter algebra that every filter shares: a covariance held as P = U D U', and its two updates.

from fsw.core.math.factors cimport *
from fsw.core.math.measurement_update cimport *
from fsw.core.math.time_update cimport *
