from dataclasses import replace

import numpy as np
import pytest

from facepack.options import PackOptions
from facepack.performance import Extra, Part, Rig, VertexArray
from facepack_formats import FacepackError, FormatError
from facepack_formats.info import describe
from facepack_formats.streams import required
from tests.takes import packed, rigged, take


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    return packed(rigged(), tmp_path_factory.mktemp("rig"))


@pytest.mark.parametrize("options", [PackOptions(), PackOptions(0.01), PackOptions(1, 0.05)])
def test_each_shape_is_within_the_bounds_where_it_moves(tmp_path, options):
    given = rigged(side=30)
    head = packed(given, tmp_path, options)
    for found, true in zip(
        [head.rig.neutral, *head.rig.offsets], [given.rig.neutral, *given.rig.offsets], strict=True
    ):
        misses = np.linalg.norm(found - true, axis=1) * 1000
        moved = np.linalg.norm(true, axis=1) * 1000 > options.error_mm
        assert np.sqrt(np.mean(misses[moved] ** 2)) <= options.error_mm * 1.001
        assert misses.max() <= describe(head)["rig"]["max_mm"] + 1e-4 <= options.worst_mm


def test_the_rig_at_a_frames_weights_and_pose_lands_on_the_replay(head):
    given = rigged()
    for frame in (0, 7, 19):
        np.testing.assert_allclose(head.pose(frame), given.poses[frame], atol=3e-4)
        live = head.rig.vertices(head.weights(frame), head.pose(frame))
        np.testing.assert_allclose(live, given.vertices.read(frame, frame + 1)[0], atol=6e-4)
        np.testing.assert_allclose(live[:-3], head.vertices(frame)[:-3], atol=8e-4)


def test_weights_go_by_name_and_a_wrong_name_gets_the_nearest(head):
    expected = head.rig.neutral + 0.5 * head.rig.offsets[1]
    np.testing.assert_allclose(head.rig.vertices({"eyeBlinkLeft": 0.5}), expected, atol=1e-7)
    with pytest.raises(FacepackError, match=r"head\.fpk has no blend shape called 'jawopen'.\n.*'jawOpen'"):
        head.rig.vertices({"jawopen": 1})
    for wrong in ([1, 2], {"jawOpen": np.nan}):
        with pytest.raises(FacepackError, match="finite weight"):
            head.rig.vertices(wrong)


def test_what_only_the_rig_shows_costs_the_replay_nothing_and_hides_no_error(head, tmp_path):
    given = rigged()
    frames = given.vertices.read(0, 20).copy()
    frames[:, -3:] = np.random.default_rng(0).normal(0, 1, (20, 3, 3))
    wild = packed(replace(given, vertices=VertexArray(frames)), tmp_path)
    assert wild.file_bytes == head.file_bytes
    misses = [np.linalg.norm(wild.vertices(frame) - frames[frame], axis=1)[:-3] for frame in range(20)]
    assert wild.error.rms_mm == pytest.approx(1000 * np.sqrt(np.mean(np.square(misses))), rel=0.01)


def test_lips_that_touch_all_through_the_take_still_part_under_the_rig(tmp_path):
    lips = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0], [0, -1, 0], [1, 0, 0]]) * 0.05
    opening = np.outer(np.arange(6) >= 3, (0, -0.01, 0))
    still = take(lips[None], [[0, 1, 2], [3, 4, 5]], blend_shapes=("open",), rig=Rig(lips, opening[None]))
    head = packed(still, tmp_path)
    np.testing.assert_allclose(head.rig.vertices({"open": 1}), lips + opening, atol=3e-4)
    assert head.weights(0).tolist() == [0]


def test_the_neutral_still_is_kept_beside_the_video_and_counts_as_rig(head, tmp_path):
    assert head.still(0).shape == (20, 30, 3) and head.texture(0).shape == (48, 64, 3)
    np.testing.assert_allclose(head.still(0)[5, 5], (200, 40, 40), atol=2)
    facts = describe(head)
    assert facts["bytes"]["rig"] == sum(facts["stream_bytes"][tag] for tag in ("shap", "stil", "wght"))
    given = rigged()
    slots, parts = (replace(given.slots[0], still=None),), (Part("a", 0), Part("b", 0))
    plain = packed(replace(given, slots=slots, parts=parts, rig=None), tmp_path)
    assert plain.rig is None and np.array_equal(plain.still(), plain.texture(0))


def test_an_extra_sees_the_decoded_head_and_is_read_back(tmp_path):
    def lengths(head):
        basis, coefficients = head.components(3)
        posed = (head.rest + basis @ coefficients) @ head.pose(3)[:3, :3].T + head.pose(3)[:3, 3]
        np.testing.assert_allclose(posed[:100], head.vertices(3)[:100], atol=1e-3)
        return Extra({"note": {"frames": head.frame_count}}, {("note", 2): b"kept"})

    head = packed(replace(rigged(), extras=(lengths,)), tmp_path)
    assert head.extra("note", lambda node, streams: (node["frames"].value, streams["note", 2])) == (
        20,
        b"kept",
    )
    assert head.extra("other", lambda node, streams: 1) is None
    with pytest.raises(FormatError, match=r"head\.fpk"):
        head.extra("note", lambda node, streams: required(streams, "gone"))
