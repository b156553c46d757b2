"""formats/c/facepack.h through ctypes."""

import ctypes
from ctypes import POINTER, byref, c_char_p, c_double, c_float, c_int, c_int32, c_size_t, c_uint32, c_void_p

import numpy as np

OK, DAMAGED, NEWER, NO_MEMORY, NOT_ARRIVED, BAD_ARGUMENT = range(6)
CODECS = [None, "jpeg", "png", "h264", "mpeg4", "vp9", "av1"]
SHOWN = [None, "replay", "rig", "both"]


def record(*groups):
    fields = [(name, kind) for kind, names in groups for name in names.split()]
    return type("Record", (ctypes.Structure,), {"_fields_": fields})


NAME = c_char_p, "name"
Allocate, Release = ctypes.CFUNCTYPE(c_void_p, c_void_p, c_size_t), ctypes.CFUNCTYPE(None, c_void_p, c_void_p)
Allocator = record((Allocate, "allocate"), (Release, "release"), (c_void_p, "user"))
Part = record(NAME, (c_uint32, "slot first count"), (c_int, "shown"))
Picture = record((c_int, "codec"), (c_uint32, "width height"))
Slot = record(NAME, (Picture, "video still"), (ctypes.c_uint8 * 3, "color"))
Clip = record(NAME, (c_uint32, "first count"), (c_int32, "camera"), (c_uint32, "source_start"))
Camera = record(NAME, (c_uint32, "width height"), (c_double, "fx fy cx cy"), (c_double * 12, "pose"))
Segment = record((c_uint32, "first count first_sound sounds"), (c_size_t, "end"))
Info = record(
    (c_uint32, "vertex_count triangle_count frame_count"),
    (POINTER(c_uint32), "indices"),
    (POINTER(c_double), "times"),
    (c_double * 6, "bounds"),
    (c_double, "rms_mm p99_mm max_mm"),
    (c_uint32, "part_count slot_count clip_count camera_count segment_count"),
    (POINTER(Part), "parts"),
    (POINTER(Slot), "slots"),
    (POINTER(Clip), "clips"),
    (POINTER(Camera), "cameras"),
    (POINTER(Segment), "segments"),
    (c_uint32, "shape_count region_count jump_count"),
    (POINTER(c_char_p), "shape_names region_names"),
    (c_int, "has_uvs has_rig"),
    (c_uint32, "sound_channels sound_pre_skip"),
)
Uvs = record((c_uint32, "count"), (POINTER(c_float), "coordinates"), (POINTER(c_uint32), "indices vertices"))
Packet = record((c_void_p, "data"), (c_size_t, "size"), (c_uint32, "number"))
Jump = record((c_uint32, "source target fade settle landing"), (c_float, "cost"), (c_int, "rough"))
Blend = record((c_uint32, "start end"), (c_float, "share"))


class CError(Exception):
    def __init__(self, status, cause):
        super().__init__(cause.decode())
        self.status = status


class Memory:
    """An allocator that knows what it has lent, and refuses one request."""

    def __init__(self, refused=None):
        self.lent, self.requests, self._refused = {}, 0, refused
        self.allocator = Allocator(Allocate(self._allocate), Release(self._release), None)

    def _allocate(self, _, size):
        self.requests += 1
        if self.requests == self._refused:
            return None
        block = np.full(size, 0xA5, np.uint8)
        self.lent[block.ctypes.data] = block
        return block.ctypes.data

    def _release(self, _, address):
        self.lent.pop(address).fill(0x5A)


class CHead:
    def __init__(self, library, data, arrived=None, memory=None):
        self.library, self.memory, self._data = library, memory or Memory(), data
        self.handle, cause = c_void_p(), c_char_p()
        library.fpk_get_info.restype, library.fpk_cause.restype = POINTER(Info), c_char_p
        opener, size = (
            (library.fpk_open, len(data)) if arrived is None else (library.fpk_open_partial, arrived)
        )
        if status := opener(
            data, c_size_t(size), byref(self.memory.allocator), byref(self.handle), byref(cause)
        ):
            raise CError(status, cause.value)
        self.info = library.fpk_get_info(self.handle).contents

    def close(self):
        self.library.fpk_close(self.handle)

    def get(self, name, *arguments):
        if status := getattr(self.library, f"fpk_get_{name}")(self.handle, *arguments):
            raise CError(status, self.library.fpk_cause(self.handle))

    def floats(self, name, shape, *arguments, after=()):
        values = np.full(shape, np.nan, np.float32)
        self.get(name, *arguments, values.ctypes, *after)
        return values

    def points(self, name, *arguments, after=()):
        return self.floats(name, (self.info.vertex_count, 3), *arguments, after=after)

    def listed(self, name):
        return getattr(self.info, f"{name}s")[: getattr(self.info, f"{name}_count")]

    def packets(self, name, count, *arguments):
        packets = (Packet * count)()
        self.get(name, *arguments, packets)
        return [(packet.number, ctypes.string_at(packet.data, packet.size)) for packet in packets]

    def uvs(self):
        self.get("uvs", byref(uvs := Uvs()))
        indices = uvs.indices[: 3 * self.info.triangle_count]
        return np.reshape(uvs.coordinates[: 2 * uvs.count], (-1, 2)), indices, uvs.vertices[: uvs.count]

    def jumps(self):
        self.get("jumps", byref(jumps := POINTER(Jump)()))
        return jumps[: self.info.jump_count]

    def jump_step(self, jump, step):
        blend = Blend()
        return self.points("jump_step", jump, step, after=[byref(blend)]), blend
