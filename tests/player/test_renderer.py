import threading
import time

import moderngl
import numpy as np
import pytest

from facepack.performance import Part, Slot
from facepack_formats.errors import FormatError
from facepack_player import Orbit, PlayerError, Renderer
from tests.player import scenes
from tests.player.scenes import BLUE, GREEN, QUAD_FACES, QUAD_UVS, RED, front_camera, quad, read_counter


def picture(ctx, renderer, camera=scenes.COUNTER_CAMERA, size=scenes.COUNTER_SIZE, view=None):
    framebuffer = ctx.simple_framebuffer(size)
    framebuffer.use()
    framebuffer.clear()
    renderer.draw(*camera, view)
    assert ctx.error == "GL_NO_ERROR"
    return scenes.read_pixels(framebuffer)


def test_unlit_shows_every_texel_exactly_and_upright(ctx, make_head):
    noise = np.random.default_rng(0).integers(0, 256, (64, 62, 3), np.uint8)  # rows not a multiple of 4 bytes
    head = make_head([quad()], texture=noise, uvs=QUAD_UVS)
    corners = head.vertices(0)
    with Renderer(ctx, head) as renderer:
        drawn = picture(ctx, renderer, front_camera(*corners[0, :2], *corners[2, :2]), (62, 64))
    assert np.abs(drawn[..., :3].astype(int) - head.texture(0)).max() <= 2


def test_flat_areas_keep_their_srgb_values(ctx, make_head):
    head = make_head([quad()], texture=scenes.four_colours(), uvs=QUAD_UVS)
    with Renderer(ctx, head) as renderer:
        drawn = picture(ctx, renderer, front_camera(), (64, 64))
    assert np.array_equal(drawn[16::32, 16::32, :3], head.texture(0)[16::32, 16::32])
    assert np.abs(drawn[16, 48, :3] - np.array(GREEN)).max() < 6


def test_textures_repeat_outside_the_unit_square(ctx, make_head):
    head = make_head([quad()], texture=scenes.four_colours(), uvs=QUAD_UVS + np.float32([3, -2]))
    with Renderer(ctx, head) as renderer:
        drawn = picture(ctx, renderer, front_camera(), (64, 64))
    assert np.array_equal(drawn[16::32, 16::32, :3], head.texture(0)[16::32, 16::32])


def test_a_distant_texture_does_not_alias(ctx, make_head):
    stripes = np.zeros((256, 256, 3), np.uint8)
    stripes[:, np.arange(256) % 4 < 2] = 255
    with Renderer(ctx, make_head([quad()], texture=stripes, uvs=QUAD_UVS)) as renderer:
        drawn = picture(ctx, renderer, front_camera(), (23, 23))
    assert np.abs(drawn[..., :3] - 127.0).max() < 12


def test_only_a_head_without_a_texture_is_lit_by_default(ctx, make_head, counter):
    with Renderer(ctx, make_head([quad()])) as plain, Renderer(ctx, counter) as textured:
        assert (plain.default_view, textured.default_view) == ("lit", "unlit")
        assert (picture(ctx, plain, front_camera(), (8, 8), "unlit") == (*RED, 255)).all()


def test_each_part_has_its_own_slot_and_rig_parts_are_hidden(ctx, make_head):
    head = make_head(
        [np.vstack([quad(right=0), quad(z=0.05), quad(left=0)])],
        np.vstack([QUAD_FACES, QUAD_FACES + 4, QUAD_FACES + 8]),
        face_parts=[0, 0, 1, 1, 2, 2],
        parts=(Part("left", 2, "replay"), Part("teeth", 1, "rig"), Part("right", 0)),
        slots=(Slot("a", RED), Slot("b", GREEN), Slot("c", BLUE)),
    )
    with Renderer(ctx, head) as renderer:
        drawn = picture(ctx, renderer, front_camera(), (2, 1), "unlit")
    assert drawn[0, :, :3].tolist() == [list(BLUE), list(RED)]


def test_an_open_surface_is_lit_the_same_from_behind_and_in_a_mirror(ctx, make_head):
    def centre(view_from_world):
        return picture(ctx, renderer, (view_from_world, front.projection((9, 9))), (9, 9))[4, 4]

    front, behind = Orbit((0, 0, 0), 1), Orbit((0, 0, 0), 1, yaw_deg=180)
    with Renderer(ctx, make_head([quad()], texture=(200, 200, 200))) as renderer:
        expected = centre(front.view_from_world)
        assert expected[0] > 150
        assert np.allclose(centre(behind.view_from_world), expected, atol=1)
        assert np.allclose(centre(front.view_from_world @ np.diag([-1, 1, 1, 1])), expected, atol=1)


def test_wireframe_marks_edges_and_hides_those_behind(ctx, make_head):
    head = make_head(
        [np.vstack([quad(), quad(-0.07, 0.03, -0.03, 0.07, z=-0.05)])],
        np.vstack([QUAD_FACES, QUAD_FACES + 4]),
    )
    with Renderer(ctx, head) as renderer:
        drawn = picture(ctx, renderer, front_camera(), (100, 100), "wireframe")[..., 0]
    assert np.fliplr(drawn).diagonal().max() < 100
    assert drawn[5:45, 5:45].min() > 180


def test_geometry_and_texture_agree_after_seeks_and_loops(ctx, counter):
    with Renderer(ctx, counter) as renderer:
        for frame in [0, 1, 2, 71, 70, 69, 5, 93, 94, 95, 0, 1, 1, 40, 95, 17]:
            renderer.seek(frame)
            assert read_counter(picture(ctx, renderer)) == (frame, frame)


def test_they_also_agree_while_frames_are_dropped(ctx, counter):
    with Renderer(ctx, counter) as renderer:
        for frame in range(0, 700, 17):
            renderer.seek(frame % counter.frame_count, wait=False)
            assert read_counter(picture(ctx, renderer)) == (renderer.frame, renderer.frame)
        deadline = time.monotonic() + 10
        while renderer.frame != 50 and time.monotonic() < deadline:
            renderer.seek(50, wait=False)
            time.sleep(0.001)
        assert read_counter(picture(ctx, renderer)) == (50, 50)


def test_two_players_of_one_head_stay_independent(ctx, counter):
    with Renderer(ctx, counter) as early, Renderer(ctx, counter) as late:
        for frame in range(8):
            early.seek(frame)
            late.seek(frame + 77)
            counter.texture(40)
            assert read_counter(picture(ctx, early)) == (frame, frame)
            assert read_counter(picture(ctx, late)) == (frame + 77, frame + 77)


def test_the_apps_state_survives_and_does_not_affect_the_head(ctx, make_head):
    program = ctx.program(
        vertex_shader="""#version 330
        void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0.9, 1); }""",
        fragment_shader="""#version 330
        uniform sampler2D image; out vec4 color;
        void main() { color = texture(image, vec2(0.5)); }""",
    )
    ctx.texture((1, 1), 4, bytes([0, 0, 100, 255])).use(0)
    other, target = ctx.simple_framebuffer((4, 4)), ctx.simple_framebuffer((8, 4))
    other.use()
    target.clear()
    target.viewport = (4, 0, 4, 4)
    ctx.blend_func = moderngl.ONE, moderngl.ONE
    behind = (np.diag([-1, 1, -1, 1]), front_camera()[1])
    with Renderer(ctx, make_head([quad()])) as renderer, ctx.scope(target, ctx.BLEND | ctx.CULL_FACE):
        for _ in range(2):
            renderer.draw(*behind, "unlit")
        ctx.vertex_array(program, []).render(vertices=3)  # adds blue, though it is behind the head
    drawn = scenes.read_pixels(target)
    assert (drawn[:, :4] == 0).all()
    assert (drawn[:, 4:, :3] == np.add(RED, (0, 0, 100))).all()


def test_a_decoding_error_reaches_the_caller(ctx, counter, monkeypatch):
    def damaged(frame):
        if frame == 3:
            raise FormatError("damaged")
        return intact(frame)

    intact = counter.vertices
    monkeypatch.setattr(counter, "vertices", damaged)
    with Renderer(ctx, counter) as renderer:
        renderer.seek(2)
        with pytest.raises(FormatError, match="damaged"):
            renderer.seek(3)
        renderer.seek(4)
        assert read_counter(picture(ctx, renderer)) == (4, 4)


def test_bad_requests_are_named(ctx, counter):
    with Renderer(ctx, counter) as renderer:
        with pytest.raises(PlayerError, match="from 0 to 95"):
            renderer.seek(96)
        with pytest.raises(PlayerError, match="unlit, lit, wireframe"):
            renderer.draw(*front_camera(), "shiny")


def test_release_ends_the_decoding_thread(ctx, counter):
    before = set(threading.enumerate())
    renderer = Renderer(ctx, counter)
    started = set(threading.enumerate()) - before
    renderer.release()
    renderer.release()
    assert started
    assert not any(thread.is_alive() for thread in started)
    with pytest.raises(ValueError, match="released"):
        renderer.seek(1)
