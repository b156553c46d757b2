"""Adjusts one shape, the focal lengths, and every view's pose and expression together.

Gauss-Newton, with each view's own unknowns eliminated by the Schur complement (Triggs et al. 2000).
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from facepack.assets import landmarks
from facepack.model.sightings import POSE, Sightings, bounded_step, linearise
from facepack.model.skin import Skin, carried
from facepack.model.view import View

FIRST_VERTEX = landmarks.MESH_COUNT  # the points are the landmarks, then the skin's vertices

_ZOOM_SPREAD = 0.5  # of the logarithm of a focal length, about the first guess
_LARGEST_ZOOM_STEP = 0.3


class Bundle:
    def __init__(self, skin: Skin, space: np.ndarray, views: list[View]) -> None:
        self.skin, self.views = skin, list(views)
        to_points = sparse.vstack([skin.landmarks, sparse.eye_array(len(skin.vertices))]).tocsr()
        self._mean = to_points @ skin.vertices
        self._space = (to_points.astype(np.float32) @ space.reshape(len(space), -1)).reshape(
            -1, *space.shape[1:]
        )
        self._expressions = np.ascontiguousarray(carried(to_points, skin.expressions).transpose(1, 2, 0))
        self.coefficients = np.zeros(space.shape[2])
        self.zooms = np.zeros(max(view.lens for view in views) + 1)
        self._points = self._mean

    @property
    def shape(self) -> np.ndarray:
        return self._points[FIRST_VERTEX:]

    def posed(self, view: View) -> np.ndarray:
        return self.skin.posed(self.shape, view.placement.weights)

    def adjust(self, sightings: list[Sightings], modes: int) -> None:
        """One step, on the first `modes` of the shape space."""
        used = np.unique(np.concatenate([seen.points for seen in sightings]))
        space = self._space[used, :, :modes]
        lenses = len(self.zooms)
        # Views repeat the network's bias and the person's habits, so together they count as about one.
        prior = len(self.views) * np.append(np.ones(modes), np.full(lenses, _ZOOM_SPREAD**-2))
        hessian, gradient = np.diag(prior), prior * np.append(self.coefficients[:modes], self.zooms)
        point_hessians, point_gradients = np.zeros((len(used), 3, 3)), np.zeros((len(used), 3))

        eliminated = []
        for view, seen in zip(self.views, sightings, strict=True):
            linear = linearise(self._points, self._expressions, view.placement, seen)
            own, own_gradient = linear.normal_equations(view.placement.weights)
            rows, zoom = np.searchsorted(used, seen.points), modes + view.lens
            back = linear.by_point.transpose(0, 2, 1)
            np.add.at(point_hessians, rows, back @ linear.by_point)
            np.add.at(point_gradients, rows, (back @ linear.misses[..., None])[..., 0])

            others = np.concatenate([linear.by_picture, linear.by_zoom[..., None]], axis=2, dtype=np.float32)
            by_shape = (back.astype(np.float32) @ others).reshape(-1, others.shape[2])
            ties = np.zeros((len(hessian), others.shape[2]))
            ties[:modes] = space[rows].reshape(-1, modes).T @ by_shape
            ties[zoom] = linear.by_zoom.ravel() @ others.reshape(-1, others.shape[2])
            hessian[:, zoom] += ties[:, -1]
            hessian[zoom, :modes] += ties[:modes, -1]
            gradient[zoom] += linear.by_zoom.ravel() @ linear.misses.ravel()

            weights = view.placement.weights
            low, high = (
                np.append(np.full(POSE, -np.inf), -weights),
                np.append(np.full(POSE, np.inf), 1 - weights),
            )
            alone = bounded_step(own, own_gradient, low, high)
            free = (alone > low) & (alone < high)
            solved = np.linalg.solve(own[np.ix_(free, free)], ties[:, :-1][:, free].T)
            hessian -= ties[:, :-1][:, free] @ solved
            gradient += ties[:, :-1] @ alone
            eliminated.append((own, own_gradient, ties[:, :-1], low, high))

        flat = space.reshape(-1, modes)
        hessian[:modes, :modes] += flat.T @ (point_hessians.astype(np.float32) @ space).reshape(-1, modes)
        gradient[:modes] += point_gradients.ravel() @ flat
        step = -cho_solve(cho_factor(hessian + 1e-5 * np.diag(np.diag(hessian))), gradient)
        step *= min(1, _LARGEST_ZOOM_STEP / (np.abs(step[modes:]).max() + 1e-12))

        self.coefficients[:modes] += step[:modes]
        self.zooms += step[modes:]
        self._points = self._mean + self._space @ self.coefficients.astype(np.float32)
        for index, (own, own_gradient, ties, low, high) in enumerate(eliminated):
            view, own_step = self.views[index], bounded_step(own, own_gradient + step @ ties, low, high)
            self.views[index] = view.placed(view.placement.moved(own_step, step[modes + view.lens]))
