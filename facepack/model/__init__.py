"""A still head from pictures: its shape, and the cameras that saw it."""
