import csv

import numpy as np

from benchmarks.takes import ict_take


def test_the_ict_take_is_the_rig_under_the_recorded_weights(data):
    take = ict_take()
    assert (take.frame_count, round(take.duration)) == (4030, 134)
    assert (take.topology.vertex_count, len(take.parts)) == (26719, 12)
    assert 0.2 < np.ptp(take.vertices.read(0, 1)[0, :, 1]) < 0.4  # a head and neck, in metres

    with (data / "weights" / "alex_rom_3.csv").open() as file:
        first = next(csv.DictReader(file))
    with np.load(data / "rigs" / "ict-facekit" / "shapes.npz") as shapes:
        weights = dict(zip(shapes["expression_names"], take.vertices.weights.T, strict=True))
    for shape, column in {"eyeBlink_L": "EyeBlinkLeft", "browInnerUp_R": "BrowInnerUp"}.items():
        assert weights[shape][0] == np.float32(first[column])
    unused = {name[:-2] for name, track in weights.items() if not track.any()}
    assert unused == {"PupilDilate", "cheekRaiser"}
