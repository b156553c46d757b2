"""A glTF or GLB file's JSON, buffers, accessors and images (glTF 2.0, sections 3.6 and 4)."""

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from facepack.errors import SessionError
from facepack.session.folder import Folder
from facepack.session.text import decode_text, read_bytes
from facepack_formats import limits

GLTF_SUFFIXES = frozenset({".gltf", ".glb"})

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")


class GltfFile:
    """Its methods raise Python's own errors for JSON that breaks the specification."""

    def __init__(self, path: Path, folder: Folder) -> None:
        self.path, self._folder = path, folder
        self._buffers: dict[int, bytes] = {}
        data = read_bytes(path)
        if data[:4] == b"glTF":
            data, self._buffers[0] = _chunks(data)
        self.root: dict[str, Any] = json.loads(decode_text(data))
        if not str(self.root["asset"]["version"]).startswith("2"):
            raise SessionError(f"{path} is glTF {self.root['asset']['version']}. Export it as glTF 2.0.")

    def companions(self) -> set[Path]:
        """The files that it names."""
        uris = [item.get("uri", "") for kind in ("buffers", "images") for item in self.root.get(kind, [])]
        return {path for uri in uris if not uri.startswith("data:") and (path := self._find(uri))}

    def item(self, kind: str, index: int) -> dict[str, Any]:
        if not 0 <= index < len(self.root.get(kind, [])):
            raise ValueError(f"it has no item {index} in {kind}")
        return self.root[kind][index]

    def check_uncompressed(self) -> None:
        for name in _COMPRESSIONS:
            if name in self.root.get("extensionsRequired", []):
                raise SessionError(f"{self.path} is compressed with {name}. Export it without compression.")

    def accessor(self, index: int) -> np.ndarray:
        """Return (count, width). Normalised integers become floats."""
        accessor = self.item("accessors", index)
        kind, shape = (
            np.dtype(_TYPES[accessor["componentType"]]),
            (accessor["count"], _WIDTHS[accessor["type"]]),
        )
        if not 0 <= shape[0] <= 3 * limits.FACES:
            raise ValueError(f"accessor {index} claims {shape[0]:,} items")
        values = (
            self._array(accessor, kind, shape).copy() if "bufferView" in accessor else np.zeros(shape, kind)
        )
        if sparse := accessor.get("sparse"):
            places = self._array(
                sparse["indices"], _TYPES[sparse["indices"]["componentType"]], (sparse["count"], 1)
            )
            values[places[:, 0]] = self._array(sparse["values"], kind, (sparse["count"], shape[1]))
        if accessor.get("normalized") and kind.kind != "f":
            return np.maximum(values / np.iinfo(kind).max, -1)
        return values

    def image(self, index: int) -> bytes:
        image = self.item("images", index)
        return self._view(image["bufferView"]) if "bufferView" in image else self._fetch(image["uri"])

    def _array(self, place: dict[str, Any], kind: np.dtype | str, shape: tuple[int, int]) -> np.ndarray:
        size = np.dtype(kind).itemsize
        stride = self.item("bufferViews", place["bufferView"]).get("byteStride") or size * shape[1]
        data, start = self._view(place["bufferView"]), place.get("byteOffset", 0)
        if start < 0 or stride < 0 or start + stride * (shape[0] - 1) + size * shape[1] > len(data):
            raise ValueError("an accessor runs past the end of its data")
        return np.ndarray(shape, kind, data, start, (stride, size))

    def _view(self, index: int) -> bytes:
        view = self.item("bufferViews", index)
        buffer, start = view["buffer"], view.get("byteOffset", 0)
        if not self._buffers.get(buffer):
            self._buffers[buffer] = self._fetch(self.item("buffers", buffer)["uri"])
        return self._buffers[buffer][start : start + view["byteLength"]]

    def _fetch(self, uri: str) -> bytes:
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        if (path := self._find(uri)) is None:
            raise SessionError(
                f"{self.path} names {uri!r:.200}, which is not a file here. Copy it into {self.path.parent}, "
                "or export one .glb."
            )
        return read_bytes(path)

    def _find(self, uri: str) -> Path | None:
        return self._folder.find(unquote(uri), self.path) or self._folder.find(uri, self.path)


def _chunks(data: bytes) -> tuple[bytes, bytes]:
    """Return a GLB's JSON and its binary chunk."""
    length, json_length = struct.unpack_from("<II", data, 8)
    if length > len(data):
        raise ValueError("it is cut short")
    return data[20 : 20 + json_length], data[28 + json_length : length]
