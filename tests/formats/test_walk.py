from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks.walks import measure_walk
from facepack_formats import FacepackError, FormatError, load
from facepack_formats.errors import UnknownNameError
from facepack_formats.graph import Graph, encode_graph, read_graph
from facepack_formats.walk import Walk
from tests.formats.make_golden import GOLDEN
from tests.formats.test_damage import forged


def test_ten_minutes_are_smooth_and_varied(dome):
    walk = measure_walk(dome, list(islice(Walk(dome, 1), 12_000)))
    assert walk.abruptness.max() <= 1
    assert walk.visited >= 0.8
    assert 2.5 < walk.seconds_a_jump <= 5
    assert walk.longest_repeat_s < 10


def test_short_clips_that_never_share_a_pose_are_joined_with_little_haste(sittings):
    walk = measure_walk(sittings, list(islice(Walk(sittings, 1), 4000)))
    assert walk.abruptness.max() <= 1.6
    assert walk.visited >= 0.8


def test_a_seed_fixes_the_walk(dome):
    first, same, other = ([step.frame for step in islice(Walk(dome, seed), 600)] for seed in (1, 1, 2))
    assert first == same != other


def test_each_entry_is_known_half_a_second_ahead(dome):
    walk = Walk(dome, 0)
    entries, steps = zip(*((walk.entry, next(walk)) for _ in range(3000)), strict=True)
    for at in (at for at, step in enumerate(steps) if step.since_jump == 0):
        assert set(entries[at - 10 : at + 1]) == {steps[at].frame}


@pytest.mark.parametrize("start", range(0, 360, 51))
def test_a_clip_is_reached_soon_and_played_through(sittings, start):
    walk = Walk(sittings, 0, start)
    for clip in sittings.clips:
        walk.reach(clip.name)
        waited = [next(walk) for _ in iter(lambda: walk.goal, None)]
        assert len(waited) < 12 * 20
        assert [waited[-1].frame, *(step.frame for step in islice(walk, 85))] == list(
            range(clip.start, clip.start + 86)
        )
    with pytest.raises(UnknownNameError, match="'goodbye'"):
        walk.reach("godbye")


def test_a_jump_is_what_the_specification_says():
    head = load(GOLDEN / "graph.fpk")
    graph = Graph(*np.array([[22, 23, 39], [26, 0, 0], [3, 1, 1], [5, 1, 1], [0, 0, 0], [0, 0, 0]]))
    steps = Walk(head, graph=graph).steps_of(0)
    assert [(step.leaving, step.frame) for step in steps] == [
        (22, 26),
        (23, 27),
        (23, 28),
        (29, 29),
        (30, 30),
    ]
    assert [step.share for step in steps] == [5 / 32, 1 / 2, 27 / 32, 1, 1]

    def centre(pose):
        return pose @ np.append(head._metadata.origin, 1)

    gap = centre(head.pose(22)) - centre(head.pose(26))
    drift = gap - centre(head.pose(21)) + centre(head.pose(25))
    assert centre(steps[3].pose) == pytest.approx(centre(head.pose(29)) + 0.16 * (2.2 * gap + 3 * drift))


@pytest.mark.parametrize(
    "change",
    [
        lambda graph: replace(graph, target=graph.target + 40),
        lambda graph: replace(graph, source=graph.source[::-1]),
        lambda graph: replace(graph, source=graph.source.clip(0, 38)),
        lambda graph: replace(graph, fade=0 * graph.fade),
        lambda graph: replace(graph, settle=graph.settle + 10**6),
    ],
)
def test_a_graph_that_could_strand_a_reader_is_refused(tmp_path, change):
    stream = encode_graph(change(read_graph(load(GOLDEN / "graph.fpk"))))
    path = forged("graph", tmp_path / "bad.fpk", lambda _, blocks: blocks[0].update({("jump", 0): stream}))
    with pytest.raises(FormatError, match=r"bad\.fpk .* face graph"):
        Walk(load(path))


def test_a_file_without_a_graph_says_so():
    with pytest.raises(FacepackError, match="no face graph"):
        Walk(load(GOLDEN / "h264.fpk"))
