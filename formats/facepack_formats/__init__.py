"""Reads .fpk files."""
