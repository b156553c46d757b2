"""Readers for what users bring: a folder or file becomes a checked Session."""
