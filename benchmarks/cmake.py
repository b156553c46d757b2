"""Builds the C decoder as its users do."""

import shutil
import subprocess
from pathlib import Path

from benchmarks.needs import ROOT, Missing

C_DECODER = ROOT / "formats" / "c"


def build_with_cmake(source: Path, folder: Path, *settings: str) -> Path:
    """Build into `folder` with settings such as "FACEPACK_FUZZ=ON", and return it. Warnings are errors."""
    if not all(map(shutil.which, ("cmake", "make", "cc"))):
        raise Missing("this needs CMake, make and a C compiler; install them")
    defines = [f"-D{setting}" for setting in ("CMAKE_C_FLAGS=-Werror", *settings)]
    for arguments in (["-S", source, "-B", folder, *defines], ["--build", folder]):
        subprocess.run(["cmake", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return folder
