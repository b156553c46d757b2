"""The live rig's weights in the window: the take's own, but for those that the user holds."""

import numpy as np

from facepack_formats import Head


class Sliders:
    def __init__(self, head: Head) -> None:
        self._head, self._count = head, len(head.blend_shapes)
        self.picked = 0
        self.held: dict[int, float] = {}
        self._top = 0.0  # a touch pad scrolls by parts of a row

    def weights(self, frame: int) -> np.ndarray:
        weights = self._head.weights(frame)
        weights[list(self.held)] = list(self.held.values())
        return weights

    def listed(self, rows: int) -> range:
        """The blend shapes that a list of so many rows shows."""
        top = max(min(round(self._top), self._count - rows), 0)
        return range(top, min(top + rows, self._count))

    def pick(self, shape: int, rows: int) -> None:
        self.picked = shape % self._count
        self._top = min(max(self.listed(rows).start, self.picked - rows + 1), self.picked)

    def scroll(self, by: float, rows: int) -> None:
        self._top = max(min(self._top + by, self._count - rows), 0)

    def hold(self, weight: float) -> None:
        self.held[self.picked] = min(max(round(float(weight), 2), 0), 1)

    def hold_all_at_zero(self) -> None:
        self.held = dict.fromkeys(range(self._count), 0)

    def let_go(self) -> None:
        self.held.clear()
