from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from facepack.assets import detection_network, landmark_network
from facepack.assets.fetch import release_folder
from facepack.assets.releases import MEDIAPIPE
from facepack.assets.runtime import LITERT, Network, load_with_litert, load_with_opencv, network
from facepack.assets.tflite import cut_model
from facepack.track import person_mask


@pytest.mark.parametrize(
    ("name", "piece", "shape"),
    [
        (detection_network.MODEL, None, (128, 128, 3)),
        (person_mask.MODEL, None, (256, 256, 3)),
        (landmark_network.MODEL, landmark_network.TRUNK, (192, 192, 3)),
        (landmark_network.MODEL, (200, (687, 690)), (16, 16, 32)),
    ],
)
def test_both_runtimes_agree_and_print_nothing(assets, capfd, name, piece, shape):
    pytest.importorskip(LITERT)
    model = (release_folder(MEDIAPIPE) / "mediapipe" / "modules" / f"{name}.tflite").read_bytes()
    model = cut_model(model, *piece) if piece else model
    image = np.random.default_rng(0).random(shape)
    results = [Network(model, load)(image) for load in (load_with_litert, load_with_opencv)]
    for one, other in zip(*results, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-3, atol=2e-3)
    assert capfd.readouterr().err == ""


def test_threads_get_the_same_bits_as_one_caller(assets):
    detector = network(detection_network.MODEL)
    images = np.random.default_rng(0).random((24, 128, 128, 3))
    with ThreadPoolExecutor(4) as pool:
        together = [outputs[0] for outputs in pool.map(detector, images)]
    np.testing.assert_array_equal(together, [detector(image)[0] for image in images])
