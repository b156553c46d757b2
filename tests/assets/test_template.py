import numpy as np
import pytest

from facepack.assets import landmarks
from facepack.assets.arkit import ARKIT_NAMES
from facepack.assets.binding import portrait_camera
from facepack.assets.crop import Crop
from facepack.assets.landmark_network import settle_landmarks
from facepack.assets.openings import gaps
from facepack.assets.portrait import Look, paint_portrait
from facepack.geometry.mesh import boundary_loops, edges, half_edges

MIRROR = (-1, 1, 1)


@pytest.fixture(scope="module")
def people(template):
    coefficients = np.random.default_rng(0).normal(size=(100, len(template.identities)))
    return np.array([template.shape(each) for each in coefficients])


def test_the_skin_is_a_disc_with_three_holes_that_the_loops_close(template):
    skin = template.skin_faces
    assert len(np.unique(skin)) - len(edges(skin)) + len(skin) == 1 - 3
    assert skin.max() + 1 == len(np.unique(skin))
    loops = [template.neck_loop, template.mouth.loop, template.left_eye.rim.loop, template.right_eye.rim.loop]
    assert sorted(map(sorted, boundary_loops(skin))) == sorted(map(sorted, loops))
    fans = [[loop[0], loop[i], loop[i + 1]] for loop in loops for i in range(1, len(loop) - 1)]
    directed = set(map(tuple, half_edges(np.vstack([skin, fans])).tolist()))
    assert directed == {(end, start) for start, end in directed}


def test_the_regions_divide_the_skin(template):
    regions = np.concatenate([template.face_groups[name] for name in ("face", "ears", "scalp", "neck")])
    assert sorted(regions) == sorted(template.face_groups["skin"])


def test_shapes_and_landmarks_are_symmetric(template):
    np.testing.assert_allclose(template.vertices[template.mirror] * MIRROR, template.vertices, atol=1e-9)
    np.testing.assert_allclose(
        template.identities[:, template.mirror] * MIRROR, template.identities, atol=1e-5
    )
    points, twins = template.landmarks.points(template.vertices), template.landmarks.mirror
    np.testing.assert_allclose(points[twins] * MIRROR, points, atol=2e-4)
    np.testing.assert_array_equal(twins[landmarks.RIGHT_EYE_REGION], landmarks.LEFT_EYE_REGION)
    np.testing.assert_array_equal(twins[landmarks.OVAL[1:]], landmarks.OVAL[:0:-1])


def test_random_people_measure_like_adults(template, people):
    """Round figures from anthropometric surveys: mean and standard deviation in millimetres."""
    scalp = people[:, template.vertex_groups["scalp"], 0]
    for metres, mean, sigma in (
        (2 * people[:, template.left_eye.ball, 0].mean(axis=1), 63, 3.5),
        (2 * people[:, template.left_eye.rim.upper[-1], 0], 89, 4.5),
        (2 * people[:, template.mouth.upper[-1], 0], 50, 4),
        (np.ptp(scalp, axis=1), 152, 6.5),
    ):
        assert 1000 * metres.mean() == pytest.approx(mean, rel=0.06)
        assert 1000 * metres.std() == pytest.approx(sigma, rel=0.4)


def test_random_people_have_shut_lips_and_lids_that_rest_on_their_eyes(template, people):
    assert np.abs(gaps(template, template.mouth, people)[0]).max() < 0.0005
    for person in people:
        centre, radius = template.left_eye.sphere(person)
        lift = np.linalg.norm(person[template.left_eye.rim.loop] - centre, axis=1) - radius
        assert -0.001 < np.median(lift) < 0.002


def test_expressions_do_what_their_names_say(template):
    def moved(name, group):
        return template.expressions[ARKIT_NAMES.index(name), template.vertex_groups[group]].mean(axis=0)

    assert template.expressions.shape == (52, *template.vertices.shape)
    assert moved("jawOpen", "lower_teeth")[1] < -0.01
    assert not moved("jawOpen", "upper_teeth").any()
    assert moved("jawLeft", "lower_teeth")[0] > 0.002
    assert moved("tongueOut", "tongue")[2] > 0.005
    wink = template.shape(expression={"eyeBlinkLeft": 1})
    assert np.abs(gaps(template, template.left_eye.rim, wink)[0]).max() < 0.0003
    assert gaps(template, template.right_eye.rim, wink)[0].max() > 0.007


def test_the_shape_names_are_those_of_a_recorded_take(data):
    header = (data / "weights" / "alex_rom_3.csv").read_text().split("\n", 1)[0]
    assert header.lower().split(",")[2:54] == [name.lower() for name in ARKIT_NAMES]


def test_rim_landmarks_lie_in_order_on_their_own_rims(template):
    matrix = template.landmarks.matrix(len(template.vertices))
    for indices, chain in (
        (landmarks.UPPER_LIP_INNER, template.mouth.upper),
        (landmarks.LOWER_LIP_INNER, template.mouth.lower),
        (landmarks.LEFT_UPPER_LID, template.left_eye.rim.upper),
        (landmarks.RIGHT_LOWER_LID, template.right_eye.rim.lower),
    ):
        np.testing.assert_allclose(matrix[indices][:, chain].sum(axis=1), 1)
        assert (np.diff(matrix[indices] @ template.vertices[:, 0]) > 0).all()


@pytest.mark.parametrize(
    "expression", [{"jawOpen": 0.5}, {"mouthSmileLeft": 0.8}, {"eyeBlinkLeft": 1, "eyeBlinkRight": 1}]
)
def test_the_binding_holds_on_a_face_that_it_was_not_made_from(template, expression):
    vertices = template.shape(np.random.default_rng(1).normal(size=20) * 0.7, expression)
    camera = portrait_camera(-15, 5, 300)  # a pixel is a millimetre
    picture = paint_portrait(template, vertices, camera, Look(skin=(205, 160, 130)))
    seen = settle_landmarks(picture, Crop(150, 150, 270)).points[:468, :2]
    misses = np.linalg.norm(camera.project(template.landmarks.points(vertices))[:, :2] - seen, axis=1)
    assert np.median(misses) < 2
    assert misses[landmarks.LIPS_INNER].mean() < 2.5
