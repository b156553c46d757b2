"""Draws a head inside any moderngl context."""

from contextlib import ExitStack
from typing import Self

import moderngl
import numpy as np

from facepack_formats import Head
from facepack_player.batching import FaceSubmitter
from facepack_player.errors import PlayerError
from facepack_player.frames import Frame, FrameDecoder
from facepack_player.mesh import RenderMesh
from facepack_player.read_ahead import ReadAhead
from facepack_player.shaders import compile_view
from facepack_player.state import enabled_only
from facepack_player.texture import SlotTexture
from facepack_player.views import VIEWS, View

_READ_AHEAD_FRAMES = 12
_READ_AHEAD_BYTES = 128 << 20


def check_frame(head: Head, frame: int) -> None:
    if not 0 <= frame < head.frame_count:
        raise PlayerError(f"{head.path} has no frame {frame}. Give one from 0 to {head.frame_count - 1}.")


class Renderer:
    """One playing instance of a head. Use it on the thread where `ctx` is current.

    It starts at frame 0. Several renderers may share a head and a context, each at its own frame.
    """

    def __init__(self, ctx: moderngl.Context, head: Head) -> None:
        self._ctx = ctx
        self._head = head
        self._mesh = mesh = RenderMesh(head)
        coloured = all(head.slots[batch.slot].kind == "color" for batch in mesh.batches)
        self.default_view: View = "lit" if coloured else "unlit"
        self._arrays: dict[View, moderngl.VertexArray] = {}
        self._submitter = FaceSubmitter(ctx)

        with ExitStack() as self._resources:
            self._positions = self._buffer(np.zeros((len(mesh.sources), 3), np.float32), dynamic=True)
            self._normals = self._buffer(np.zeros((len(mesh.sources), 3), np.float32), dynamic=True)
            self._uvs = self._buffer(mesh.uvs)
            self._faces = self._buffer(mesh.faces)
            self._textures = {batch.slot: self._texture(batch.slot) for batch in mesh.batches}

            decoder = FrameDecoder(head, mesh)
            depth = min(_READ_AHEAD_FRAMES, max(2, _READ_AHEAD_BYTES // decoder.frame_bytes))
            self._frames = ReadAhead(decoder.decode, head.frame_count, depth)
            self._resources.callback(self._frames.close)
            self._index = -1
            self.seek(0)
            self._resources = self._resources.pop_all()

    @property
    def frame(self) -> int:
        """The frame that `draw` shows."""
        return self._index

    def seek(self, frame: int, wait: bool = True) -> None:
        """Make `frame` the one that `draw` shows, and start decoding those after it.

        A real-time loop passes `wait=False` before each draw: it never blocks, and keeps an earlier frame
        while this one is not ready.
        """
        check_frame(self._head, frame)
        decoded = self._frames.get(frame, wait)
        if decoded is not None and self.frame not in (frame, decoded.index):
            self._upload(decoded)

    def draw(self, view_from_world: np.ndarray, projection: np.ndarray, view: View | None = None) -> None:
        """Draw into the bound framebuffer and viewport, against its depth buffer, without clearing.

        The matrices are 4 x 4, act on column vectors, and follow OpenGL: the camera looks along -Z.
        """
        view_from_world = np.asarray(view_from_world, np.float64)
        clip_from_world = np.asarray(projection, np.float64) @ view_from_world
        array = self._array(view or self.default_view)
        unit = self._ctx.default_texture_unit  # moderngl's own scratch unit, so the app's bindings survive
        uniforms = {
            "clip_from_world": tuple(clip_from_world.T.flat),
            "view_from_world_normal": tuple(np.linalg.pinv(view_from_world[:3, :3]).flat),
            "mirrored": bool(np.linalg.det(clip_from_world) > 0) != (self._ctx.front_face == "cw"),
            "image": unit,
        }
        for name, value in uniforms.items():
            if array.program.get(name, None) is not None:
                array.program[name] = value
        metres_per_pixel = self._metres_per_pixel(clip_from_world)
        with enabled_only(self._ctx, moderngl.DEPTH_TEST):  # no culling: an open mask has an inside
            for batch in self._mesh.batches:
                self._textures[batch.slot].use(unit, batch.texels_per_metre * metres_per_pixel)
                self._submitter.draw(array, batch.first_face, batch.face_count)

    def release(self) -> None:
        """Stop decoding and free what was made in the context. The head stays open."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def _upload(self, decoded: Frame) -> None:
        self._positions.write(decoded.positions)
        self._normals.write(decoded.normals)
        for slot, image in decoded.images.items():
            self._textures[slot].write(image)
        self._index = decoded.index
        self._centre = np.append(decoded.positions[::64].mean(axis=0), 1)

    def _buffer(self, data: np.ndarray, dynamic: bool = False) -> moderngl.Buffer:
        buffer = self._ctx.buffer(np.ascontiguousarray(data), dynamic=dynamic)
        self._resources.callback(buffer.release)
        return buffer

    def _texture(self, slot: int) -> SlotTexture:
        described = self._head.slots[slot]
        texture = SlotTexture(self._ctx, (described.width, described.height))
        self._resources.callback(texture.release)
        if described.kind != "video":
            texture.write(self._head.texture(0, slot))
        return texture

    def _array(self, view: View) -> moderngl.VertexArray:
        if view not in VIEWS:
            raise PlayerError(f"There is no view called {view!r}. Give one of {', '.join(VIEWS)}.")
        if view not in self._arrays:
            program = compile_view(self._ctx, view)
            self._resources.callback(program.release)
            inputs = [
                (self._positions, "3f", "position"),
                (self._normals, "3f", "normal"),
                (self._uvs, "2f", "uv"),
            ]
            used = [binding for binding in inputs if program.get(binding[2], None) is not None]
            self._arrays[view] = self._ctx.vertex_array(program, used, self._faces)
            self._resources.callback(self._arrays[view].release)
        return self._arrays[view]

    def _metres_per_pixel(self, clip_from_world: np.ndarray) -> float:
        depth = abs(clip_from_world[3] @ self._centre)
        pixels_per_metre = np.linalg.norm(clip_from_world[1, :3]) * self._ctx.viewport[3] / 2
        return float(depth / max(float(pixels_per_metre), 1e-12))
