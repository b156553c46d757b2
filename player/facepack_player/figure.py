"""A mesh and its textures in OpenGL: the replay's or the rig's."""

from collections.abc import Mapping
from contextlib import ExitStack

import moderngl
import numpy as np

from facepack_player.batching import FaceSubmitter
from facepack_player.errors import PlayerError
from facepack_player.mesh import RenderMesh
from facepack_player.shaders import compile_view
from facepack_player.state import enabled_only
from facepack_player.texture import SlotTexture
from facepack_player.views import VIEWS, View


class Figure:
    def __init__(self, ctx: moderngl.Context, mesh: RenderMesh) -> None:
        self._ctx, self.mesh = ctx, mesh
        self._arrays: dict[View, moderngl.VertexArray] = {}
        self._submitter = FaceSubmitter(ctx)
        self._centre = np.array([0.0, 0, 0, 1])
        with ExitStack() as self._resources:
            self._positions = self._buffer(np.zeros((len(mesh.sources), 3), np.float32), dynamic=True)
            self._normals = self._buffer(np.zeros((len(mesh.sources), 3), np.float32), dynamic=True)
            self._uvs = self._buffer(mesh.uvs)
            self._faces = self._buffer(mesh.faces)
            self._textures: dict[int, SlotTexture] = {}
            for batch in mesh.batches:
                self._textures[batch.slot] = SlotTexture(ctx, batch.texture_size)
                self._resources.callback(self._textures[batch.slot].release)
            self._resources = self._resources.pop_all()

    def move(self, positions: np.ndarray, normals: np.ndarray) -> None:
        self._positions.write(positions)
        self._normals.write(normals)
        self._centre = np.append(positions[::64].mean(axis=0), 1)

    def paint(self, images: Mapping[int, np.ndarray]) -> None:
        for slot, image in images.items():
            self._textures[slot].write(image)

    def draw(self, view_from_world: np.ndarray, projection: np.ndarray, view: View) -> None:
        view_from_world = np.asarray(view_from_world, np.float64)
        clip_from_world = np.asarray(projection, np.float64) @ view_from_world
        array = self._array(view)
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
            for batch in self.mesh.batches:
                self._textures[batch.slot].use(unit, batch.texels_per_metre * metres_per_pixel)
                self._submitter.draw(array, batch.first_face, batch.face_count)

    def release(self) -> None:
        self._resources.close()

    def _buffer(self, data: np.ndarray, dynamic: bool = False) -> moderngl.Buffer:
        buffer = self._ctx.buffer(np.ascontiguousarray(data), dynamic=dynamic)
        self._resources.callback(buffer.release)
        return buffer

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
