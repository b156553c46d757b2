import pytest

from facepack_formats import load
from tests.player import scenes


@pytest.fixture(scope="session")
def counter_path(tmp_path_factory):
    return scenes.write_counter(tmp_path_factory.mktemp("counter") / "counter.fpk")


@pytest.fixture
def counter(counter_path):
    with load(counter_path) as head:
        yield head


@pytest.fixture
def make_head(tmp_path):
    heads = []

    def make(*args, **kwargs):
        heads.append(load(scenes.write(tmp_path / f"{len(heads)}.fpk", *args, **kwargs)))
        return heads[-1]

    yield make
    for head in heads:
        head.close()


@pytest.fixture
def ctx():
    context = scenes.opengl()
    yield context
    context.release()


@pytest.fixture(scope="session")
def needs_opengl():
    scenes.opengl().release()
