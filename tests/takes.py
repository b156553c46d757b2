"""Small takes with a known truth."""

import wave
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from facepack.pack import pack
from facepack.performance import Part, Performance, Rig, RigVertices, Slot, Topology, VertexArray
from facepack_formats import load

GREY = (Slot("grey", (128, 128, 128)),)


def take(frames, faces, fps=30, **changes):
    faces = np.asarray(faces)
    topology = Topology(frames.shape[1], faces, np.zeros(len(faces), int))
    times, source = np.arange(len(frames)) / fps, VertexArray(frames.astype(np.float32))
    return replace(
        Performance(topology, (Part("all", 0),), GREY, times, len(frames) / fps, source), **changes
    )


def grid(side):
    """Points from 0 to 1, and their triangles."""
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2), axis=2).reshape(-1, 2)
    a = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    return points, np.stack([a, a + 1, a + side + 1, a, a + side + 1, a + side], axis=1).reshape(-1, 3)


def ripples(frames=20, side=12):
    """A dome 150 mm across with waves running over it, and its triangles."""
    points, faces = grid(side)
    x, y = points.T
    time = np.arange(frames)[:, None] / 30
    z = 0.04 * np.sin(np.pi * x) * np.sin(np.pi * y) + 0.004 * np.sin(7 * x - 9 * time) * np.cos(
        4 * y + 5 * time
    )
    return np.stack(np.broadcast_arrays(0.15 * x, 0.15 * y, z), axis=2).astype(np.float32), faces


def textured(content, frames=20, side=12, **changes):
    plain = take(*ripples(frames, side), slots=(Slot("skin", content),), **changes)
    return replace(plain, topology=replace(plain.topology, uvs=grid(side)[0], uv_faces=plain.topology.faces))


def rigged(frames=20, side=12):
    """A turning dome with three bumps for blend shapes and a twin, and a tooth that only the rig shows."""
    points, faces = grid(side)
    tooth = [[0.05, 0.05, 0.06], [0.1, 0.05, 0.06], [0.075, 0.1, 0.06]]
    neutral = np.concatenate([ripples(1, side)[0][0], [[0, 0, 0]], tooth]).astype(np.float32)
    count = side * side
    offsets = np.zeros((3, count + 4, 3), np.float32)
    for shape, centre in enumerate([(0.5, 0.2), (0.75, 0.7), (0.25, 0.7)]):
        bump = (1 - ((points - centre) ** 2).sum(axis=1) / 0.09).clip(0) ** 2
        offsets[shape, :count] = np.outer(bump, (0.002 * shape, -0.012, 0.006))
    offsets[0, -3:, 1] = -0.02
    neutral[count], offsets[:, count], faces[0, 1] = neutral[1], offsets[:, 1], count
    faces = np.concatenate([faces, [count + np.arange(1, 4)]])
    uvs = np.concatenate([points, points[1:2], np.zeros((3, 2))])

    time = np.arange(frames)[:, None] / frames
    weights, poses = np.sin(time * [3, 5, 8]) ** 2, np.tile(np.eye(4), (frames, 1, 1))
    poses[:, :3, :3] = Rotation.from_rotvec(0.1 + time * [0.1, 0.5, 0]).as_matrix()
    poses[:, :3, 3] = [0.1, 0.2, -0.5] + 0.03 * time
    rig = Rig(neutral, offsets)
    return take(
        RigVertices(rig, weights, poses).read(0, frames),
        faces,
        topology=Topology(count + 4, faces, (np.arange(len(faces)) == len(faces) - 1) * 1, uvs, faces),
        parts=(Part("skin", 0), Part("tooth", 1, "rig")),
        slots=(
            Slot("skin", Counter(), still=np.full((20, 30, 3), (200, 40, 40), np.uint8)),
            Slot("tooth", (250, 250, 240)),
        ),
        blend_shapes=("jawOpen", "eyeBlinkLeft", "eyeBlinkRight"),
        weights=weights,
        rig=rig,
        poses=poses,
    )


@dataclass(frozen=True)
class Counter:
    """Colour ramps, with the frame number in binary along the top."""

    size: tuple = (64, 48)
    grain: float = 0

    def read(self, start, stop):
        width, height = self.size
        x, y = np.meshgrid(np.linspace(0, 1, width), np.linspace(0, 1, height))
        for frame in range(start, stop):
            image = np.stack([40 + 180 * x, 60 + 140 * y, 128 + 80 * np.sin(3 * x + frame / 9)], axis=2)
            image += np.random.default_rng(frame).normal(0, self.grain, (height, width, 1))
            image[:8] = 255 * (frame >> (x[0] * 7.999).astype(int) & 1)[:, None]
            yield image.clip(0, 255).astype(np.uint8)

    def frame_of(self, image):
        columns = ((np.arange(8) + 0.5) * self.size[0] / 8).astype(int)
        return int((image[3, columns, 1] > 128) @ (1 << np.arange(8)))


def write_wav(path, samples, rate):
    with wave.open(str(path), "wb") as file:
        file.setparams((1 if samples.ndim == 1 else samples.shape[1], 2, rate, 0, "NONE", ""))
        file.writeframes((samples * 32767).astype("<i2").tobytes())
    return path


def packed(performance, folder, options=None, work=None):
    pack(performance, folder / "head.fpk", options, work)
    return load(folder / "head.fpk")


def distances_mm(head, frames):
    decoded = np.array([head.vertices(frame) for frame in range(head.frame_count)], float)
    return np.linalg.norm(decoded - frames.astype(np.float32), axis=2) * 1000


def triangles(faces):
    """In any order and from any corner, but keeping their winding."""
    return sorted(min((a, b, c), (b, c, a), (c, a, b)) for a, b, c in np.asarray(faces).tolist())
