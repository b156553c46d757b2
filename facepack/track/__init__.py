"""Motion from video."""
