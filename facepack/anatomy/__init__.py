"""Procedural eyeballs and teeth, for the rig of a head from video and for the synthetic performer."""
