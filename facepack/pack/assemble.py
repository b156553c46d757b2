"""A performance becomes a file: its streams go into blocks in time order, behind the JSON that lists them."""

import dataclasses
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from facepack.errors import SessionError
from facepack.geometry.camera import Camera
from facepack.options import PackOptions
from facepack.pack.audio import OpusTrack, encode_audio
from facepack.pack.geometry import GeometryPacker
from facepack.pack.rig import encode_rig
from facepack.pack.segments import clips_of, plan_segments
from facepack.pack.surface import Surface
from facepack.pack.textures import TexturePacker
from facepack.performance import Clip, Performance
from facepack.work import Work
from facepack_formats import limits, load
from facepack_formats.container import BlockSpool, write_container
from facepack_formats.output import replacing
from facepack_formats.streams import join_sized, join_streams
from facepack_formats.times import encode_times
from facepack_formats.weights import encode_weights


def pack(
    performance: Performance,
    path: str | os.PathLike[str],
    options: PackOptions | None = None,
    work: Work | None = None,
) -> None:
    _check_limits(performance)
    with replacing(Path(path)) as partial, tempfile.TemporaryFile(dir=partial.parent) as scratch:
        spool = BlockSpool(scratch)
        extension, blocks = _encode(performance, options or PackOptions(), work or Work(), spool)
        with partial.open("wb") as file:
            write_container(file, extension, spool, blocks)
        if performance.extras:
            with load(partial) as head:
                extras = [make(head) for make in performance.extras]
            for extra in extras:
                extension.update(extra.keys)
                blocks[0].append(spool.add(join_streams(extra.streams)))
            with partial.open("wb") as file:
                write_container(file, extension, spool, blocks)
        load(partial).close()


def _check_limits(performance: Performance) -> None:
    for name, count, limit in (
        ("vertices", performance.topology.vertex_count, limits.VERTICES),
        ("triangles", len(performance.topology.faces), limits.FACES),
        ("frames", performance.frame_count, limits.FRAMES),
        ("parts", len(performance.parts), limits.PARTS),
        ("textures", len(performance.slots), limits.PARTS),
    ):
        if not 1 <= count <= limit:
            raise SessionError(
                f"The take has {count:,} {name}, and a file holds 1 to {limit:,}.\nReduce or split it."
            )
    vertex_count, shape_count = performance.topology.vertex_count, len(performance.blend_shapes)
    if performance.rig is not None and shape_count > (most := limits.most_rig_shapes(vertex_count)):
        raise SessionError(
            f"The rig has {shape_count:,} blend shapes, and a file holds {most:,} for {vertex_count:,} "
            "vertices.\nRemove some, or add --no-rig."
        )


def _encode(
    performance: Performance, options: PackOptions, work: Work, spool: BlockSpool
) -> tuple[dict[str, Any], list[list[int]]]:
    ranges = plan_segments(performance)
    times, timescale = encode_times(performance.times, performance.duration)
    audio = encode_audio(performance.sounds, performance.duration) if performance.sounds else None
    surface = Surface(performance.topology)
    textures = TexturePacker(performance, ranges, options, work)
    geometry = GeometryPacker(performance, surface, options, work)

    weights = performance.weights
    if weights is None:
        weights = np.zeros((performance.frame_count, len(performance.blend_shapes)))

    blocks: list[list[int]] = [[]]
    spans: list[dict[str, Any]] = []
    segments: list[dict[str, int]] = []
    for span in geometry.spans(ranges):
        listed: list[dict[str, int]] = []
        spans.append({"block": len(blocks), "components": span.components, "segments": listed})
        blocks.append([spool.add(join_streams(span.streams))])
        for streams in span.segments:
            start, stop = ranges[len(segments)]
            listed.append({"block": len(blocks), "frames": stop - start})
            segments.append(listed[-1])
            if performance.blend_shapes:
                streams["wght", 0] = encode_weights(weights[start:stop])
            blocks.append([spool.add(join_streams(streams))])
    for segment, streams in zip(segments, textures.video_streams(), strict=True):
        blocks[segment["block"]].append(spool.add(join_streams(streams)))
    if audio:
        for segment, packets in zip(segments, _share_packets(audio, performance, ranges), strict=True):
            segment["packets"] = len(packets)
            blocks[segment["block"]].append(spool.add(join_streams({("OPUS", 0): join_sized(packets)})))

    uvs = surface.uv_streams(geometry.mesh, textures.longest_side)
    static = {("TIME", 0): times, **geometry.shape_streams, **uvs, **textures.still_streams}
    rig_error = None
    if performance.rig is not None:
        static["shap", 0], rig_error = encode_rig(performance.rig, geometry.mesh, options)
    elements = performance.topology.vertex_count + len(performance.topology.faces)
    if (lacking := -(-elements // limits.MESH_PER_BYTE) - sum(map(len, static.values()))) > 0:
        static["fill", 0] = bytes(lacking)
    blocks[0].append(spool.add(join_streams(static)))
    measured = geometry.meter.result()
    optional = {
        "audio": audio and {"channels": audio.channels, "preSkip": audio.pre_skip},
        "source": performance.source,
        "cameras": [_describe_camera(*named) for named in performance.cameras.items()],
        "blendShapes": list(performance.blend_shapes),
        "rig": rig_error and {"rmsMm": rig_error.rms_mm, "maxMm": rig_error.max_mm},
    }
    extension = {
        "vertices": int(performance.topology.vertex_count),
        "timescale": timescale,
        "origin": geometry.mesh.origin.tolist(),
        "steps": dataclasses.asdict(geometry.mesh.steps),
        "bounds": geometry.bounds.tolist(),
        "parts": [
            {**dataclasses.asdict(performance.parts[part]), "faces": int(size)}
            for part, size in zip(surface.used_parts, surface.part_sizes, strict=True)
        ],
        "slots": textures.descriptions,
        "clips": [*map(_describe_clip, clips_of(performance))],
        "error": {
            "rmsMm": measured.rms_mm,
            "p99Mm": measured.p99_mm,
            "maxMm": measured.max_mm,
            "allowedRmsMm": float(options.error_mm),
            "allowedMaxMm": float(options.worst_mm),
        },
        **{key: value for key, value in optional.items() if value},
        "spans": spans,
    }
    return extension, blocks


def _describe_clip(clip: Clip) -> dict[str, Any]:
    filmed = {} if clip.camera is None else {"camera": clip.camera, "sourceStart": clip.source_start}
    return {"name": clip.name, "start": clip.start, "frames": clip.frames, **filmed}


def _describe_camera(name: str, camera: Camera) -> dict[str, Any]:
    lens = {key: float(getattr(camera, key)) for key in ("fx", "fy", "cx", "cy")}
    pose = camera.camera_from_world[:3].ravel().round(9).tolist()
    return {"name": name, "width": camera.width, "height": camera.height, **lens, "cameraFromWorld": pose}


def _share_packets(
    audio: OpusTrack, performance: Performance, ranges: list[tuple[int, int]]
) -> list[list[bytes]]:
    """Each segment brings the sound up to its own end."""
    cuts = [
        0,
        *(audio.packets_before(performance.times[stop]) for _, stop in ranges[:-1]),
        len(audio.packets),
    ]
    return [audio.packets[cuts[index] : cuts[index + 1]] for index in range(len(ranges))]
