"""Runs inside Blender: imports a GLB, and saves its vertices at given times and a render of the last.

blender --background --factory-startup --python in_blender.py -- HEAD.glb OUT.npy OUT.png SECONDS...
"""

import sys

import bpy
import numpy as np

np.bool = np.bool_  # Blender 3.4's importer uses a name that Debian's NumPy has dropped

glb, vertices_path, picture_path, *seconds = sys.argv[sys.argv.index("--") + 1 :]
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.import_scene.gltf(filepath=glb)
scene, head = bpy.context.scene, bpy.data.objects["head"]

frames = []
for time in seconds:
    frame, part = divmod(float(time) * scene.render.fps, 1)
    scene.frame_set(int(frame), subframe=part)
    posed = head.evaluated_get(bpy.context.evaluated_depsgraph_get())
    frames.append(np.array([posed.matrix_world @ vertex.co for vertex in posed.data.vertices]))
np.save(vertices_path, np.array(frames)[..., [0, 2, 1]] * (1, 1, -1))  # Blender's Z is up

low, high = frames[-1].min(axis=0), frames[-1].max(axis=0)
bpy.ops.object.camera_add(
    location=(low + high) / 2 - (0, 1.8 * (high - low).max(), 0), rotation=(np.pi / 2, 0, 0)
)
scene.camera = bpy.context.object
bpy.ops.object.light_add(type="SUN", rotation=(1.2, 0, 0.5))
bpy.context.object.data.energy = 4
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 16, False
scene.render.resolution_x = scene.render.resolution_y = 400
scene.render.filepath = picture_path
bpy.ops.render.render(write_still=True)
