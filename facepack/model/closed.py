"""Closes the skin: sheets across the mouth and eyes, which show what was filmed there, and a cap on the neck.

Guenter et al. 1998, section 8, likewise project teeth and tongue on a sheet between the lips.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from facepack.assets.head import Rim
from facepack.model.skin import Skin, carried

_ROWS = (0.25, 0.5, 0.75)
_COLUMNS = 11
_MOUTH_DEPTH, _EYE_DEPTH = -0.22, 0.02  # how far forward a sheet's middle stands, in heights of the opening


class ClosedHead:
    """The skin's vertices come first. The others follow from them."""

    def __init__(self, skin: Skin) -> None:
        self.skin_count = count = len(skin.vertices)
        blends, lifts, sheets = [sparse.eye_array(count)], [sparse.csr_array((count, count))], []
        for rim, depth in ((skin.mouth, _MOUTH_DEPTH), *((eye, _EYE_DEPTH) for eye in skin.eyes)):
            first = sum(blend.shape[0] for blend in blends)
            upper, lower = (_along(skin.vertices, chain) for chain in (rim.upper, rim.lower))
            blends += [(1 - row) * upper + row * lower for row in _ROWS]
            lifts += [depth * 4 * row * (1 - row) * (upper - lower) for row in _ROWS]
            sheets.append(_sheet(skin.vertices, rim, first))
        loop = skin.neck_loop
        blends.append(sparse.csr_array((np.full(len(loop), 1 / len(loop)), (0 * loop, loop)), (1, count)))
        lifts.append(sparse.csr_array((1, count)))
        self.blend, self._lift = sparse.vstack(blends).tocsr(), sparse.vstack(lifts).tocsr()

        self.vertex_count = self.blend.shape[0]
        cap = np.column_stack([loop, np.roll(loop, -1), np.full(len(loop), self.vertex_count - 1)])
        self.parts = {"skin": skin.faces, "mouth": sheets[0], "eyes": np.vstack(sheets[1:]), "neck cap": cap}
        self.painted_faces = np.vstack([skin.faces, *sheets])

    def close(self, skins: np.ndarray) -> np.ndarray:
        """From (N, 3) or (T, N, 3) skin vertices in the head's own frame to all of them."""
        frames = skins.reshape(-1, self.skin_count, 3)
        closed = carried(self.blend, frames)
        closed[..., 2] += (self._lift @ frames[..., 1].T).T
        return closed.reshape(*skins.shape[:-2], -1, 3)


def _places(vertices: np.ndarray, chain: np.ndarray) -> np.ndarray:
    """From 0 to 1 across the opening."""
    across = np.maximum.accumulate(vertices[chain, 0]) + 1e-6 * np.arange(len(chain))
    return (across - across[0]) / (across[-1] - across[0])


def _along(vertices: np.ndarray, chain: np.ndarray) -> sparse.csr_array:
    """The matrix that gives evenly spaced points of a chain, without its corners."""
    wanted, matrix = np.linspace(0, 1, _COLUMNS + 2)[1:-1], np.zeros((_COLUMNS, len(vertices)))
    matrix[:, chain] = np.transpose(
        [np.interp(wanted, _places(vertices, chain), unit) for unit in np.eye(len(chain))]
    )
    return sparse.csr_array(matrix)


def _sheet(vertices: np.ndarray, rim: Rim, first: int) -> np.ndarray:
    inner = [
        np.array([rim.upper[0], *(first + row * _COLUMNS + np.arange(_COLUMNS)), rim.upper[-1]])
        for row in range(len(_ROWS))
    ]
    even = np.linspace(0, 1, _COLUMNS + 2)
    chains = [
        (rim.upper, _places(vertices, rim.upper)),
        *((chain, even) for chain in inner),
        (rim.lower, _places(vertices, rim.lower)),
    ]
    faces = []
    for (above, above_at), (below, below_at) in pairwise(chains):
        i = j = 1
        faces.append((above[0], below[1], above[1]))
        while i < len(above) - 2 or j < len(below) - 2:
            if j == len(below) - 2 or (i < len(above) - 2 and above_at[i + 1] < below_at[j + 1]):
                faces.append((above[i], below[j], above[i + 1]))
                i += 1
            else:
                faces.append((above[i], below[j], below[j + 1]))
                j += 1
        faces.append((above[i], below[j], above[-1]))
    return np.array(faces)
