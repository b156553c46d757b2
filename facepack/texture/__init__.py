"""Atlases, and baking colour into them."""
