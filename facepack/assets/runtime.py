"""Runs a TensorFlow Lite model: with LiteRT, or three times slower with OpenCV where LiteRT has no wheel."""

import functools
import importlib
import queue
import threading
from collections.abc import Callable

import cv2
import numpy as np

from facepack.assets.fetch import release_folder
from facepack.assets.releases import MEDIAPIPE
from facepack.assets.tflite import cut_model
from facepack_player.quiet import muted_stderr

LITERT = "ai_edge_litert.interpreter"

Instance = Callable[[np.ndarray], list[np.ndarray]]

_one_load_at_a_time = threading.Lock()


class Network:
    """Takes one (H, W, C) array and returns its flattened outputs. Threads never share an instance."""

    def __init__(self, model: bytes, load: Callable[[bytes], Instance] | None = None) -> None:
        self._load = functools.partial(load or _best_loader(), model)
        self._idle: queue.SimpleQueue[Instance] = queue.SimpleQueue()

    def __call__(self, image: np.ndarray) -> list[np.ndarray]:
        try:
            instance = self._idle.get_nowait()
        except queue.Empty:
            with _one_load_at_a_time:
                instance = self._load()
        outputs = instance(np.asarray(image, np.float32))
        self._idle.put(instance)
        # The two runtimes list outputs in different orders. No two outputs here have one size.
        return sorted(outputs, key=lambda output: -output.size)


@functools.cache
def network(name: str, source: int | None = None, results: tuple[int, ...] = ()) -> Network:
    """Return a MediaPipe model such as "face_detection/face_detection_short_range", or a piece of one."""
    model = (release_folder(MEDIAPIPE) / "mediapipe" / "modules" / f"{name}.tflite").read_bytes()
    return Network(model if source is None else cut_model(model, source, results))


def load_with_litert(model: bytes) -> Instance:
    litert = importlib.import_module(LITERT)
    with muted_stderr():  # LiteRT announces its delegate
        interpreter = litert.Interpreter(model_content=model, num_threads=1)
        interpreter.allocate_tensors()
    source = interpreter.get_input_details()[0]["index"]
    results = [output["index"] for output in interpreter.get_output_details()]

    def run(image: np.ndarray) -> list[np.ndarray]:
        interpreter.set_tensor(source, image[None])
        interpreter.invoke()
        return [interpreter.get_tensor(result).ravel() for result in results]

    return run


def load_with_opencv(model: bytes) -> Instance:
    net = cv2.dnn.readNetFromTFLite(np.frombuffer(model, np.uint8))
    names = net.getUnconnectedOutLayersNames()

    def run(image: np.ndarray) -> list[np.ndarray]:
        net.setInput(np.ascontiguousarray(image.transpose(2, 0, 1)[None]))
        outputs = net.forward(names)
        return [(np.moveaxis(each, 1, 3) if each.ndim == 4 else each).flatten() for each in outputs]

    return run


def _best_loader() -> Callable[[bytes], Instance]:
    try:
        importlib.import_module(LITERT)
    except ImportError:
        return load_with_opencv
    return load_with_litert
