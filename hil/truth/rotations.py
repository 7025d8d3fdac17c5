"""Rows of unit quaternions: Hamilton's, scalar last, turning body vectors into inertial ones.

Products are written as one matrix product each, which is quick for one row as well as for many.
"""

import numpy as np

from gse.astro.arrays import Floats

_CROSS = np.cross(np.eye(3)[:, None], np.eye(3))
_PRODUCT = np.zeros((4, 4, 4))
_PRODUCT[:3, :3, :3] = _CROSS
_PRODUCT[:3, :3, 3] = -np.eye(3)
_PRODUCT[3] = _PRODUCT[:, 3] = np.eye(4)
_PRODUCT_ROWS = _PRODUCT.reshape(16, 4)
_CONJUGATE = np.array([-1.0, -1, -1, 1])
# The turn of v is q v q*, which is linear in v and in each product of two components of q.
_MATRIX = np.einsum("avm,mbo,b->abov", _PRODUCT[:, :3], _PRODUCT[:, :, :3], _CONJUGATE).reshape(16, 9)


def _pairs(p: Floats, q: Floats) -> Floats:
    return (p[:, :, None] * q[:, None, :]).reshape(-1, 16)


def multiply(p: Floats, q: Floats) -> Floats:
    return np.asarray(_pairs(p, q) @ _PRODUCT_ROWS)


def inverse(q: Floats) -> Floats:
    return np.asarray(q * _CONJUGATE)


def into_body(q: Floats, vectors: Floats) -> Floats:
    return np.asarray((vectors[:, None, :] @ (_pairs(q, q) @ _MATRIX).reshape(-1, 3, 3))[:, 0])


def lengths(vectors: Floats) -> Floats:
    """As a column."""
    return np.sqrt(np.add.reduce(vectors * vectors, axis=1, keepdims=True))


def from_turns(turns: Floats) -> Floats:
    half = 0.5 * lengths(turns) + 1e-300
    return np.concatenate([0.5 * np.sin(half) / half * turns, np.cos(half)], axis=1)


def to_turns(q: Floats) -> Floats:
    sine = lengths(q[:, :3]) + 1e-300
    return np.asarray(np.copysign(2 * np.arctan2(sine, np.abs(q[:, 3:])) / sine, q[:, 3:]) * q[:, :3])


def from_axes(axes: Floats) -> Floats:
    """The attitude whose body axes are the rows of each matrix."""
    outer = (axes.transpose(0, 2, 1).reshape(-1, 9) @ _MATRIX.T).reshape(-1, 4, 4)
    outer = 0.5 * (outer + outer.transpose(0, 2, 1)) + np.eye(4)  # This is 4 q q'.
    best = outer[np.arange(len(outer)), np.einsum("nii->ni", outer).argmax(axis=1)]
    return np.asarray(best / lengths(best))
