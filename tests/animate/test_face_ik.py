import numpy as np
import pytest

from facepack import Animator, Ray, SettingError, UnknownNameError
from facepack_player.orbit import Orbit
from tests.animate import faces
from tests.animate.faces import BROW, JAW, LEFT_CORNER, RIGHT_CORNER


@pytest.fixture(scope="module")
def animator(dome):
    return Animator(dome)


def error_mm(face, truth):
    return 1000 * np.linalg.norm(face.vertices - truth, axis=1).max()


def test_a_few_points_give_a_face_that_was_left_out(dome):
    amounts, wanted = faces.acting(400), np.array([0.7, 0.3, 0.6])
    examples = np.flatnonzero(np.linalg.norm(amounts - wanted, axis=1) > 0.3)
    truth, points = (
        faces.shapes(wanted),
        [BROW, faces.vertex_at(-0.032, 0.048), JAW, LEFT_CORNER, RIGHT_CORNER],
    )
    assert (
        error_mm(Animator(dome, examples).solve(dict(zip(points, truth[points], strict=True))), truth) < 0.8
    )


def test_one_corner_makes_a_whole_smile_and_a_pin_makes_half(animator):
    base, smile = animator.frame(0), faces.shapes(np.array([0, 0, 0.9]))
    whole = animator.solve({LEFT_CORNER: smile[LEFT_CORNER]}, base)
    assert np.linalg.norm(whole.vertices[RIGHT_CORNER] - smile[RIGHT_CORNER]) < 0.001

    half = animator.solve({LEFT_CORNER: smile[LEFT_CORNER], RIGHT_CORNER: base.vertices[RIGHT_CORNER]}, base)
    left, right = (faces.bump(x, -0.032, 0.015) > 0.4 for x in (0.032, -0.032))
    assert np.abs(half.vertices - smile)[left].max() < 0.001
    assert np.abs(half.vertices - faces.REST)[right].max() < 0.0005
    texture = animator.texture(half)
    assert faces.blush_at(texture, LEFT_CORNER)[2] > 0.6 > 0.1 > faces.blush_at(texture, RIGHT_CORNER)[2]


def test_points_that_stay_leave_the_base_as_it_is(animator):
    base = animator.frame(77)
    same = animator.solve({point: base.vertices[point] for point in (BROW, JAW)}, base)
    assert error_mm(same, base.vertices) < 1e-3
    assert list(same.textures) == [77]


def test_a_move_that_the_capture_never_made_is_met_and_stays_local(animator):
    base, nose = animator.frame(0), faces.vertex_at(0, 0)
    face = animator.solve({nose: base.vertices[nose] + (0.01, 0, 0)}, base)
    moves = np.linalg.norm(face.vertices - base.vertices, axis=1)
    assert moves[nose] == pytest.approx(0.01, abs=1e-5)
    assert moves[np.hypot(faces.X, faces.Y) > 0.045].max() < 0.001


def test_a_pixel_is_met_under_perspective_and_the_capture_gives_the_depth(animator):
    orbit, size = Orbit((0, 0, 0), 0.4, yaw_deg=15, field_of_view_deg=40), (800, 600)
    clip_from_head = orbit.projection(size) @ orbit.view_from_world

    def pixel(point):
        clip = clip_from_head @ np.append(point, 1)
        return (clip[:2] / clip[3] * (1, -1) + 1) / 2 * size

    truth = faces.shapes(np.array([0, 0, 0.8]))[LEFT_CORNER]
    face = animator.solve(
        {LEFT_CORNER: Ray.through_pixel(pixel(truth), size, clip_from_head)}, animator.frame(0)
    )
    assert pixel(face.vertices[LEFT_CORNER]) == pytest.approx(pixel(truth), abs=0.01)
    assert np.linalg.norm(face.vertices[LEFT_CORNER] - truth) < 0.0005


def test_textures_come_from_a_few_keys(animator):
    used = set()
    for truth in faces.shapes(faces.acting(400)[::4]):
        used |= animator.solve({point: truth[point] for point in (BROW, JAW, LEFT_CORNER)}).textures.keys()
    assert 8 < len(used) <= 24


def test_what_cannot_be_a_constraint_is_named(animator):
    with pytest.raises(UnknownNameError, match="'left_mouth_corner'"):
        animator.solve({"mouth_corner_left": (0, 0, 0)})
    with pytest.raises(SettingError, match="no vertex 441"):
        animator.solve({441: (0, 0, 0)})
    for target in ((0, 0), (0, np.nan, 0), Ray(np.ones(3), np.zeros(3))):
        with pytest.raises(SettingError, match="point 7"):
            animator.solve({7: target})
