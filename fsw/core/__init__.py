"""The flight core: Cython modules of inline functions over structs, compiled as one unit."""
