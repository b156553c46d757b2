"""Plain files for other tools, made from a packed head."""
