import numpy as np
import pytest

from facepack.performance import Part, Rig, Slot
from facepack_formats import FacepackError
from facepack_player import Offscreen, PlayerError, Renderer
from facepack_player.app import draw_scene
from facepack_player.clock import Clock
from facepack_player.controls import Controls
from facepack_player.layout import Layout
from facepack_player.overlay import Overlay
from facepack_player.transport import Transport
from tests.player import scenes
from tests.player.scenes import BLUE, QUAD_FACES, QUAD_UVS, RED, YELLOW, quad

GREY = (90, 90, 90)
SPARE = 40


@pytest.fixture
def card(make_head):
    """Three cards side by side: one for both, one for the replay and one for the rig. `lift` raises all."""
    neutral = np.vstack([quad(left, -0.1, left + 0.06, 0) for left in (-0.1, -0.03, 0.04)])
    offsets = np.zeros((1 + SPARE, 12, 3))
    offsets[0, :, 1] = 0.1
    weights = np.zeros((3, 1 + SPARE))
    weights[:, 0] = 0, 0.25, 0.5
    return make_head(
        neutral + np.tensordot(weights, offsets, 1),
        np.vstack([QUAD_FACES + 4 * index for index in range(3)]),
        uvs=np.tile(QUAD_UVS, (3, 1)),
        face_parts=[0, 0, 1, 1, 2, 2],
        parts=(Part("skin", 0), Part("sheet", 1, "replay"), Part("teeth", 2, "rig")),
        slots=(
            Slot("skin", scenes.BitStripes(), still=np.full((8, 8, 3), BLUE, np.uint8)),
            Slot("sheet", GREY),
            Slot("teeth", YELLOW),
        ),
        blend_shapes=("lift", *(f"spare{index}" for index in range(SPARE))),
        weights=weights,
        rig=Rig(neutral, offsets),
    )


def test_the_rig_shows_its_own_parts_and_the_still_until_the_next_seek(needs_opengl, card):
    camera = scenes.front_camera()
    with Offscreen(card, (200, 200), (0, 0, 0)) as offscreen:
        replay = offscreen.draw(0, *camera)
        live = offscreen.draw(0, *camera, weights={"lift": 0.5})
        assert np.array_equal(offscreen.draw(0, *camera), replay)
    np.testing.assert_allclose(replay[125, [30, 100, 170], :3], [RED, GREY, (0, 0, 0)], atol=8)
    np.testing.assert_allclose(live[125, [30, 100, 170], :3], [BLUE, (0, 0, 0), YELLOW], atol=3)
    assert scenes.extent(live[..., 2] > 150) == pytest.approx((0, 50, 60, 150), abs=1)


def test_a_wrong_name_or_a_head_without_a_rig_gets_a_message(ctx, card, counter):
    with Renderer(ctx, card) as renderer, pytest.raises(FacepackError, match="nearest names are 'lift'"):
        renderer.set_weights({"Lifts": 1})
    with Renderer(ctx, counter) as renderer, pytest.raises(PlayerError, match=r"counter\.fpk has no rig"):
        renderer.set_weights({})


def test_the_window_follows_the_take_but_for_the_weights_that_are_held(ctx, card):
    layout = Layout((900, 480))
    controls = Controls(Transport(card, Clock(card.duration, lambda: 0.0)), layout, "unlit")
    for key in ("d", "b", "end"):
        controls.key(key)
    sliders = controls.sliders
    assert sliders.weights(2)[0] == 0.5
    for key in "ddsd":
        controls.key(key, held=True)
    assert sliders.weights(0)[:3] == pytest.approx([0.7, 0.1, 0])

    for key in "ww":
        controls.key(key)
    assert sliders.listed(layout.slider_rows)[-1] == sliders.picked == SPARE
    track, orbit = layout.slider(2), controls.orbit
    controls.move(track.left + 0.25 * track.width, track.top + 5)
    controls.scroll(100)
    controls.press()
    assert sliders.weights(0)[2] == 0.25
    controls.move(9999, 0)
    controls.release()
    assert (sliders.weights(0)[2], controls.orbit) == (1, orbit)

    with Renderer(ctx, card) as renderer:
        ctx.simple_framebuffer(layout.pixels).use()
        draw_scene(ctx, renderer, Overlay(ctx), controls)
        assert renderer.live
    controls.key("z")
    assert not sliders.weights(2).any()
    controls.key("x")
    assert sliders.weights(2)[0] == 0.5
    controls.key("b")
    assert controls.sliders is None
