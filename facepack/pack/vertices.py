"""Keeps the first of a take's vertices in memory, since the encoder reads each frame three times."""

import numpy as np

from facepack.performance import VertexSource

_KEPT_BYTES = 2**27


class KeptVertices:
    """Later frames are read afresh: dropping the oldest would keep none for a pass from the start."""

    def __init__(self, source: VertexSource) -> None:
        self._source, self._room = source, _KEPT_BYTES
        self._kept: dict[tuple[int, int], np.ndarray] = {}

    def read(self, start: int, stop: int) -> np.ndarray:
        if (frames := self._kept.get((start, stop))) is None:
            frames = self._source.read(start, stop)
            if frames.nbytes <= self._room:
                self._kept[start, stop], self._room = frames, self._room - frames.nbytes
        return frames
