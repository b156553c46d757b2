"""Reads MakeHuman's base mesh, targets and masks. Lengths come out in metres."""

import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

METRES_PER_UNIT = 0.1


@dataclass(frozen=True)
class MakeHuman:
    folder: Path
    vertices: np.ndarray  # (V, 3)
    quads: np.ndarray  # (Q, 4)
    uvs: np.ndarray  # (U, 2), v down
    uv_quads: np.ndarray  # (Q, 4)
    quad_groups: np.ndarray  # (Q,) names

    def group_vertices(self, name: str) -> np.ndarray:
        return np.unique(self.quads[self.quad_groups == name])

    def target_names(self, folder: str) -> list[str]:
        paths = (self.folder / "mpfb2" / "targets" / folder).glob("*.target.gz")
        return sorted(f"{folder}/{path.name.removesuffix('.target.gz')}" for path in paths)

    def target(self, name: str) -> np.ndarray:
        """Return the (V, 3) offsets of a target such as "nose/nose-hump-incr"."""
        packed = (self.folder / "mpfb2" / "targets" / f"{name}.target.gz").read_bytes()
        return self._offsets(gzip.decompress(packed))

    def face_unit(self, name: str) -> np.ndarray:
        """Return the (V, 3) offsets of an ARKit shape."""
        path = self.folder / "faceunits01" / "targets" / "faceunits" / f"{name}.target"
        return self._offsets(path.read_bytes())

    def mask(self, name: str) -> np.ndarray:
        """Return a painted mask's mean over each vertex's UVs, from 0 to 1."""
        with Image.open(self.folder / "mpfb2" / "textures" / f"mpfb_{name}.jpg") as image:
            painted = np.asarray(image.convert("L")) / 255
        size = np.array(painted.shape[::-1])
        x, y = np.clip((self.uvs[self.uv_quads.ravel()] * size).astype(int), 0, size - 1).T
        corners, count = self.quads.ravel(), len(self.vertices)
        return np.bincount(corners, painted[y, x], count) / np.maximum(np.bincount(corners, None, count), 1)

    def _offsets(self, text: bytes) -> np.ndarray:
        rows = np.array(text.split(), float).reshape(-1, 4)
        offsets = np.zeros_like(self.vertices)
        offsets[rows[:, 0].astype(int)] = rows[:, 1:] * METRES_PER_UNIT
        return offsets


def read_makehuman(release_folder: Path) -> MakeHuman:
    folder = release_folder / "anny" / "data"
    vertices, uvs, corners, groups, group = [], [], [], [], ""
    for line in (folder / "mpfb2" / "3dobjs" / "base.obj").read_text("utf-8").splitlines():
        match line.split():
            case ["v", *position]:
                vertices.append(position)
            case ["vt", *uv]:
                uvs.append(uv)
            case ["g", name]:
                group = name
            case ["f", *quad]:
                corners.append([corner.split("/")[:2] for corner in quad])
                groups.append(group)
    indices = np.array(corners, int) - 1
    return MakeHuman(
        folder,
        np.array(vertices, float) * METRES_PER_UNIT,
        indices[..., 0],
        np.array(uvs, float) * (1, -1) + (0, 1),
        indices[..., 1],
        np.array(groups),
    )
