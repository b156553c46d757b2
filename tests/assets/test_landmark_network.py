import numpy as np
from PIL import Image

from facepack.assets import landmarks
from facepack.track.search import search_picture

# In the London set's own points: the pupils, and the middle of the line between the lips.
PUPILS, BETWEEN_LIPS = [0, 1], [96, 101]


def test_pupils_and_lips_are_where_the_london_set_marks_them(assets, data):
    pupil_misses, lip_offsets = [], []
    for marks in sorted((data / "photos" / "london-landmarks").glob("*.tem")):
        truth = np.loadtxt(marks, skiprows=1, max_rows=189)
        photo = data / "photos" / f"london-{marks.stem[:3]}" / "neutral" / f"{marks.stem}.jpg"
        (face,) = search_picture(np.asarray(Image.open(photo).convert("RGB")), levels=1)
        mm_per_px = 63 / np.linalg.norm(truth[0] - truth[1])
        pupils = face.points[[landmarks.RIGHT_IRIS[0], landmarks.LEFT_IRIS[0]], :2]
        pupil_misses.extend(np.linalg.norm(pupils - truth[PUPILS], axis=1) * mm_per_px)
        lip_offsets.append((face.points[[13, 14], 1] - truth[BETWEEN_LIPS, 1]).mean() * mm_per_px)
    assert np.mean(pupil_misses) < 1
    assert abs(np.mean(lip_offsets)) < 0.7
