import numpy as np
import pytest

from facepack_player import Renderer, theme
from facepack_player.app import draw_scene
from facepack_player.clock import Clock
from facepack_player.controls import Controls
from facepack_player.layout import Layout
from facepack_player.overlay import Overlay
from facepack_player.transport import Transport
from tests.player import scenes


@pytest.fixture
def controls(counter):
    return Controls(Transport(counter, Clock(counter.duration, lambda: 0.0)), Layout((640, 480)), "unlit")


def test_stepping_visits_every_frame_and_wraps_only_when_looping(controls):
    visited = []
    for _ in range(97):
        controls.key("right", held=True)
        visited.append(controls.transport.frame())
    assert visited == [*range(1, 96), 0, 1]
    for key in ("l", "left", "left"):
        controls.key(key)
    assert controls.transport.frame() == 0


def test_changing_clip_keeps_playing_and_lands_on_its_first_frame(controls):
    controls.key("space")
    controls.key("space", held=True)
    visited = []
    for key in ("down", "down", "down", "up", "up"):
        controls.key(key)
        visited.append(controls.transport.frame())
    assert visited == [30, 70, 0, 70, 30]
    assert controls.transport.clock.playing


def test_scrubbing_holds_playback_and_stays_inside_the_take(controls):
    transport, timeline = controls.transport, controls.layout.timeline
    controls.key("space")
    controls.move(timeline.left + timeline.width * 0.255, timeline.top)
    controls.press()
    assert (transport.frame(), transport.clock.playing) == (24, False)
    controls.move(9999, 0)
    assert transport.frame() == 95
    controls.move(-9999, 0)
    controls.release()
    assert (transport.frame(), transport.clock.playing) == (0, True)


def test_resizing_frames_the_head_again_unless_the_user_moved_the_camera(controls):
    wide = controls.orbit
    controls.resize(Layout((100, 480)))
    assert controls.orbit.distance_m > 1.5 * wide.distance_m
    controls.scroll(2)
    chosen = controls.orbit
    controls.resize(Layout((640, 480)))
    assert controls.orbit == chosen


def test_a_high_dpi_screen_shows_the_same_picture_with_twice_the_pixels(ctx, counter, controls):
    pictures = []
    with Renderer(ctx, counter) as renderer:
        overlay = Overlay(ctx)
        controls.transport.go_to(48)
        for scale in (1, 2):
            controls.resize(Layout((640 * scale, 480 * scale), scale))
            framebuffer = ctx.simple_framebuffer(controls.layout.pixels)
            framebuffer.use()
            draw_scene(ctx, renderer, overlay, controls)
            pictures.append(scenes.read_pixels(framebuffer))
    ordinary, fine = pictures
    assert (fine[..., 3] == 255).all()
    played = [scenes.extent((picture == theme.ACCENT).all(axis=-1)) for picture in pictures]
    assert played[1] == pytest.approx(2 * np.array(played[0]), abs=2)
    assert np.abs(fine.reshape(480, 2, 640, 2, 4).mean(axis=(1, 3)) - ordinary).mean() < 2
