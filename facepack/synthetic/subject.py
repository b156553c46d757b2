"""What the renderer needs to know about a person. Metres, +Y up, and at rest the face looks along +Z."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from facepack.geometry.rigid import Rigid
from facepack.synthetic.drawing.mipmaps import Mipmaps, build_mipmaps


@dataclass(frozen=True)
class Material:
    texture: np.ndarray  # (H, W, 4) uint8: sRGB, then the share of `specular` that a texel gets
    specular: float = 0.0
    shininess: float = 20.0
    translucency: float = 0.0  # at 1, shadows turn as red as they do on skin

    @classmethod
    def plain(
        cls,
        colour: tuple[int, int, int],
        specular: float = 0.0,
        shininess: float = 20.0,
        translucency: float = 0.0,
    ) -> "Material":
        return cls(np.array([[[*colour, 255]]], np.uint8), specular, shininess, translucency)


class Patch(NamedTuple):
    """Faces of one material."""

    faces: np.ndarray  # (F, 3) counter-clockwise
    material: Material
    uvs: np.ndarray | None = None  # (F, 3, 2) with v down; a plain material needs none


@dataclass(frozen=True)
class Surface:
    faces: np.ndarray  # (F, 3)
    uvs: np.ndarray  # (F, 3, 2) float32
    face_materials: np.ndarray  # (F,)
    materials: tuple[Material, ...]

    @classmethod
    def of(cls, patches: list[Patch]) -> "Surface":
        """Join patches that index the same vertices. Patch i becomes material i."""
        uvs = [np.zeros((len(each.faces), 3, 2)) if each.uvs is None else each.uvs for each in patches]
        return cls(
            np.concatenate([each.faces for each in patches]).astype(np.int64),
            np.concatenate(uvs).astype(np.float32),
            np.repeat(np.arange(len(patches)), [len(each.faces) for each in patches]),
            tuple(each.material for each in patches),
        )

    @cached_property
    def mipmaps(self) -> Mipmaps:
        return build_mipmaps([material.texture for material in self.materials])

    @cached_property
    def translucency(self) -> np.ndarray:
        """Per vertex, up to the last one that a face uses."""
        per_face = np.array([material.translucency for material in self.materials])[self.face_materials]
        per_vertex = np.zeros(self.faces.max() + 1)
        np.maximum.at(per_vertex, self.faces, per_face[:, None])
        return per_vertex


class Strands(NamedTuple):
    """Hairs, drawn in order over the surface."""

    points: np.ndarray  # (S, K, 3) from root to tip
    colours: np.ndarray  # (S, K, 3) sRGB from 0 to 255
    lit_like: np.ndarray  # (S, K) the vertex whose light each point takes
    width_m: float
    sheen: float = 0.0


class Subject(Protocol):
    """Its methods are called from several threads at once."""

    @property
    def surface(self) -> Surface: ...

    @property
    def head_box(self) -> np.ndarray:
        """(2, 3): the lowest and highest corner of the resting head, from chin to crown."""

    def pose(self, time: float) -> Rigid:
        """Return world_from_head."""

    def vertices(self, time: float) -> np.ndarray:
        """Return (V, 3) in the world, pose included."""

    def openness(self, time: float, vertices: np.ndarray) -> np.ndarray:
        """Return (V,): the share of the surrounding light that reaches each of that time's vertices."""

    def strands(self, time: float, vertices: np.ndarray) -> list[Strands]:
        """Return the hairs that grow from that time's vertices, in the world."""
