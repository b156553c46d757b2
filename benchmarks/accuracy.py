"""The distance from each decoded vertex to its source. It shares no code with the encoder's own measure."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from benchmarks.tables import Row, figure
from facepack.performance import VertexSource
from facepack.work import chunks
from facepack_formats import Head

RMS_MM, WORST_MM = 0.1, 1.0  # what every method is held to, and facepack's defaults


@dataclass(frozen=True)
class Accuracy:
    rms_mm: float
    p99_mm: float
    worst_mm: float

    @property
    def share_of_bound(self) -> float:
        """At most 1 when both bounds are met."""
        return max(self.rms_mm / RMS_MM, self.worst_mm / WORST_MM)

    def rows(self, prefix: str = "") -> list[Row]:
        return [
            figure(f"{prefix}RMS error", self.rms_mm, "mm", 4, at_most=RMS_MM),
            figure(f"{prefix}99th percentile", self.p99_mm, "mm", 3),
            figure(f"{prefix}worst vertex", self.worst_mm, "mm", 3, at_most=WORST_MM),
        ]


def compare(source: Iterable[np.ndarray], decoded: Iterable[np.ndarray]) -> Accuracy:
    """Both give (V, 3) frames in metres."""
    distances = np.concatenate(
        [
            (1000 * np.linalg.norm(given.astype(np.float64) - found, axis=1)).astype(np.float32)
            for given, found in zip(source, decoded, strict=True)
        ]
    )
    rms = np.sqrt(np.mean(np.square(distances), dtype=np.float64))
    return Accuracy(float(rms), float(np.percentile(distances, 99)), float(distances.max()))


def compare_head(source: VertexSource, head: Head) -> Accuracy:
    frames = (frame for chunk in chunks(0, head.frame_count, 64) for frame in source.read(*chunk))
    return compare(frames, map(head.vertices, range(head.frame_count)))
