import numpy as np
import pytest

from facepack.geometry.camera import Camera
from facepack.performance import Part, Slot
from facepack.report.draw import draw_head
from facepack_formats import load
from tests.player import scenes
from tests.player.scenes import BLUE, GREEN, RED, YELLOW


def drawn(folder, position, frames, **extras):
    """From one metre away, a pixel is 2 mm."""
    with load(scenes.write(folder / "head.fpk", frames, **extras)) as head:
        return draw_head(head, 0, Camera.look_at(position, (0, 0, 0), 160, 120, 500))


@pytest.mark.parametrize(
    ("z", "colours"), [(1, [RED, GREEN, BLUE, YELLOW]), (-1, [GREEN, RED, YELLOW, BLUE])]
)
def test_both_sides_of_a_card_show_its_texture_and_a_soft_edge(tmp_path, z, colours):
    card = scenes.quad(left=-0.101, right=0.101)
    picture = drawn(tmp_path, (0, 0, z), [card], texture=scenes.four_colours(), uvs=scenes.QUAD_UVS)
    assert picture[35::50, 55::50, :3][:2, :2].reshape(4, 3) == pytest.approx(np.array(colours), abs=6)
    assert scenes.extent(picture[..., 3] == 255) == (30, 10, 130, 110)
    assert picture[30, [28, 29, 130, 131], 3] == pytest.approx([0, 128, 128, 0], abs=33)


def test_a_texture_is_foreshortened(tmp_path):
    """The middle of a card lies on the camera's axis, wherever its near and far sides fall."""
    picture = drawn(
        tmp_path, (0.3, 0, 0.3), [scenes.quad()], texture=scenes.four_colours(), uvs=scenes.QUAD_UVS
    )
    assert picture[30, [77, 82], :3] == pytest.approx(np.array([RED, GREEN]), abs=30)


def test_a_fine_texture_does_not_alias(tmp_path):
    checks = (np.indices((1024, 1024)).sum(axis=0) % 2 * 255).astype(np.uint8)
    picture = drawn(
        tmp_path, (0, 0, 1), [scenes.quad()], texture=np.dstack([checks] * 3), uvs=scenes.QUAD_UVS
    )
    assert np.abs(picture[15:105, 35:125, :3] - 127.5).max() < 6


def test_parts_of_the_rig_are_left_out(tmp_path):
    picture = drawn(
        tmp_path,
        (0, 0, 1),
        [np.vstack([scenes.quad(), scenes.quad(z=0.05)])],
        faces=np.vstack([scenes.QUAD_FACES, scenes.QUAD_FACES + 4]),
        face_parts=[0, 0, 1, 1],
        parts=(Part("skin", 0, "replay"), Part("teeth", 1, "rig")),
        slots=(Slot("skin", RED), Slot("teeth", GREEN)),
    )
    assert picture[60, 80, :3] / picture[60, 80, 0] * RED[0] == pytest.approx(RED, abs=2)
