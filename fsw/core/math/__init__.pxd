# All of the core's general mathematics, which the stages cimport from here.

from fsw.core.math.elementary cimport *
from fsw.core.math.matrix cimport *
from fsw.core.math.parity cimport *
from fsw.core.math.quaternion cimport *
from fsw.core.math.ud cimport *
from fsw.core.math.vector cimport *
