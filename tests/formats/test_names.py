import pytest

from facepack.assets.arkit import ARKIT_NAMES
from facepack_formats.errors import UnknownNameError
from facepack_formats.names import index_of, nearest_names


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("JawOpen", "jawOpen"),
        ("eyeBlink_L", "eyeBlinkLeft"),
        ("tongue", "tongueOut"),
        ("cheekPuf", "cheekPuff"),
    ],
)
def test_the_name_that_was_meant_comes_first(typed, meant):
    assert nearest_names(typed, ARKIT_NAMES)[0] == meant


def test_the_message_names_the_file_and_what_it_has():
    assert index_of("b", ["a", "b"], "clip", "head.fpk") == 1
    with pytest.raises(UnknownNameError, match=r"head\.fpk has no clip called 'c'\.\nIt has 'a', 'b'\."):
        index_of("c", ["a", "b"], "clip", "head.fpk")
    with pytest.raises(UnknownNameError, match="no clips at all"):
        index_of("c", [], "clip", "head.fpk")
