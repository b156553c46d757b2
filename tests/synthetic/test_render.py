from dataclasses import dataclass

import numpy as np
import pytest

from facepack.geometry.camera import Camera
from facepack.geometry.rigid import Rigid
from facepack.synthetic.drawing.lighting import Lamp, Lighting
from facepack.synthetic.drawing.shadows import ambient_openness
from facepack.synthetic.render import render
from facepack.synthetic.subject import Material, Patch, Strands, Surface

CAMERA = Camera.look_at((0, 0, 1), (0, 0, 0), 64, 64, 200)
DARK = Lamp((0, 0, 1), (0, 0, 0))
EVEN = Lighting(DARK, DARK, DARK, (1, 1, 1))
SQUARE = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], float)
FACES = np.array([(0, 1, 2), (0, 2, 3)])
GREY = Material.plain((200, 200, 200))


@dataclass
class Scene:
    points: np.ndarray
    surface: Surface
    hairs: tuple = ()
    head_box = np.zeros((2, 3))

    def pose(self, time):
        return Rigid(np.eye(3), np.zeros(3))

    def vertices(self, time):
        return self.points

    def openness(self, time, vertices):
        return np.ones(len(vertices))

    def strands(self, time, vertices):
        return list(self.hairs)


def card(half_m, material=GREY, hairs=()):
    uvs = (SQUARE[:, :2] * (0.5, -0.5) + 0.5)[FACES]
    return Scene(half_m * SQUARE, Surface.of([Patch(FACES, material, uvs)]), hairs)


def test_a_card_has_its_known_area_depth_and_colour():
    picture = render(card(0.05125), CAMERA, background=(0, 100, 0), lighting=EVEN)
    assert picture.coverage.sum() == pytest.approx(20.5**2, abs=1)
    assert picture.depth[32, 32] == pytest.approx(1)
    assert picture.rgb[32, 32].tolist() == [200, 200, 200]
    assert picture.rgb[32, 42].tolist() == [50, 125, 50]  # a quarter of this pixel is card
    assert (picture.face[0, 0], picture.face[38, 38], picture.face[26, 26]) == (-1, 0, 1)
    assert picture.mask(np.array([True, True])).sum() == 400


def test_nothing_is_drawn_from_behind_or_looking_away():
    for position, target in (((0, 0, -1), (0, 0, 0)), ((0, 0, 1), (0, 0, 2))):
        assert not render(card(0.05), Camera.look_at(position, target, 32, 32, 200)).coverage.any()


def test_a_texture_is_upright_and_its_fine_detail_averages_out():
    texture = np.zeros((256, 256, 4), np.uint8)
    texture[..., 0] = 200 * (np.indices((256, 256)).sum(axis=0) % 2)
    texture[:128, :128, 1] = 255
    rgb = render(card(0.0537, Material(texture)), CAMERA, lighting=EVEN).rgb
    assert np.abs(rgb[24:40, 24:40, 0].astype(int) - 100).max() <= 1
    assert [rgb[26, 26, 1], rgb[26, 38, 1], rgb[38, 26, 1]] == [255, 0, 0]


@pytest.mark.parametrize(("z", "seen"), [(0.01, True), (-0.01, False)])
def test_a_hair_shows_only_in_front_of_the_surface(z, seen):
    points = np.array([[(-0.1, 0.001, z), (0.1, 0.001, z)]])
    hair = Strands(points, np.zeros(points.shape), np.zeros((1, 2), int), width_m=0.005)
    picture = render(card(0.05, hairs=(hair,)), CAMERA, lighting=EVEN)
    assert (picture.rgb[30:34, 28].min() < 120) == seen
    assert picture.coverage[:, 14].sum() == pytest.approx(1, abs=0.05)


def test_a_roof_hides_its_form_factor_of_the_sky():
    vertices = np.concatenate([0.001 * SQUARE, 0.05 * SQUARE + (0, 0, 0.05)])
    faces = np.concatenate([FACES, FACES + 4])
    openness = ambient_openness(vertices, faces, np.zeros(3))
    assert openness[:4] == pytest.approx(1 - 0.554, abs=0.07)  # a square as far away as it is half wide
    assert openness[4:] == pytest.approx(1, abs=0.02)
