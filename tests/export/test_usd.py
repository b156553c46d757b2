"""Exported USD, as Pixar's library reads and validates it."""

import sys

import numpy as np
import pytest
from PIL import Image

from facepack.errors import SettingError
from facepack.export.write import export_head
from facepack_formats import load
from tests.conftest import unavailable
from tests.export.heads import golden, replayed
from tests.takes import packed, ripples, take

try:
    from pxr import Usd, UsdGeom, UsdShade, UsdValidation
except ImportError:
    Usd = None


def opened(source, path):
    if Usd is None:
        unavailable("usd-core is not installed")
    export_head(source, path)
    stage = Usd.Stage.Open(str(path))
    return stage, UsdGeom.Mesh.Get(stage, "/Head/Mesh")


@pytest.mark.parametrize(
    ("name", "suffix"), [("tangle", "usda"), ("turning", "usdc"), ("rigged", "usd"), ("still", "usdc")]
)
def test_points_are_the_heads_at_the_heads_times(tmp_path, name, suffix):
    head = load(golden(name))
    stage, mesh = opened(head.path, tmp_path / f"head.{suffix}")
    assert (UsdGeom.GetStageUpAxis(stage), UsdGeom.GetStageMetersPerUnit(stage)) == ("Y", 1)
    assert np.reshape(mesh.GetFaceVertexIndicesAttr().Get(), (-1, 3)).tolist() == replayed(head, head.faces)
    codes = mesh.GetPointsAttr().GetTimeSamples()
    np.testing.assert_allclose(np.divide(codes, stage.GetTimeCodesPerSecond()), head.times, atol=1e-6)
    for frame, code in enumerate(codes):
        assert np.array_equal(mesh.GetPointsAttr().Get(code), head.vertices(frame))
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    found = UsdValidation.ValidationContext(validators).Validate(stage)
    # The pip package has no shader definitions to look the standard shaders up in.
    assert [error.GetMessage() for error in found if error.GetName() != "MissingShaderIdInRegistry"] == []


def test_each_part_shows_its_texture_in_its_uvs(tmp_path):
    head = load(golden("tangle"))
    stage, mesh = opened(head.path, tmp_path / "head.usdc")
    uvs = np.reshape(UsdGeom.PrimvarsAPI(mesh).GetPrimvar("st").ComputeFlattened(), (-1, 3, 2))
    for part in head.parts[:2]:
        subset = UsdGeom.Subset.Get(stage, f"/Head/Mesh/{part.name}")
        expected = head.uvs[head.uv_faces[part.faces]] * (1, -1) + (0, 1)
        np.testing.assert_allclose(uvs[list(subset.GetIndicesAttr().Get())], expected, atol=1e-6)
        surface = UsdShade.MaterialBindingAPI(subset).ComputeBoundMaterial()[0].ComputeSurfaceSource()[0]
        texture = UsdShade.Shader(surface.GetInput("diffuseColor").GetConnectedSource()[0])
        assert np.array_equal(Image.open(texture.GetInput("file").Get().resolvedPath), head.still(part.slot))


def test_a_long_take_survives_being_saved_on_the_way(tmp_path):
    head = packed(take(*ripples(150, 4)), tmp_path)
    _, mesh = opened(head.path, tmp_path / "head.usdc")
    assert all(np.array_equal(mesh.GetPointsAttr().Get(frame), head.vertices(frame)) for frame in range(150))


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pxr.Usd", None)
    with pytest.raises(SettingError, match=r'pip install "facepack\[usd\]"'):
        export_head(golden("still"), tmp_path / "head.usdc")
    assert not list(tmp_path.iterdir())
