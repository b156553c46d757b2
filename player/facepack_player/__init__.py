"""Plays an .fpk with moderngl."""
