import numpy as np
import trimesh

from facepack.geometry.mesh import area_vectors
from facepack.model.closed import ClosedHead
from facepack.model.skin import load_skin
from facepack.texture.head_atlas import load_head_atlas


def test_the_closed_head_is_watertight_and_faces_outward(assets):
    head = ClosedHead(load_skin())
    mesh = trimesh.Trimesh(head.close(load_skin().vertices), np.vstack([*head.parts.values()]), process=False)
    assert mesh.is_watertight and mesh.is_winding_consistent
    assert 0.003 < mesh.volume < 0.006  # a head and neck hold four or five litres


def test_the_chart_never_folds_and_favours_the_eyes_and_mouth(assets):
    skin, atlas = load_skin(), load_head_atlas()
    corners = atlas.points[atlas.faces]
    areas = np.linalg.det(corners[:, 1:] - corners[:, :1])
    assert (areas < 0).all() or (areas > 0).all()
    assert atlas.in_window()[len(skin.faces) :].all()  # the openings show video

    densities = np.abs(areas[: len(skin.faces)]) / np.linalg.norm(
        area_vectors(skin.vertices, skin.faces), axis=1
    )
    lids = np.isin(skin.faces, np.concatenate([eye.loop for eye in skin.eyes])).any(axis=1)
    lips, scalp = (skin.regions[name][skin.faces].all(axis=1) for name in ("lips", "scalp"))
    assert min(np.median(densities[lids]), np.median(densities[lips])) > 2 * np.median(densities[scalp])
