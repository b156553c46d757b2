"""Meshes, cameras, alignment and rasterising. No I/O."""
