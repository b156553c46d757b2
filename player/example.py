"""A head inside an app's own window and moderngl context: python example.py head.fpk"""

import sys

import glfw
import moderngl

from facepack_formats import load
from facepack_player import Renderer, frame_head

glfw.init()
glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, 3)
glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, 3)
glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
glfw.window_hint(glfw.RESIZABLE, False)
window = glfw.create_window(640, 480, "My app", None, None)
glfw.make_context_current(window)
glfw.swap_interval(1)
ctx = moderngl.create_context()

with load(sys.argv[1]) as head, Renderer(ctx, head) as renderer:
    camera = frame_head(head, ctx.screen.size)
    while not glfw.window_should_close(window) and not glfw.get_key(window, glfw.KEY_ESCAPE):
        renderer.seek(head.frame_at(glfw.get_time() % head.duration), wait=False)
        ctx.clear(0.2, 0.3, 0.4)  # the app draws its own scene, before or after the head
        renderer.draw(camera.view_from_world, camera.projection(ctx.screen.size))
        glfw.swap_buffers(window)
        glfw.poll_events()
glfw.terminate()
