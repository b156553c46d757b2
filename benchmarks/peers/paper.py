"""Guenter et al. 1998, section 7, applied to vertices in place of markers.

PCA, a uniformly quantised basis, each coefficient predicted by the frame before, and plain entropy coding.
In the peer's favour the shapes carry the scale, so that the small ones take few bits.
"""

import numpy as np

from benchmarks.accuracy import RMS_MM, compare
from benchmarks.peers import differences, plain_coding
from benchmarks.peers.principal import Principal, blend, fewest_shapes, principal, within_bounds
from benchmarks.peers.tuning import Outcome

_MORE_SHAPES = (1.1, 1.3, 1.6, 2.0)  # than the bounds need before anything is rounded
_FINER = 0.96


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    exact = principal(frames)
    least = fewest_shapes(frames, exact) or len(exact.shapes)
    counts = {min(int(np.ceil(least * more)), len(exact.shapes)) for more in _MORE_SHAPES}
    face_bytes = len(differences.encode(faces))
    return min(
        (_with(count, exact, frames, face_bytes) for count in counts), key=lambda each: each.size_bytes
    )


def _with(count: int, exact: Principal, frames: np.ndarray, face_bytes: int) -> Outcome:
    """Every number is rounded so that it adds the same error, of step^2 / 12, to the whole take."""
    length, vertices, _ = frames.shape
    shapes, weights = exact.shapes[:count].reshape(count, -1), exact.weights[:, :count].T
    sizes = np.linalg.norm(shapes, axis=1, keepdims=True)
    room = (RMS_MM / 1000) ** 2 * length * vertices - np.square(exact.shapes[count:]).sum()
    step = np.sqrt(12 * room / ((count + 1) * 3 * vertices + count * length))

    def restored(mean: np.ndarray, tracks: np.ndarray, basis: np.ndarray) -> np.ndarray:
        scaled = (basis * step).reshape(count, vertices, 3)
        return blend(mean.T * step / length**0.5, (tracks * step / sizes).T, scaled)

    while True:
        integers = [np.rint(each / step) for each in (exact.mean.T * length**0.5, weights * sizes, shapes)]
        if within_bounds(frames, restored(*integers)):
            break
        step *= _FINER
    predicted = [*(np.diff(each, prepend=0) for each in integers[:2]), integers[2]]
    streams = [plain_coding.encode(each) for each in predicted]
    mean, tracks, basis = (
        plain_coding.decode(data, each.shape) for data, each in zip(streams, predicted, strict=True)
    )
    accuracy = compare(frames, restored(mean.cumsum(axis=1), tracks.cumsum(axis=1), basis))
    return Outcome(f"{count} shapes", sum(map(len, streams)) + 4 * count + face_bytes, accuracy)
