"""The encoder's decisions: poses, basis, steps, rate control and video."""
