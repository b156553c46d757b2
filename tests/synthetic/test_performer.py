import numpy as np
import pytest

from facepack.assets.arkit import ARKIT_NAMES
from facepack.geometry.rigid import fit_rigid
from facepack.synthetic.acting import STILL, TALKING, TURNING, Script
from facepack.synthetic.cameras import camera_arc, standard_camera
from facepack.synthetic.render import render
from facepack.synthetic.voice import SAMPLE_RATE

TIMES = np.arange(150) / 30


def peak(performer, name):
    return max(TIMES, key=lambda time: performer.weights(time)[ARKIT_NAMES.index(name)])


def pixels_of(performer, time, *parts):
    picture = render(performer, standard_camera(performer, size=(400, 400)), time)
    return picture.rgb[picture.mask(np.any([performer.part_faces[part] for part in parts], axis=0))]


def test_standard_cameras_stand_700_mm_away_and_fill_the_picture(performer):
    left, right = camera_arc(performer, 2, 15)
    assert np.linalg.norm(left.position - right.position) == pytest.approx(1.4 * np.sin(np.radians(7.5)))
    camera = standard_camera(performer, 90, (300, 400))
    assert camera.position[0] == pytest.approx(0.7, abs=0.01)
    crown = np.flatnonzero((render(performer, camera).face >= 0).any(axis=1))[0]
    assert camera.project(performer.landmarks(0)[152])[1] - crown == pytest.approx(280, abs=8)


def test_a_blink_takes_three_frames_and_hides_the_eyes(performer):
    shut = peak(performer, "eyeBlinkLeft")
    around = [performer.weights(shut + frame / 30)[0] for frame in range(-2, 3)]
    assert [weight > 0.5 for weight in around] == [False, True, True, True, False]
    assert len(pixels_of(performer, 0, "left_eyeball", "right_eyeball")) > 300
    assert len(pixels_of(performer, shut, "left_eyeball", "right_eyeball")) < 3


def test_every_plosive_shuts_the_lips_for_a_frame(performer, template):
    plosives = [each for each in performer.script.spoken if each.phone.seals_lips and each.stop < 10]
    assert len(plosives) > 4
    for each in plosives:
        time = round(15 * (each.start + each.stop)) / 30
        y = performer.pose(time).undo(performer.vertices(time))[:, 1]
        upper, lower = template.mouth.upper, template.mouth.lower
        assert y[upper[len(upper) // 2]] - y[lower[len(lower) // 2]] < 0.0006


def test_an_open_mouth_shows_bright_teeth_before_a_dark_throat(performer):
    time = peak(performer, "jawOpen")
    teeth = pixels_of(performer, time, "upper_teeth", "lower_teeth")
    assert np.quantile(teeth, 0.9) > 130
    assert np.median(pixels_of(performer, time, "tongue")) < 70


def test_the_face_region_runs_from_brows_to_chin(performer):
    camera = standard_camera(performer, size=(300, 300))
    mask = render(performer, camera).mask(performer.face_region)
    x, y = camera.project(performer.landmarks(0))[:, :2].astype(int).T
    nose, brow, lid, lip, chin, forehead = 4, 105, 159, 13, 199, 10
    assert mask[y, x][[nose, brow, lid, lip, chin]].all()
    assert not mask[y, x][forehead] and not mask[y[152] + 8 :].any()


def test_neither_shape_nor_motion_lies_in_the_templates_spaces(performer, template):
    face = template.vertex_groups["face"]

    def unexplained_mm(offsets, basis):
        columns = basis[:, face].reshape(len(basis), -1).T
        solution = np.linalg.solve(
            columns.T @ columns + 1e-7 * np.eye(len(basis)), columns.T @ offsets.ravel()
        )
        return 1000 * np.linalg.norm(offsets - (columns @ solution).reshape(-1, 3), axis=1)

    rest = performer.rest_vertices[face]
    aligned = fit_rigid(rest, template.vertices[face], np.ones(len(face))).apply(rest)
    assert np.median(unexplained_mm(aligned - template.vertices[face], template.identities)) > 0.5
    time = peak(performer, "jawOpen")
    moved = performer.pose(time).undo(performer.vertices(time))[face]
    assert unexplained_mm(moved - rest, template.expressions).max() > 0.5


def test_the_voice_sounds_on_vowels_and_not_in_pauses(performer):
    voice = performer.voice(5)
    for each in performer.script.spoken[:20]:
        middle = round((each.start + each.stop) / 2 * SAMPLE_RATE)
        loudness = voice[middle - 240 : middle + 240].std()
        assert (loudness > 0.04) if each.phone.voiced > 0.7 else (each.phone.voiced or loudness < 0.04)


def test_still_acting_moves_nothing_and_turning_reaches_40_degrees_each_way():
    script = Script(STILL, 0)
    assert not any(script.weights(time).any() or script.lip_seal(time) for time in TIMES)
    assert np.allclose(STILL.pose(1.3).apply(np.eye(3)), np.eye(3))
    yaws = [np.degrees(np.arcsin(TURNING.pose(time).rotation[0, 2])) for time in TIMES]
    assert (min(yaws), max(yaws)) == pytest.approx((-40, 40))


def test_a_seed_fixes_the_script():
    first, again, other = (Script(TALKING, seed).weights(2.0) for seed in (3, 3, 4))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
