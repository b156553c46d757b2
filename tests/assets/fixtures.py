import os

import pytest

from facepack.assets.fetch import assets_folder, release_folder
from facepack.assets.releases import RELEASES
from facepack.assets.template import load_template


@pytest.fixture(scope="session")
def assets(pytestconfig, private_cache):
    """Sets FACEPACK_ASSETS to one download, kept between runs in pytest's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        if not os.environ.get("FACEPACK_ASSETS"):
            with pytest.MonkeyPatch.context() as fetching:
                fetching.setenv("FACEPACK_CACHE", str(pytestconfig.cache.mkdir("facepack")))
                for release in RELEASES:
                    release_folder(release)
                patch.setenv("FACEPACK_ASSETS", str(assets_folder()))
        yield os.environ["FACEPACK_ASSETS"]


@pytest.fixture(scope="session")
def template(assets):
    return load_template()
