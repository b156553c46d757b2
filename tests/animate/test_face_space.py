import numpy as np
import pytest

from facepack.animate.face_space import face_space
from facepack_formats.whole_take import span_frames, unposed_vertices
from tests.animate import faces


def test_distances_are_rms_distances_across_spans(sittings):
    assert len(span_frames(sittings)) == 3
    space = face_space(sittings)
    for first, second in ((5, 60), (30, 200), (130, 350)):
        gap = unposed_vertices(sittings, first) - unposed_vertices(sittings, second)
        rms = np.sqrt((gap**2).sum(axis=1).mean())
        assert np.linalg.norm(space.points[first] - space.points[second]) == pytest.approx(rms, abs=2e-5)


def test_a_region_is_blind_to_the_rest_of_the_face(dome):
    space, brows = face_space(dome), faces.acting(400)[:, 0]
    points = space.points @ space.metric((faces.Y > 0.01) * 1.0)
    assert abs(np.corrcoef(points[:, 0], brows)[0, 1]) > 0.999
    assert points[:, 1:].std(axis=0).max() < 0.03 * points[:, 0].std()
