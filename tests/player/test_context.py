import os
import subprocess
import sys

import pytest

PROGRAM = """
from facepack_player.context import GraphicsError, headless_context
try:
    headless_context()
except GraphicsError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="relies on Mesa's settings")
def test_an_old_opengl_says_what_to_install():
    environment = {**os.environ, "MESA_GL_VERSION_OVERRIDE": "2.1"}
    result = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert "apt-get install libegl1" in result.stdout
    assert result.stderr == ""
