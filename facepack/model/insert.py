"""What is set into the skin for the rig alone: an eye, a row of teeth."""

from typing import NamedTuple

import numpy as np


class Insert(NamedTuple):
    part: str
    neutral: np.ndarray  # (n, 3)
    offsets: np.ndarray  # (52, n, 3)
    faces: np.ndarray  # (F, 3)
    uvs: np.ndarray  # (n, 2)
    shared: np.ndarray = np.zeros(0, int)  # its first vertices are these of the skin, so no crack can open
