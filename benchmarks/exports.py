"""The Spacetime capture in each export format, and its GLB in Blender."""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.needs import Missing
from benchmarks.spacetime import build_spacetime
from benchmarks.tables import Table, figure
from facepack.export.write import export_head
from facepack_formats import load
from facepack_player.mesh import RenderMesh

_CASES = [
    ("head.glb", {}),
    ("head.glb", {"error_mm": 0.1}),
    ("head.glb", {"shapes": 16}),
    ("head.usdc", {}),
    ("frames", {"meshes": "obj"}),
    ("frames", {"meshes": "ply"}),
]


def formats(scratch: Path) -> Table:
    return measure_formats(build_spacetime(scratch)[0], scratch)


def blender(scratch: Path) -> Table:
    return measure_blender(build_spacetime(scratch)[0], scratch)


def measure_formats(head: Path, scratch: Path) -> Table:
    rows, folder = [], scratch / "exports"
    for name, options in _CASES:
        start = time.process_time()
        found = export_head(head, folder / name, **options).fidelity.get("performance")
        seconds = time.process_time() - start
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        shutil.rmtree(folder)
        shapes = [""] * 3
        if found:
            errors = "; ".join(f"{value:.3f}" for value in vars(found.error).values())
            shapes = [str(found.shapes), errors, f"{found.normal_degrees:.2f}"]
        label = " ".join([name, *(f"{key}={value}" for key, value in options.items())])
        rows.append([label, f"{size / 1e6:,.1f}", f"{seconds:.0f}", *shapes])
    return Table(rows, ("export", "MB", "processor s", "targets", "RMS; 99th; worst mm", "normals, degrees"))


def measure_blender(path: Path, scratch: Path) -> Table:
    """Leaves a render in blender.png."""
    if not shutil.which("blender"):
        raise Missing("this needs Blender; install it")
    glb, saved = scratch / "blender.glb", scratch / "blender.npy"
    expected = export_head(path, glb).fidelity["performance"].error
    with load(path) as head:
        frames = np.linspace(0, head.clips[0].frames - 1, 24).astype(int)
        truth = np.array([head.vertices(frame)[RenderMesh(head).sources] for frame in frames])
        script = ["--python-exit-code", "1", "--python", Path(__file__).with_name("in_blender.py")]
        arguments = [glb, saved, scratch / "blender.png", *head.times[frames]]
    command = ["blender", "--background", "--factory-startup", *script, "--", *arguments]
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    found = np.load(saved)
    # Blender may renumber vertices, so each is paired once, by its whole path through the frames.
    paths, true_paths = (np.hstack(list(each)) for each in (found, truth))
    distances_mm = 1000 * np.linalg.norm(found - truth[:, KDTree(true_paths).query(paths)[1]], axis=2)
    return Table(
        [
            figure("Blender to the head, RMS over 24 frames", np.sqrt((distances_mm**2).mean()), "mm", 3),
            figure("the worst vertex", distances_mm.max(), "mm", 3),
            figure("the export's own RMS, over all frames", expected.rms_mm, "mm", 3),
            figure("the export's own worst vertex", expected.max_mm, "mm", 3),
        ]
    )
