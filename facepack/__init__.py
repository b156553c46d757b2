"""Turns a capture of a face into one small file."""
