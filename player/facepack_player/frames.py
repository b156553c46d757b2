"""Decodes everything that changes from frame to frame, ready to upload."""

from dataclasses import dataclass

import numpy as np

from facepack_formats import Head
from facepack_player.mesh import RenderMesh


@dataclass(frozen=True)
class Frame:
    """Geometry and textures travel together, so that they cannot come from different frames."""

    index: int
    positions: np.ndarray
    normals: np.ndarray
    images: dict[int, np.ndarray]  # by video slot


class FrameDecoder:
    """For one thread. It has video decoders of its own, so other users of the head do not move them."""

    def __init__(self, head: Head, mesh: RenderMesh) -> None:
        self._head = head
        self._mesh = mesh
        videos = [batch.slot for batch in mesh.batches if head.slots[batch.slot].kind == "video"]
        self._readers = {slot: head.texture_reader(slot) for slot in videos}
        texels = sum(head.slots[slot].width * head.slots[slot].height for slot in videos)
        self.frame_bytes = 3 * texels + 24 * len(mesh.sources)

    def decode(self, index: int) -> Frame:
        vertices = self._head.vertices(index)
        images = {slot: np.ascontiguousarray(reader.read(index)) for slot, reader in self._readers.items()}
        return Frame(index, self._mesh.positions(vertices), self._mesh.normals(vertices), images)
