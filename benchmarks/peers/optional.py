"""Imports a peer's package, which has wheels for only some systems and so is no requirement."""

from importlib import import_module
from types import ModuleType

from benchmarks.needs import Missing


def optional_module(name: str, package: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise Missing(f"run `pip install {package}`") from error
