"""Small meshes, and writers for them that share no code with the readers."""

import struct

import numpy as np
from PIL import Image

from facepack.options import ReadOptions
from facepack.progress import Progress
from facepack.session import open_session
from facepack.work import Work

# A lopsided, head-sized square in millimetres.
SQUARE = np.array([[10, 20, 5], [160, 20, 0], [160, 180, 30], [10, 170, 0]], float)
SQUARE_UVS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
QUAD = [[0, 1, 2, 3]]
COLOURS = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], [51, 102, 153]])


def mask(side=15):
    """Return a bulging grid of a face's size in millimetres, which looks along +Z, and its triangles."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, side)] * 2))
    vertices = np.stack([70 * np.sin(1.2 * x), 95 * y, 60 * np.cos(1.2 * x) * np.cos(0.7 * y)], axis=1)
    corner = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    return vertices, np.vstack([corner + np.array([0, 1, side + 1]), corner + np.array([0, side + 1, side])])


def numbers(row):
    return " ".join(f"{value:.8g}" for value in row)


def obj_text(vertices=SQUARE, faces=QUAD, uvs=None, colours=None, head=""):
    rows = vertices if colours is None else np.hstack([vertices, np.asarray(colours) / 255])
    lines = [head] * bool(head) + [f"v {numbers(row)}" for row in rows]
    lines += [] if uvs is None else [f"vt {numbers(uv)}" for uv in uvs]
    corner = "{0}" if uvs is None else "{0}/{0}"
    lines += ["f " + " ".join(corner.format(index + 1) for index in face) for face in faces]
    return "\n".join(lines) + "\n"


def ply_bytes(
    vertices=SQUARE, faces=QUAD, form="binary_little_endian", extra=(), texcoords=None, comments=()
):
    """`extra` holds a type, a name and values for each further vertex property."""
    codes = {"float": "f", "double": "d", "uchar": "B", "ushort": "H"}
    columns = [*zip(["float"] * 3, "xyz", np.transpose(vertices), strict=True), *extra]
    header = ["ply", f"format {form} 1.0", *(f"comment {comment}" for comment in comments)]
    header += [f"element vertex {len(vertices)}", *(f"property {kind} {name}" for kind, name, _ in columns)]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices"]
    header += [] if texcoords is None else ["property list uchar float texcoord"]
    layout = "".join(codes[kind] for kind, _, _ in columns)
    rows = [(layout, row) for row in zip(*(values for _, _, values in columns), strict=True)]
    for index, face in enumerate(faces):
        rows.append((f"B{len(face)}i", [len(face), *face]))
        if texcoords is not None:
            rows.append((f"B{len(texcoords[index])}f", [len(texcoords[index]), *texcoords[index]]))
    if form == "ascii":
        body = "".join(numbers(row) + "\n" for _, row in rows).encode()
    else:
        body = b"".join(struct.pack((">" if "big" in form else "<") + layout, *row) for layout, row in rows)
    return "\n".join([*header, "end_header", ""]).encode() + body


def colour_columns(colours=COLOURS, kind="uchar", prefix=""):
    return [(kind, prefix + name, colours[:, index]) for index, name in enumerate(["red", "green", "blue"])]


def flat_image(value, size=(8, 8)):
    return np.full((size[1], size[0], 3), value, np.uint8)


def write(folder, files):
    """Write text, bytes and images under their names, and return the folder."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, np.ndarray):
            Image.fromarray(content).save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


class Heard(Progress):
    def __init__(self):
        self.notes = self.warnings = ""

    def note(self, message):
        self.notes += message + "\n"

    def warn(self, message):
        self.warnings += message + "\n"


def reconstruct(path, heard=None, **options):
    return open_session(path).reconstruct(ReadOptions(**options), Work(2, heard or Heard()))


def sample(image, uvs):
    """Return the texel under each UV."""
    height, width = image.shape[:2]
    columns, rows = np.clip(uvs * (width, height), 0, (width - 1, height - 1)).astype(int).T
    return image[rows, columns].astype(int)
