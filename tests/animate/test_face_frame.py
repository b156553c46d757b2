import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facepack import Animator, UnknownNameError
from facepack.animate.face_frame import find_face_frame
from facepack.assets import landmarks
from tests.animate import faces


@pytest.mark.parametrize("degrees", [(0, 0, 0), (8, 20, -6), (-10, -18, 10)])
def test_the_nose_and_the_midline_of_a_head_that_sits_askew(template, degrees):
    turn = Rotation.from_euler("xyz", degrees, degrees=True)
    frame = find_face_frame(turn.apply(template.vertices) + 1, template.faces)
    nose = turn.apply(template.landmarks.points(template.vertices)[landmarks.NOSE_TIP]) + 1
    assert np.linalg.norm(frame.nose - nose) < 0.01
    assert frame.axes[0] @ turn.apply((1, 0, 0)) > np.cos(np.radians(2))


def test_stored_regions_share_the_face_out(dome):
    animator = Animator(dome)
    quarters = [
        animator.region(f"{band}_{side}") for band in ("upper", "lower") for side in ("left", "right")
    ]
    assert np.allclose(sum(quarters), 1, atol=1e-5)
    assert (
        min(quarters[0][faces.BROW], quarters[2][faces.LEFT_CORNER], quarters[3][faces.RIGHT_CORNER]) > 0.99
    )
    with pytest.raises(UnknownNameError, match="nearest names are 'upper'"):
        animator.region("uper")
