"""Small meshes made of rings."""

from typing import NamedTuple

import numpy as np


class Piece(NamedTuple):
    """A mesh with its own vertices."""

    vertices: np.ndarray
    faces: np.ndarray
    uvs: np.ndarray  # (F, 3, 2)


def tube(rings: np.ndarray) -> Piece:
    """Join (R, N, 3) closed rings that run counter-clockwise as seen from the first. v counts the rings."""
    count, around = rings.shape[:2]
    row, column = np.mgrid[: count - 1, :around].reshape(2, -1, 1)
    row, column = row + np.array([0, 1, 1, 0]), column + np.array([0, 0, 1, 1])
    uvs = np.stack([column / around, row / (count - 1)], axis=-1)
    return Piece(rings.reshape(-1, 3), triangles(row * around + column % around), triangles(uvs))


def joined(pieces: list[Piece]) -> Piece:
    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces[:-1])])
    return Piece(
        np.concatenate([piece.vertices for piece in pieces]),
        np.concatenate([piece.faces + start for piece, start in zip(pieces, starts, strict=True)]),
        np.concatenate([piece.uvs for piece in pieces]),
    )


def triangles(quads: np.ndarray) -> np.ndarray:
    """Split (Q, 4, ...) corners into (2Q, 3, ...)."""
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, *quads.shape[2:])
