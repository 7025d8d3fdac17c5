# A typed memoryview would do the same, and would treble the time that each module takes to build.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport strcmp


cdef inline double* doubles(array, Py_ssize_t count) except NULL:
    """The memory of a numpy array of exactly this many doubles. The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef double* start = <double*>view.buf
    cdef bint fits = strcmp(view.format, b"d") == 0 and view.len == count * <Py_ssize_t>sizeof(double)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"expected an array of {count} doubles")
    return start
