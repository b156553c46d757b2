import pytest

from facepack.synthetic.performer import Performer


@pytest.fixture(scope="session")
def performer(template):
    return Performer(template)
