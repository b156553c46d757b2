import numpy as np
import pytest

from facepack_player import Offscreen, Orbit
from tests.player import scenes

pytestmark = pytest.mark.usefixtures("needs_opengl")


def test_edges_are_antialiased_in_straight_alpha_without_a_dark_fringe(make_head):
    orbit = Orbit((0, 0, 0), 1, yaw_deg=30, pitch_deg=25)
    with Offscreen(make_head([scenes.quad()], texture=scenes.YELLOW), (101, 77)) as offscreen:
        picture = offscreen.draw(0, orbit.view_from_world, orbit.projection((101, 77)), "unlit")
    alpha = picture[..., 3]
    assert picture.shape == (77, 101, 4)
    assert (alpha[0, 0], alpha[38, 50]) == (0, 255)
    assert ((alpha > 0) & (alpha < 255)).sum() > 60
    assert np.abs(picture[alpha > 0, :3] - np.array(scenes.YELLOW)).max() <= 4


def test_a_background_is_opaque(make_head):
    with Offscreen(make_head([scenes.quad(right=0)]), (4, 1), background=(1, 2, 3)) as offscreen:
        picture = offscreen.draw(0, *scenes.front_camera(), "unlit")
    assert picture[0, [0, 3]].tolist() == [[*scenes.RED, 255], [1, 2, 3, 255]]


def test_several_can_be_used_in_turn(counter):
    with Offscreen(counter, scenes.COUNTER_SIZE) as first:
        with Offscreen(counter, scenes.COUNTER_SIZE) as second:
            assert scenes.read_counter(first.draw(9, *scenes.COUNTER_CAMERA)) == (9, 9)
            assert scenes.read_counter(second.draw(80, *scenes.COUNTER_CAMERA)) == (80, 80)
        assert scenes.read_counter(first.draw(10, *scenes.COUNTER_CAMERA)) == (10, 10)
