"""The encoder's decisions: poses, basis, steps, rate control and video."""

from facepack.pack.assemble import pack

__all__ = ["pack"]
