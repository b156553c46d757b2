import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

pytest_plugins = ["tests.animate.fixtures", "tests.assets.fixtures"]

ROOT = Path(__file__).parent.parent


def unavailable(reason):
    """Skip on a developer's machine; in CI nothing may skip."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real test data."""
    folder = Path(os.environ.get("FACEPACK_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        unavailable(f"no real test data at {folder}; set FACEPACK_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache of results."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FACEPACK_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
