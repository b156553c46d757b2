import numpy as np
from scipy.sparse.csgraph import dijkstra

from facepack import Animator
from facepack.animate.paths import shortest_path
from tests.animate import faces


def test_it_finds_what_another_dijkstra_finds():
    points = np.random.default_rng(0).normal(size=(80, 3)).cumsum(axis=0)
    following = np.minimum(np.arange(80) + 1, 79)
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    costs = squares[following] + 0.5 * squares + 0.08**2 * squares[70, 3]
    path = shortest_path(points, following, 70, 3)
    assert np.isclose(costs[path[:-1], path[1:]].sum(), dijkstra(costs, indices=70)[3])


def test_in_betweens_keep_the_order_that_the_person_moves_in(tmp_path):
    """The brows always rise before the jaw drops, where a straight blend would do both at once."""
    rise = np.linspace(0, 2, 41)
    amounts = np.column_stack([rise.clip(0, 1), (rise - 1).clip(0), 0 * rise])
    animator = Animator(faces.write(tmp_path / "order.fpk", faces.performance(amounts)))
    path = animator.path(animator.frame(0), animator.frame(40))
    way = np.array([faces.amounts_of(path.face(progress).vertices) for progress in np.linspace(0, 1, 41)])
    assert np.allclose(way[[0, -1]], amounts[[0, -1]], atol=0.02)
    assert way[way[:, 0] < 0.8, 1].max() < 0.05
    assert np.abs(np.diff(way, axis=0)).max() < 0.1
    assert np.allclose(faces.blush_at(animator.texture(path.face(0.5)), 0), way[20], atol=0.06)

    apart = animator.path(animator.frame(0), animator.frame(40), ["upper", "lower"]).face(0.5)
    assert np.allclose(faces.amounts_of(apart.vertices)[:2], 0.5, atol=0.15)


def test_a_face_that_was_never_captured_is_met_without_a_jolt(dome):
    animator = Animator(dome)
    start = animator.frame(0)
    end = animator.solve(
        {faces.LEFT_CORNER: faces.REST[faces.LEFT_CORNER] + 0.006, faces.JAW: faces.REST[faces.JAW] - 0.01},
        start,
    )
    path = animator.path(start, end)
    assert np.abs(path.face(0.999).vertices - end.vertices).max() < 1e-4
    assert np.abs(path.face(0.001).vertices - start.vertices).max() < 1e-4
