"""Principal shapes of a take of any length in bounded memory (Brand 2002's incremental SVD, by blocks)."""

from collections.abc import Iterable

import numpy as np

_SPARE_SHAPES = 56  # carried between chunks, so that what grows later is not lost early
_COLUMNS = 8192  # taken to double precision at once


def principal_shapes(chunks: Iterable[np.ndarray], most: int, allowed_squares: float) -> np.ndarray:
    """Return the fewest orthonormal rows, up to `most`, that leave a sum of squares within the allowance.

    Each chunk is (frames, coordinates) float32, measured from the mean. Truncation only ever hides energy
    that the rows do capture, so the allowance is met.
    """
    kept, total = None, 0.0
    for chunk in chunks:
        rows = chunk if kept is None else np.concatenate([kept, chunk])
        blocks = [slice(start, start + _COLUMNS) for start in range(0, rows.shape[1], _COLUMNS)]
        gram = np.zeros((len(rows), len(rows)))
        for block in blocks:
            precise = rows[:, block].astype(float)
            gram += precise @ precise.T
        total += gram.diagonal()[-len(chunk) :].sum()
        energies, vectors = np.linalg.eigh(gram)
        energies, vectors = energies[::-1][: most + _SPARE_SHAPES], vectors.T[::-1][: most + _SPARE_SHAPES]
        kept = np.hstack([(vectors @ rows[:, block]).astype(np.float32) for block in blocks])
    assert kept is not None
    left = total - np.cumsum(np.append(0, energies))
    count = min(int((left[:-1] > allowed_squares).sum()), most, int((energies > 1e-12 * total).sum()))
    return kept[:count] / np.sqrt(energies[:count, None]).astype(np.float32)
