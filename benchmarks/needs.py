"""Finds the data and the tools that are not part of the project."""

import os
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NODE_MODULES = ROOT / "node_modules"


class Missing(Exception):
    """Says what is not there, and how to provide it."""


def data_path(name: str) -> Path:
    return _under("FACEPACK_DATA", ROOT.parent / "shared" / "data", name)


def capture_path(name: str) -> Path:
    return _under("FACEPACK_CAPTURES", ROOT.parent / "captures", name)


def node_with(*packages: str) -> str:
    """Return the path of Node.js, if these npm packages are installed too."""
    node = shutil.which("node")
    if node is None or not all((NODE_MODULES / package).is_dir() for package in packages):
        raise Missing(f"this needs Node.js with {' and '.join(packages)}; run `npm ci`")
    return node


def _under(variable: str, default: Path, name: str) -> Path:
    path = Path(os.environ.get(variable) or default, name)
    if not path.exists():
        raise Missing(f"{path} does not exist; set {variable} to the folder that holds {name}")
    return path.resolve()
